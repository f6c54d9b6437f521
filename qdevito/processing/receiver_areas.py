"""The part of the line (2D) or of the area (3D) that each receiver stands for, in the integral over a shot's receivers.

Receivers are joined to their neighbours: by segments along a line, and by triangles over an area. Each stands for the
mean size of the cells that it touches. A cell far larger than those around it is a gap, and belongs to no receiver.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from qdevito.arrays import Array
from qdevito.seismic import Gather, Model

# A cell is a gap if it is this many times as wide as is usual nearby, and wider than half a wavelength.
_GAP = 2.5
# How many receivers say what is usual nearby, and how many may be a receiver's neighbours along a line.
_NEARBY, _CANDIDATES = 5, 16
# In 3D, receivers lie on one line, perhaps a crooked one, if joining them takes no more than this times its extent.
_CROOKEDNESS = 1.5
# Receivers within this fraction of a grid cell are at one station, whose part they divide.
_SAME_PLACE = 1e-3


class _Cells(NamedTuple):
    """Each cell's `corners` (cells, 2 or 3), its weight at each of them, its `width` (m), and its `size` (m or m²)."""

    corners: Array
    weights: Array
    width: Array
    size: Array


def receiver_areas(gather: Gather, model: Model, frequency: float) -> Array:
    """The length (m; 2D) or area (m²; 3D) of each receiver, for waves of this `frequency` (Hz).

    A dead trace, which is one that never changes, has none, and the others are weighed as if it were not there.
    """
    areas, live = np.zeros(len(gather.receivers)), np.ptp(gather.traces, axis=1) != 0
    if not live.any():
        return areas
    receivers, grid = gather.receivers[live], model.grid
    nearest = np.clip(np.rint(grid.to_cells(receivers)).astype(int), 0, np.subtract(grid.shape, 1))
    wavelength = float(model.velocity[tuple(nearest.T)].mean()) / frequency
    areas[live] = _areas(receivers, wavelength, min(grid.spacing))
    return areas


def spread_coordinates(receivers: Array) -> Array:
    """The receivers' positions (m) along the principal axis of their spread; in 3D, across it and then along it."""
    centred = receivers - receivers.mean(axis=0)
    directions = np.linalg.eigh(centred.T @ centred)[1][:, 1:]
    if receivers.shape[1] == 3 and np.ptp(centred[:, 2]) < 0.1 * np.ptp(centred[:, :2], axis=0).min():
        # A square patch has no principal axes of its own.
        directions = np.eye(3)[:, :2]
    return np.asarray(centred @ directions)


def _areas(receivers: Array, wavelength: float, spacing: float) -> Array:
    """A line in 3D is one grid cell wide, and a lone receiver stands for one cell."""
    ndim = receivers.shape[1]
    stations, station, counts = _stations(receivers, spacing)
    if len(stations) == 1:
        return np.full(len(receivers), spacing ** (ndim - 1) / len(receivers))
    cells, breadth = _segments(stations), spacing ** (ndim - 2)
    if ndim == 3:
        in_plane = spread_coordinates(receivers)
        extents = np.ptp(in_plane, axis=0)
        if extents.min() > _SAME_PLACE * extents.max() and cells.size.sum() > _CROOKEDNESS * np.hypot(*extents):
            stations, station, counts = _stations(in_plane, spacing)
            cells, breadth = _triangles(stations), 1
    return np.asarray((breadth * _mean_sizes(stations, cells, wavelength) / counts)[station])


def _stations(points: Array, spacing: float) -> tuple[Array, Array, Array]:
    """The distinct `points`, which of them each point is, and how many points each has."""
    rounded = np.rint((points - points[0]) / (_SAME_PLACE * spacing))
    _, first, station, counts = np.unique(rounded, axis=0, return_index=True, return_inverse=True, return_counts=True)
    return points[first], station.ravel(), counts


def _nearest(stations: Array, count: int) -> tuple[Array, Array]:
    """The distances and the indices of each station's nearest, of which it is itself the first."""
    from scipy.spatial import KDTree

    distances, indices = KDTree(stations).query(stations, min(count, len(stations)))
    return distances, indices


def _segments(stations: Array) -> _Cells:
    """The shortest segments that join the stations, which follow a line round any bend, or down a well."""
    distances, indices = (values[:, 1:] for values in _nearest(stations, _CANDIDATES + 1))
    starts = np.repeat(np.arange(len(stations)), indices.shape[1])
    graph = csr_array((distances.ravel(), (starts, indices.ravel())), (len(stations),) * 2)
    tree = minimum_spanning_tree(graph).tocoo()
    return _Cells(np.column_stack([tree.row, tree.col]), np.ones((tree.nnz, 2)), tree.data, tree.data)


def _triangles(stations: Array) -> _Cells:
    """Delaunay's. Weighed by its angle at each corner, twice a triangle's area gives any lattice its own cell."""
    from scipy.spatial import Delaunay

    corners = Delaunay(stations).simplices
    ahead, behind = (np.roll(stations[corners], shift, axis=1) - stations[corners] for shift in (1, -1))
    doubled = np.abs(ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0])
    angles = np.arctan2(doubled, np.sum(ahead * behind, axis=-1))
    with np.errstate(divide="ignore"):
        circumcircle = np.linalg.norm(ahead, axis=-1).prod(axis=1) / doubled[:, 0]
    return _Cells(corners, angles, circumcircle, doubled[:, 0])


def _mean_sizes(stations: Array, cells: _Cells, wavelength: float) -> Array:
    """The weighted mean size of the cells at each station, leaving out the gaps."""
    narrowest = np.full(len(stations), np.inf)
    np.minimum.at(narrowest, cells.corners, cells.width[:, None])
    usual = np.median(narrowest[_nearest(stations, _NEARBY)[1]], axis=1)
    covered = cells.width <= np.maximum(_GAP * usual[cells.corners].max(axis=1), wavelength / 2)
    corners, weights = cells.corners[covered].ravel(), cells.weights[covered]
    total = np.bincount(corners, (weights * cells.size[covered, None]).ravel(), len(stations))
    weight = np.bincount(corners, weights.ravel(), len(stations))
    joined = weight > 0
    # A receiver with gaps on all sides counts as much as most do.
    sizes = np.full(len(stations), np.median(total[joined] / weight[joined]))
    sizes[joined] = total[joined] / weight[joined]
    return sizes
