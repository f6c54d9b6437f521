"""The sample formats of SEG-Y."""

from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

IBM, IEEE = 1, 5


class SampleFormat(NamedTuple):
    """NumPy's letter for the stored type, its size in bytes, and its name."""

    kind: str
    size: int
    name: str

    @property
    def is_integer(self) -> bool:
        """Whether the samples are counts. An IBM float is stored in an integer, and is none."""
        return "int" in self.name

    @property
    def dtype(self) -> str:
        """The type that it is decoded to."""
        return "<f8" if self.size == 8 else "<f4"


FORMATS = {
    IBM: SampleFormat("u", 4, "IBM float"),
    IEEE: SampleFormat("f", 4, "float32"),
    6: SampleFormat("f", 8, "float64"),
    **{code: SampleFormat("i", size, f"int{8 * size}") for code, size in {8: 1, 3: 2, 7: 3, 2: 4, 9: 8}.items()},
    **{code: SampleFormat("u", size, f"uint{8 * size}") for code, size in {16: 1, 11: 2, 15: 3, 10: 4, 12: 8}.items()},
}
# By sign and exponent, the weight of an IBM float's 24-bit fraction. The fraction need not be normalised.
_IBM_WEIGHTS = np.outer([1, -1], 16.0 ** (np.arange(128) - 70)).ravel()


def decode(raw: Array, code: int, order: str) -> Array:
    """Bytes in the shape (traces, bytes) as floating-point (traces, samples)."""
    kind, size, _ = FORMATS[code]
    if size == 3:
        words = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        words[..., :3] = raw.reshape(len(raw), -1, 3)[..., :: 1 if order == ">" else -1]
        values = words.view(f">{kind}4")[..., 0] >> 8
    else:
        values = raw.view(f"{order}{kind}{size}")
    if code == IBM:
        values = (values & 0xFFFFFF) * _IBM_WEIGHTS[values >> 24]
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(values.astype(FORMATS[code].dtype))
