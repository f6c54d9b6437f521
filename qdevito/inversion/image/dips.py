"""The dip and the continuity of reflectors, from the image's structure tensor."""

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import derivative
from qdevito.seismic import Grid


def structure(image: Array, grid: Grid, length: float) -> tuple[Array, Array]:
    """The cosine of the dip, and the fraction of the energy that lies along that dip, within about `length` (m).

    The fraction is 1 for parallel reflectors, and falls for noise and for events that cross.
    """
    gradients = [_derivative(image, axis, step) for axis, step in enumerate(grid.spacing)]
    sigma = [length / 2 / step for step in grid.spacing[:-1]] + [length / 4 / grid.spacing[-1]]
    tensor = np.empty((*image.shape, grid.ndim, grid.ndim), np.float32)
    for i, j in zip(*np.triu_indices(grid.ndim), strict=True):
        tensor[..., i, j] = tensor[..., j, i] = ndimage.gaussian_filter(gradients[i] * gradients[j], sigma)
    values, vectors = np.linalg.eigh(tensor / np.abs(tensor).max())
    return np.abs(vectors[..., -1, -1]), values[..., -1] / np.maximum(values.sum(axis=-1), 1e-30)


def _derivative(image: Array, axis: int, step: float) -> Array:
    # Eighth order: reflectors have few samples to a period, and a short stencil would overstate their dip.
    stencil = derivative(0, 1, 8).weights / step
    return np.asarray(ndimage.correlate1d(image / np.abs(image).max(), stencil, axis, mode="nearest"))
