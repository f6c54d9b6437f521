"""Sources and receivers between grid points, by windowed-sinc interpolation (Hicks 2002)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import derivative
from qdevito.generator.ir.symbols import Location
from qdevito.processing.tapers import SINC_RADIUS, windowed_sinc
from qdevito.runtime.domain import Axis, Domain


@dataclass(frozen=True, eq=False)
class Points:
    """A `matrix` of weights, with a row for each point and a column for each of the `cells` (indices by axis).

    They are for a field at `location`, and `elsewhere` gives the same points' weights for any other.
    """

    matrix: csr_array
    cells: tuple[Array, ...]
    elsewhere: Callable[[Location], "Points"]
    location: Location = ()

    def at(self, location: Location) -> "Points":
        """The weights for a field that lives at `location`."""
        return self if location == self.location else self.elsewhere(location)

    def scaled(self, by_point: Array | float = 1.0, by_cell: Callable[["Points"], Array] | None = None) -> "Points":
        """The same points with their weights multiplied; `by_cell` gives a factor for each cell of some points."""
        rows, columns = self.matrix.shape
        matrix = self.matrix.multiply(np.broadcast_to(by_point, rows)[:, None]).multiply(
            np.broadcast_to(by_cell(self) if by_cell else 1.0, columns)
        )
        return Points(
            csr_array(matrix), self.cells, lambda location: self.at(location).scaled(by_point, by_cell), self.location
        )

    @cached_property
    def by_point(self) -> tuple[Array, Array]:
        """For each point, its cells' numbers and their weights, padded to one length."""
        return _rectangular(self.matrix)

    @cached_property
    def by_cell(self) -> tuple[Array, Array]:
        """For each cell, its points' numbers and their weights, padded to one length."""
        return _rectangular(csr_array(self.matrix.T))

    @cached_property
    def in_order(self) -> tuple[Array, Array, tuple[int, int]]:
        """The points' numbers by rising middle cell along the first two axes; those cells; and the weights' radius."""
        entries, weights = self.by_point
        cells = np.array(self.cells[:2])[:, np.where(weights != 0, entries, entries[:, :1])]
        middle = (cells.min(axis=2) + cells.max(axis=2)) // 2
        numbers = np.lexsort(middle[::-1]).astype(np.int32)
        x, y = (cells.max(axis=2) - middle).max(axis=1).tolist()
        return numbers, middle[:, numbers], (x, y)


def interpolate(
    domain: Domain, positions: Array, derivative_axis: int | None = None, location: Location = ()
) -> Points:
    """The weights that read a field at `positions` (model cells), or its derivative (per cell) along an axis."""
    flat, weights = np.zeros((len(positions), 1), np.int64), np.ones((len(positions), 1))
    for number, axis in enumerate(domain.axes):
        position = positions[:, number] - axis.window[0] + axis.interior[0] - 0.5 * (number in location)
        index, along = _along(axis, position, number == derivative_axis, number in location)
        flat = (flat[:, :, None] * axis.size + index[:, None, :]).reshape(len(positions), -1)
        weights = (weights[:, :, None] * along[:, None, :]).reshape(len(positions), -1)
    rows, entries = np.nonzero(weights)
    used, columns = np.unique(flat[rows, entries], return_inverse=True)
    matrix = csr_array((weights[rows, entries], (rows, columns)), (len(positions), used.size))
    elsewhere = partial(interpolate, domain, positions, derivative_axis)
    return Points(matrix, np.unravel_index(used, domain.shape), elsewhere, location)


def _along(axis: Axis, position: Array, differentiate: bool, staggered: bool) -> tuple[Array, Array]:
    radius = max(SINC_RADIUS, axis.radius)
    nearest = np.round(position)
    on_node = np.abs(position - nearest) < 1e-7
    position = np.where(on_node, nearest, position)[:, None]
    index = np.floor(position).astype(int) + (np.zeros(1, int) if on_node.all() else np.arange(1 - radius, radius + 1))
    distance = index - position
    weights = np.where(on_node[:, None], distance == 0, windowed_sinc(distance, radius))
    if differentiate:
        plain, weights = weights, np.zeros((len(weights), weights.shape[1] + 2 * radius))
        for offset, weight in derivative(0, 1, 2 * radius).taps:
            weights[:, radius + offset : radius + offset + plain.shape[1]] += float(weight) * plain
        index = index[:, :1] - radius + np.arange(weights.shape[1])
    first, stop = axis.computed
    if axis.free_surface and staggered:  # Its image is even, about a surface half a cell above its first point.
        index = np.maximum(index, 2 * first - 1 - index)
    elif axis.free_surface:
        weights, index = weights * np.sign(index - first), first + np.abs(index - first)
    return np.clip(index, first, stop - 1), weights * ((index >= first) & (index < stop))


def _rectangular(matrix: csr_array) -> tuple[Array, Array]:
    counts = np.diff(matrix.indptr)
    filled = np.arange(counts.max(initial=1)) < counts[:, None]
    entries, weights = np.zeros(filled.shape, np.int32), np.zeros(filled.shape)
    entries[filled], weights[filled] = matrix.indices, matrix.data
    return entries, weights
