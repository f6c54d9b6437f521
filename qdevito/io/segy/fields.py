"""The fields of the 240-byte trace header."""

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError

HEADER = 240
LINE_SEQUENCE, FILE_SEQUENCE, SHOT, CHANNEL, SOURCE_POINT, CDP, TRACE_KIND, OFFSET = 1, 5, 9, 13, 17, 21, 29, 37
RECEIVER_ELEVATION, SOURCE_ELEVATION, SOURCE_DEPTH, ELEVATION_SCALAR, COORDINATE_SCALAR = 41, 45, 49, 69, 71
SOURCE_X, SOURCE_Y, RECEIVER_X, RECEIVER_Y, COORDINATE_UNIT = 73, 77, 81, 85, 89
DELAY, SAMPLES, INTERVAL = 109, 115, 117
# From here on, SU has fields of its own.
CDP_X, CDP_Y, INLINE, CROSSLINE, TIME_SCALAR = 181, 185, 189, 193, 215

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
