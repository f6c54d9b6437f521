"""Removing the smooth noise that waves travelling together leave in a two-way image."""

from math import log

import numpy as np
from scipy import fft
from scipy.ndimage import correlate1d, minimum_filter

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import derivative
from qdevito.processing.tapers import ramp

_WEIGHTS = derivative(0, 2, 12).weights
_LADDER = 1.2


def remove_backscatter(image: Array, velocity: Array, spacing: tuple[float, ...]) -> Array:
    """−v²/4 ∇² of an image whose receiver wavefield was divided by ω² (Zhang & Sun 2009).

    Together these weigh each reflection by cos² of its angle, and leave its spectrum and its phase as they were.
    """
    return np.asarray(-(velocity**2) / 4 * laplacian(image, spacing, symmetric=False))


def laplacian(image: Array, spacing: tuple[float, ...], symmetric: bool) -> Array:
    """∇² over the last axes of `image`.

    Beyond the edges the image goes on with its slope. If `symmetric` it is reflected instead, which makes the operator
    its own transpose, but puts a kink in the noise and so a bright line along each edge.
    """
    axes = enumerate(spacing, start=image.ndim - len(spacing))
    return np.asarray(sum(_second_derivative(image, axis, symmetric) / h**2 for axis, h in axes))


def _second_derivative(image: Array, axis: int, symmetric: bool) -> Array:
    if symmetric:
        return np.asarray(correlate1d(image, _WEIGHTS, axis, mode="reflect"))
    radius = len(_WEIGHTS) // 2
    widths = [(radius, radius) if number == axis else (0, 0) for number in range(image.ndim)]
    padded = np.pad(image, widths, "reflect", reflect_type="odd")
    return np.asarray(correlate1d(padded, _WEIGHTS, axis)[(slice(None),) * axis + (slice(radius, -radius),)])


def remove_unresolved(image: Array, velocity: Array, spacing: tuple[float, ...], frequency: float) -> Array:
    """`image` without the wavenumbers above 2ω/v, which no reflection of up to `frequency` (Hz) can have.

    They hold only numerical noise, such as that of spectral stages which skip steps, and the Laplacian raises it most.
    """
    lines = np.ix_(*(np.arange(n, dtype=image.dtype) / (2 * n * h) for n, h in zip(image.shape, spacing, strict=True)))
    cycles = np.sqrt(sum(line**2 for line in lines))
    # Each point blends the two nearest of a ladder of filters, for rising velocities.
    lowest = max(float(velocity.min()), 2 * frequency / float(cycles.max()))
    rung = np.maximum(np.log(minimum_filter(velocity.astype(image.dtype), 5) / lowest) / log(_LADDER), 0)
    spectrum, result = fft.dctn(image), np.zeros_like(image)
    for index in range(int(np.ceil(rung.max())) + 1):
        limit = 2 * frequency / (lowest * _LADDER**index)
        passed = ramp(cycles, _LADDER * limit, limit)
        result += np.maximum(1 - np.abs(rung - index), 0) * fft.idctn(spectrum * passed)
    return result
