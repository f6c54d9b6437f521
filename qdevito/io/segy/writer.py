"""Writing big-endian float32 SEG-Y and SU files."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import atomic_output
from qdevito.io.segy import fields
from qdevito.io.segy.layout import FILE_HEADER, TEXT
from qdevito.io.segy.samples import IEEE

# Some readers take these 16-bit fields as signed.
LARGEST_SHORT, LARGEST_LONG = 2**15 - 1, 2**31 - 1


@dataclass(frozen=True)
class TraceWriter:
    """A file of traces with `samples` each, `interval` (s) apart. Making one checks that the headers can say so."""

    path: Path
    samples: int
    interval: float

    def __post_init__(self) -> None:
        if self.samples > LARGEST_SHORT:
            raise InputError(
                f"{self.path}: a trace of {self.samples} samples is longer than the {LARGEST_SHORT} that its header "
                "can state. Sample more coarsely, or write .npy."
            )
        fits = not self.interval or 1 <= round(self._microseconds) <= LARGEST_SHORT
        if not fits or (self.is_su and not self._is_whole):
            raise InputError(
                f"{self.path}: the sample interval {self.interval:g} s does not fit a header that holds whole "
                f"microseconds, from 1 to {LARGEST_SHORT}. Choose such an interval, or write .npy."
            )

    @property
    def is_su(self) -> bool:
        """Whether the file is SU, which has no file header and other fields from byte 181."""
        return self.path.suffix.lower() == ".su"

    @property
    def _microseconds(self) -> float:
        return self.interval * 1e6

    @property
    def _is_whole(self) -> bool:
        return abs(self._microseconds - round(self._microseconds)) < 1e-6

    def size(self, traces: int) -> int:
        """The bytes in a file with this number of `traces`."""
        return FILE_HEADER + traces * (fields.HEADER + 4 * self.samples)

    def delay_fields(self, start_times: ArrayLike) -> dict[int, ArrayLike]:
        """The header fields that state the time (s) of the first sample."""
        milliseconds = 1000 * np.asarray(start_times)
        divisor = fields.choose_divisor(milliseconds, LARGEST_SHORT)
        divisor = min(divisor, 1) if divisor and self.is_su else divisor
        if not divisor or np.abs(milliseconds * divisor - np.rint(milliseconds * divisor)).max() > 1e-3 * divisor:
            raise InputError(
                f"{self.path}: the start time {np.abs(milliseconds).max():.8g} ms does not fit its header field. "
                f"Use whole milliseconds up to {LARGEST_SHORT}, or write .npy."
            )
        return {fields.DELAY: milliseconds * divisor, fields.TIME_SCALAR: -divisor if divisor > 1 else 1}

    def length_divisor(self, metres: Array) -> int:
        """What to multiply coordinates by, so that 32 bits hold them as finely as they need or can."""
        divisor = fields.choose_divisor(metres, LARGEST_LONG)
        if divisor is None:
            raise InputError(
                f"{self.path}: the coordinate {np.abs(metres).max():.10g} m does not fit a 32-bit header field. "
                "Move the origin, or write .npy."
            )
        return divisor

    def write(
        self,
        blocks: Iterable[tuple[Mapping[int, ArrayLike], Array]],
        text: Sequence[str],
        *,
        fold: int = 0,
        feet: bool = False,
        recording: Mapping[int, int] | None = None,
    ) -> None:
        """Write `blocks` of header fields, by byte, and their samples.

        `fold` is the traces in a shot, and `recording` holds further two-byte fields of the binary header.
        """
        if not self._is_whole:
            warn(
                f"{self.path}: {self._microseconds:.6g} µs is not a whole number, so it is stored as in SEG-Y "
                f"revision 2. Programs that know only revision 1 will read {round(self._microseconds)} µs."
            )
        with atomic_output(self.path) as temporary, temporary.open("wb") as file:
            if not self.is_su:
                file.write(self._file_header(text, fold, feet, recording or {}))
            written = 0
            for values, samples in blocks:
                file.write(self._traces(values, samples, written).data)
                written += len(samples)

    def _traces(self, values: Mapping[int, ArrayLike], samples: Array, written: int) -> Array:
        raw = np.zeros((len(samples), fields.HEADER + 4 * self.samples), np.uint8)
        sequence = written + 1 + np.arange(len(samples))
        header: dict[int, ArrayLike] = {
            fields.LINE_SEQUENCE: sequence,
            fields.FILE_SEQUENCE: sequence,
            fields.TRACE_KIND: 1,
            **values,
            fields.SAMPLES: self.samples,
            fields.INTERVAL: self._microseconds,
        }
        for byte, value in header.items():
            if byte < fields.CDP_X or not self.is_su:
                fields.put(raw, byte, value)
        stored = raw[:, fields.HEADER :].view(">f4")
        with np.errstate(over="ignore"):
            stored[...] = samples
        if not (finite := np.isfinite(stored).all(axis=1)).all():
            raise InputError(
                f"{self.path} was not written: trace {sequence[finite.argmin()]} is not finite in float32."
            )
        return raw

    def _file_header(self, text: Sequence[str], fold: int, feet: bool, recording: Mapping[int, int]) -> bytes:
        closing = ["SEG Y REV1" if self._is_whole else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
        lines = [*text[:38], *[""] * (38 - len(text)), *closing]
        cards = "".join(f"C{number:2} {line:76.76}" for number, line in enumerate(lines, 1))
        printable = "".join(c if c.isascii() and c.isprintable() else " " for c in cards)
        header = bytearray(printable.encode("cp037") + bytes(FILE_HEADER - TEXT))
        values: dict[int, tuple[str, float]] = {
            **{byte: ("h", value) for byte, value in recording.items()},
            3213: ("h", fold if fold <= LARGEST_SHORT else 0),
            3217: ("h", round(self._microseconds)),
            3221: ("h", self.samples),
            3225: ("h", IEEE),
            3255: ("h", 2 if feet else 1),
            3501: ("B", 1),
            3503: ("h", 1),
        }
        if not self._is_whole:
            values |= {3273: ("d", self._microseconds), 3297: ("i", 0x01020304), 3501: ("B", 2)}
        for byte, (code, value) in values.items():
            struct.pack_into(">" + code, header, byte - 1, value)
        return bytes(header)
