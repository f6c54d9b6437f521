"""The active region: the cells that the source's waves have reached, and from which waves can still be recorded."""

from itertools import product
from math import prod

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from qdevito.arrays import Array
from qdevito.runtime.domain import VECTOR, Domain

#: The region changes at multiples of this many steps.
STRIDE = 16
#: It has one span of depths for each column of this many cells a side.
COLUMN = 4 * VECTOR
# Traveltimes are known for cubes of this many cells a side.
_BLOCK = VECTOR
# Blocks ahead of the front: the radius of the interpolation and of the stencil, and the tail of a discrete wavefront.
_MARGIN = 2


def active_region(
    domain: Domain, velocity: Array, spacing: Array, steps: int, lead: float, source: Array, receivers: Array | None
) -> Array:
    """For each stride and each column, the first index along z that matters, and the one after the last.

    Waves are bounded by the quickest paths through blocks that are as fast as their fastest cell. `velocity` is the
    model's, `spacing` the grid's, in steps at unit velocity, and `lead` a margin in steps. Positions are indices of the
    domain; without `receivers`, all that the source has reached matters.
    """
    speeds = _block_speeds(domain, velocity)
    graph = _paths(speeds, _BLOCK * spacing)

    def traveltimes(points: Array) -> Array:
        starts = np.ravel_multi_index(tuple(points.astype(int).T // _BLOCK), speeds.shape, mode="clip")
        times = dijkstra(graph, directed=False, indices=np.unique(starts), min_only=True)
        return np.asarray(minimum_filter(times.reshape(speeds.shape), 2 * _MARGIN + 1, mode="nearest") - lead)

    first = traveltimes(source)
    last = np.full_like(first, np.inf) if receivers is None else steps - traveltimes(receivers)
    for axis in range(first.ndim - 1):
        columns = np.arange(0, first.shape[axis], COLUMN // _BLOCK)
        first, last = np.minimum.reduceat(first, columns, axis), np.maximum.reduceat(last, columns, axis)
    starts = np.arange(0, steps, STRIDE).reshape(-1, *[1] * first.ndim)
    active = (first <= starts + STRIDE) & (starts <= last)
    spans = np.stack([active.argmax(axis=-1), active.shape[-1] - active[..., ::-1].argmax(axis=-1)], -1)
    return np.asarray(_BLOCK * spans * active.any(axis=-1, keepdims=True))


def _block_speeds(domain: Domain, velocity: Array) -> Array:
    for number, axis in enumerate(domain.axes):
        cells = axis.cell(np.arange(axis.size))
        covered = velocity[(slice(None),) * number + (slice(cells[0], cells[-1] + 1),)]
        velocity = np.maximum.reduceat(covered, cells[::_BLOCK] - cells[0], number)
    return velocity


def _paths(speeds: Array, sides: Array) -> csr_array:
    """The time from each block to each that it touches, shortened by the most that such hops add to a straight line."""
    numbers = np.arange(prod(speeds.shape), dtype=np.int32).reshape(speeds.shape)
    # The worst direction lies midway between the hops along one, two and three axes, taken in the worst order.
    detour = np.sqrt(1 + sum((np.diff(np.sqrt(np.cumsum(np.sort(sides) ** 2))) / np.sort(sides)[1:]) ** 2))
    starts, ends, times = [], [], []
    for hop in product((-1, 0, 1), repeat=speeds.ndim):
        if hop > (0,) * speeds.ndim:
            here, there = (
                tuple(
                    slice(max(0, sign * h), size + min(0, sign * h)) for h, size in zip(hop, speeds.shape, strict=True)
                )
                for sign in (-1, 1)
            )
            starts.append(numbers[here].ravel())
            ends.append(numbers[there].ravel())
            times.append(np.linalg.norm(hop * sides) / detour / np.maximum(speeds[here], speeds[there]).ravel())
    return csr_array((np.concatenate(times), (np.concatenate(starts), np.concatenate(ends))), (numbers.size,) * 2)
