"""What format the samples of a file look to be in, whatever its format code says."""

import numpy as np

from qdevito.arrays import Array
from qdevito.io.segy.reader import TraceFile
from qdevito.io.segy.samples import FORMATS, IBM, IEEE

_INT32 = 2
_TRACES = 64
# Fewer distinct values than this prove nothing.
_LEAST_VALUES = 300


def doubt_format(file: TraceFile) -> str | None:
    """A sentence on how four-byte samples belie the file's format code, with its cure; None if they do not.

    Only what swings about zero over two traces or more is judged.
    """
    code = file.layout.code
    if code not in (IBM, IEEE, _INT32):
        return None
    block = file.stored(_TRACES)
    stored = np.ascontiguousarray(block.samples[block.live]).view(file.layout.order + "u4")
    words = np.unique(stored).astype(np.uint32)
    words = words[words << 1 != 0]
    if len(stored) < 2 or len(words) < _LEAST_VALUES or not 0.1 < np.mean(words >> 31) < 0.9:
        return None
    if code != _INT32 and _exponent_spread(words) > 85 and _exponent_spread(words.byteswap()) < 60:
        return (
            "The samples look to be in the other byte order than the headers. Export the file again or, if they are "
            f"right, set headers.format = {code}."
        )
    likely = _likely_format(words, code)
    if likely == code:
        return None
    stated = "An SU file holds" if file.layout.revision is None else f"Byte 3225 gives the format code {code}, for"
    return (
        f"{stated} {_name(code)} samples, but they look like {_name(likely)}. Set headers.format = {likely} to read "
        f"them so, or {code} if they are right."
    )


def _name(code: int) -> str:
    return "IEEE float" if code == IEEE else FORMATS[code].name


def _exponents(words: Array) -> Array:
    """The seven bits below the sign: all of an IBM float's exponent, and all but the last bit of an IEEE float's."""
    return (words >> 24 & 0x7F).astype(int)


def _exponent_spread(words: Array) -> float:
    return float(np.ptp(np.percentile(_exponents(words), [10, 90])))


def _likely_format(words: Array, code: int) -> int:
    exponents, negative = _exponents(words), words >> 31 == 1
    # In two's complement, small integers start with zeros if they are positive, and with ones if they are negative.
    if np.median(exponents[~negative]) < 28 and np.median(exponents[negative]) > 99:
        return _INT32
    low, high = np.percentile(exponents, [25, 95])
    if code == _INT32 and not (low >= 12 and high <= 90):
        return code
    # The next four bits are the first digit of an IBM fraction: never 0 if it is normalised, and the rarer the larger.
    # In an IEEE float they start again at each power of two, so that 0 is common, and 8 and 9 outnumber 6 and 7.
    digits = np.bincount(words >> 20 & 0xF, minlength=16)
    if not digits[0] and digits[1:].all() and np.ptp(exponents):
        return IBM
    before, after = digits[6:8].sum(), digits[8:10].sum()
    if digits[0] > 0.01 * len(words) and after - 1.1 * before > 3 * np.sqrt(before + after):
        return IEEE
    return IEEE if code == _INT32 else code
