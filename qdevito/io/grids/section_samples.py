"""Whether the samples of a SEG-Y grid are in the kind of float that its format code says."""

from collections.abc import Iterator

import numpy as np

from qdevito.errors import InputError
from qdevito.io.grids.stored import GridFile
from qdevito.io.segy.guess import doubt_format
from qdevito.io.segy.reader import TraceFile
from qdevito.io.segy.samples import IBM, IEEE, decode

_CODES = {"ibm": IBM, "ieee": IEEE}
_TRACES = 64


def stated_code(file: GridFile) -> int | None:
    """The format code that `file.dtype` puts in place of the file's own."""
    if file.dtype is not None and file.dtype.lower() not in _CODES:
        raise InputError(f"{file.path} is SEG-Y or SU, so dtype = {file.dtype!r} does not apply: give 'ibm' or 'ieee'.")
    return _CODES[file.dtype.lower()] if file.dtype else None


def format_doubts(traces: TraceFile) -> Iterator[str]:
    """That the samples look like the other kind of float."""
    code = traces.layout.code
    if code not in (IBM, IEEE):
        return
    stated, other = ("ibm", "ieee") if code == IBM else ("ieee", "ibm")
    raw = np.ascontiguousarray(traces.stored(_TRACES).samples)
    own, rival = (decode(raw, _CODES[name], traces.layout.order) for name in (stated, other))
    # IEEE velocities read as IBM are tens of thousands, or have a first digit of zero, which IBM floats avoid.
    words = raw.view(traces.layout.order + "u4")
    if code == IBM and rival.min() > 0:
        belied = rival.max() < 30_000 and (own.max() > 32_000 or np.mean(words >> 20 & 0xF == 0) > 0.01)
    else:
        belied = doubt_format(traces) is not None
    if belied:
        yield (
            f"its samples run from {own.min():g} to {own.max():g} as the {stated.upper()} floats that it says they "
            f"are, but look like {other.upper()} floats, from {rival.min():g} to {rival.max():g}. Set dtype = "
            f"{other!r}, or dtype = {stated!r} if it is right."
        )


def as_ibm(low: float, high: float) -> tuple[float, float]:
    """What two IEEE floats are if their bits are those of IBM floats."""
    values = decode(np.array([[low, high]], ">f4").view(np.uint8), IBM, ">")[0]
    return float(values[0]), float(values[1])
