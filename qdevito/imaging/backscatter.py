"""Removing the smooth noise that waves travelling together leave in a two-way image."""

import numpy as np
from scipy.ndimage import correlate1d

from qdevito.arrays import Array
from qdevito.generator.stencils import derivative

_WEIGHTS = np.array([float(weight) for _, weight in derivative(0, 2, 12).taps])


def remove_backscatter(image: Array, velocity: Array, spacing: tuple[float, ...]) -> Array:
    """−v²/4 ∇² of an image whose receiver wavefield was divided by ω² (Zhang & Sun 2009).

    Together these weigh each reflection by cos² of its angle, and leave its spectrum and its phase as they were.
    """
    curvatures = (correlate1d(image, _WEIGHTS / h**2, axis, mode="mirror") for axis, h in enumerate(spacing))
    return np.asarray(-(velocity**2) / 4 * sum(curvatures))
