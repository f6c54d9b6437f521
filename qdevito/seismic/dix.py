"""From velocities against two-way time to a smooth model in depth. Time zero is the model's top."""

from collections.abc import Sequence

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic.grid import Grid

# The default smoothing is this fraction of the model's height, and at least this many cells.
_SMOOTHING_FRACTION, _SMOOTHING_CELLS = 1 / 40, 3


def squared_interval_velocities(times: Array, rms: Array) -> Array:
    """Dix's (1955) formula: v² of the layer that ends at each of the positive `times`, along the last axis of `rms`."""
    return np.asarray(np.diff(times * rms**2, prepend=0) / np.diff(times, prepend=0))


def slowness_in_depth(times: Array, velocities: Array, grid: Grid) -> Array:
    """The mean slowness (s/m) of each cell in a column of `grid`, from layers that end at the two-way `times` (s).

    The last layer goes on downwards.
    """
    depths = np.cumsum(velocities * np.diff(times, prepend=0)) / 2
    edges = grid.spacing[-1] * np.maximum(np.arange(grid.shape[-1] + 1) - 0.5, 0)
    one_way = np.interp(edges, [0, *depths], [0, *times / 2]) + np.maximum(edges - depths[-1], 0) / velocities[-1]
    return np.asarray(np.diff(one_way) / np.diff(edges))


def between_locations(locations: Array, columns: Array, grid: Grid) -> Array:
    """Values on `grid`, from `columns` (locations, z) at `locations` (m), which have no coordinate, x, or x and y.

    They are linear between the locations, and constant beyond them.
    """
    from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator, make_interp_spline

    if len(locations) == 1:
        return np.broadcast_to(columns[0], grid.shape)
    centre = locations.mean(axis=0)
    points = np.stack(np.meshgrid(*grid.axes[:-1], indexing="ij")[: len(centre)], axis=-1) - centre
    locations = locations - centre
    _, spreads, directions = np.linalg.svd(locations, full_matrices=False)
    if len(spreads) == 1 or spreads[1] < 1e-3 * spreads[0]:
        along = locations @ directions[0]
        line = make_interp_spline(np.sort(along), columns[along.argsort()], k=1)
        return np.asarray(line(np.clip(points @ directions[0], along.min(), along.max())))
    values = LinearNDInterpolator(locations, columns)(points)
    outside = np.isnan(values[..., 0])
    values[outside] = NearestNDInterpolator(locations, columns)(points[outside])
    return np.asarray(values)


def smooth_velocity(slowness: Array, spacing: Sequence[float], smoothing: float | None) -> Array:
    """The velocity (m/s) after a Gaussian of standard deviation `smoothing` (m) on `slowness`, which keeps times."""
    from scipy.ndimage import gaussian_filter

    if smoothing is None:
        smoothing = spacing[-1] * max(_SMOOTHING_CELLS, _SMOOTHING_FRACTION * slowness.shape[-1])
    return np.asarray(1 / gaussian_filter(slowness, [smoothing / step for step in spacing]), np.float32)
