"""Smooth windows."""

import numpy as np

from qdevito.arrays import Array

# Hicks's value: errors near 0.1 % down to four points per wavelength, at the shortest radius.
_KAISER = 6.31
SINC_RADIUS = 4


def ramp(values: Array, zero: float, one: float) -> Array:
    """A raised cosine that is 0 where `values` is `zero` and 1 where it is `one`, and constant beyond both."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((values - zero) / (one - zero), 0, 1)) ** 2)


def fade_at_limit(used: Array) -> Array:
    """The fraction of its loss that is undone for a wave whose full gain in dB would be `used` times the limit.

    It falls smoothly about 1, and its integral is 1, so the gain levels off at the limit.
    """
    return ramp(used, 1.3, 0.7)


def windowed_sinc(distance: Array, radius: int = SINC_RADIUS) -> Array:
    """The weight of a grid point that lies `distance` cells from a point to be interpolated (Hicks 2002)."""
    from scipy.special import i0

    window = i0(_KAISER * np.sqrt(np.maximum(0, 1 - (distance / radius) ** 2))) / i0(_KAISER)
    return np.asarray(np.sinc(distance) * window)
