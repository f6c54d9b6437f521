"""Moving models between grids."""

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.grid import AXIS_NAMES, Grid


def resample(values: Array, source: Grid, target: Grid, *, reciprocal: bool = False) -> Array:
    """`values` on the grid `source`, carried to `target`, which may overhang it by less than one of its cells.

    A finer axis is interpolated linearly. A coarser one is averaged under a triangle as wide as its own cells, so that
    thin layers do not alias. With `reciprocal` this is done to 1/values: that keeps traveltimes when they are
    velocities, and the loss along a path when they are Q.
    """
    if np.shape(values) != source.shape or source.ndim != target.ndim:
        raise InputError(
            f"Values of shape {np.shape(values)} cannot go from a {source.shape} to a {target.shape} grid."
        )
    if source == target:
        return values
    result = np.asarray(values, np.result_type(values, np.float32))
    with np.errstate(divide="ignore"):
        result = 1 / result if reciprocal else result
        for axis, (old, new) in enumerate(zip(source.axes, target.axes, strict=True)):
            step = source.spacing[axis]
            if min(new[0] - old[0], old[-1] - new[-1]) <= -step * (1 - 1e-6):
                name = AXIS_NAMES[source.ndim][axis]
                raise InputError(
                    f"it spans {name} = {old[0]:.10g} to {old[-1]:.10g} m, but the grid to compute on spans "
                    f"{new[0]:.10g} to {new[-1]:.10g} m. Check the shape, spacing and origin of both."
                )
            result = _along(result, axis, (new - old[0]) / step, max(1.0, target.spacing[axis] / step))
        return np.asarray(1 / result if reciprocal else result)


def _along(values: Array, axis: int, cells: Array, radius: float) -> Array:
    """Weighted means of `values` around the fractional indices `cells` of one axis."""
    last = values.shape[axis] - 1
    cells = np.clip(cells, 0, last)
    below, half_width = np.minimum(np.floor(cells), last - 1)[:, None], min(int(np.ceil(radius)), last)
    indices = below.astype(int) + np.arange(1 - half_width, half_width + 1)

    def triangle(centres: Array) -> Array:
        # Near an edge it narrows, so that it stays centred.
        radii = np.minimum(np.minimum(centres, last - centres) + 1, radius)
        heights = np.maximum(0, radii - np.abs(indices - centres))
        return np.asarray(heights / heights.sum(axis=1, keepdims=True))

    fraction = cells[:, None] - below
    weights = ((1 - fraction) * triangle(below) + fraction * triangle(below + 1)).astype(values.dtype)
    moved = np.moveaxis(values, axis, -1)
    total = sum(
        moved[..., np.clip(index, 0, last)] * weight for index, weight in zip(indices.T, weights.T, strict=True)
    )
    return np.moveaxis(np.asarray(total), -1, axis)
