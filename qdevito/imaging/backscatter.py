"""Removing the smooth noise that waves travelling together leave in a two-way image."""

import numpy as np
from scipy.ndimage import correlate1d

from qdevito.arrays import Array
from qdevito.generator.stencils import derivative
from qdevito.seismic import Model

_WEIGHTS = [float(weight) for _, weight in derivative(0, 2, 12).taps]


def remove_backscatter(image: Array, model: Model) -> Array:
    """−v²/4 ∇² of an image whose receiver wavefield was divided by ω² (Zhang & Sun 2009).

    Together these weigh each reflection by cos² of its angle, and leave its spectrum and its phase as they were.
    """
    curvatures = (correlate1d(image, _WEIGHTS, axis, mode="mirror") / h**2 for axis, h in enumerate(model.grid.spacing))
    return np.asarray(-(model.velocity**2) / 4 * sum(curvatures))
