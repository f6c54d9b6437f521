"""The fields of the 240-byte trace header, of its extension, and of the file's binary header."""

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError

HEADER = 240
LINE_SEQUENCE, FILE_SEQUENCE, SHOT, CHANNEL, SOURCE_POINT, CDP, TRACE_KIND, OFFSET = 1, 5, 9, 13, 17, 21, 29, 37
RECEIVER_ELEVATION, SOURCE_ELEVATION, SOURCE_DEPTH, ELEVATION_SCALAR, COORDINATE_SCALAR = 41, 45, 49, 69, 71
SOURCE_X, SOURCE_Y, RECEIVER_X, RECEIVER_Y, COORDINATE_UNIT = 73, 77, 81, 85, 89
RECEIVER_WATER_DEPTH, SOURCE_STATIC, RECEIVER_STATIC, APPLIED_STATIC, LAG_A, LAG_B = 65, 99, 101, 103, 105, 107
DELAY, SAMPLES, INTERVAL, GAIN_TYPE, CORRELATED, WEIGHTING = 109, 115, 117, 119, 125, 169
# From here on, SU has fields of its own.
CDP_X, CDP_Y, INLINE, CROSSLINE, TIME_SCALAR, SOURCE_KIND = 181, 185, 189, 193, 215, 217
SAMPLE_UNIT, TRANSDUCTION, TRANSDUCTION_EXPONENT, TRANSDUCTION_UNIT = 203, 205, 209, 211
SU_D1, SU_F1, SU_D2, SU_F2, SU_UNGPOW, SU_UNSCALE = 181, 185, 189, 193, 197, 201
#: The fields in milliseconds, to which the time scalar applies.
TIMES = range(95, 115, 2)

# Bytes 241 to 480 are revision 2's first extension header. Its lengths are doubles, and take no scalar.
EXTENDED_SHOT, RECEIVER_DEPTH, EXTENDED_INTERVAL = HEADER + 17, HEADER + 41, HEADER + 145
_EXTENDED_LENGTHS = {41: 33, 45: 49, 49: 57, 53: 65, 57: 73, 61: 81, 65: 89, 73: 97, 77: 105, 81: 113, 85: 121}
_EXTENDED_LENGTHS |= {OFFSET: 129, CDP_X: 161, CDP_Y: 169}
#: For a standard field, the extended one that overrides it where that is not zero.
OVERRIDES = {byte: HEADER + place for byte, place in _EXTENDED_LENGTHS.items()} | {INTERVAL: EXTENDED_INTERVAL}
DOUBLES = (*OVERRIDES.values(), RECEIVER_DEPTH)

SORTING, FILE_CORRELATED, GAIN_RECOVERED, AMPLITUDE_RECOVERY = 3229, 3249, 3251, 3253
LENGTH_UNIT, POLARITY, VIBRATORY_POLARITY = 3255, 3257, 3259
#: The two-byte fields of the binary header that say how the traces were recorded and processed.
RECORDING = range(SORTING, VIBRATORY_POLARITY + 1, 2)

_SHORT = {*range(29, 37, 2), 69, 71, *range(89, 181, 2), 201, 203, *range(209, 219, 2), 223, 229, 231}
_LONG = {*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4), 205, 219, 225, 233, 237}
POSITIONS = sorted(_SHORT | _LONG)
SCALARS = (1, 10, 100, 1000, 10000)


def width(byte: int) -> int:
    """The size of the field that starts at `byte`; 4 where the standard has none."""
    return 2 if byte in _SHORT else 4


def _dtype(byte: int, order: str) -> np.dtype[np.integer]:
    return np.dtype(f"{order}{'u' if byte in (SAMPLES, INTERVAL) else 'i'}{width(byte)}")


def get(headers: Array, byte: int, order: str) -> Array:
    """One field of `headers`, which are bytes in the shape (traces, 240)."""
    return headers[:, byte - 1 : byte - 1 + width(byte)].view(_dtype(byte, order))[:, 0].astype(np.int64)


def get_as(headers: Array, byte: int, dtype: str) -> Array:
    """The field at `byte`, for those that are not integers of the standard's widths."""
    return headers[:, byte - 1 : byte - 1 + np.dtype(dtype).itemsize].view(dtype)[:, 0]


def put(headers: Array, byte: int, values: ArrayLike) -> None:
    """Set one field of big-endian `headers` to the nearest integers, which must fit."""
    dtype, values = _dtype(byte, ">"), np.rint(values)
    limits = np.iinfo(dtype)
    if not np.all((limits.min <= values) & (values <= limits.max)):
        raise InputError(
            f"{np.abs(values).max():.0f} does not fit trace header byte {byte}, which holds up to {limits.max}: "
            "write .npy instead."
        )
    headers[:, byte - 1 : byte - 1 + width(byte)].view(dtype)[:, 0] = values


def scaled(values: Array, scalars: ArrayLike) -> Array:
    """Apply SEG-Y scalars: a positive one multiplies, a negative one divides, and zero stands for one."""
    scalars = np.asarray(scalars, np.float64)
    return np.asarray(values * np.where(scalars > 0, scalars, 1) / np.where(scalars < 0, -scalars, 1))


def choose_divisor(values: Array, largest: int) -> int | None:
    """The smallest of `SCALARS` that makes `values` whole, else the largest that keeps them within ±`largest`."""
    fitting = [divisor for divisor in SCALARS if np.abs(values).max() * divisor <= largest]
    whole = (d for d in fitting if np.abs(values * d - np.rint(values * d)).max() < 1e-6 * d)
    return next(whole, max(fitting, default=None))
