"""A shot's domain as a Devito grid, with sub-domains for the PML's strips and the model, divided among MPI ranks."""

from copy import copy
from math import prod
from typing import Any

import numpy as np
from devito import Grid, SubDomain

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.lowering.program import Storage
from qdevito.runtime.domain import Axis, Domain, Span
from qdevito.runtime.scheme import Scheme
from qdevito.seismic.grid import AXIS_NAMES


class _Box(SubDomain):  # type: ignore[misc]
    """A sub-domain that covers the whole grid but along the axes in `sides`, which holds Devito's description."""

    def __init__(self, name: str, sides: dict[int, tuple[Any, ...]], grid: Any) -> None:
        self.name, self.sides = name, sides
        super().__init__(grid=grid)

    def define(self, dimensions: tuple[Any, ...]) -> dict[Any, Any]:
        return {dimension: self.sides.get(axis, dimension) for axis, dimension in enumerate(dimensions)}


class Layout:
    """The computed points of `domain` as a Devito `grid`, in metres, divided among the ranks of `comm` if there is one.

    Spans are in the indices of `domain`. Depth is never divided, so the free surface needs no messages.
    """

    def __init__(self, scheme: Scheme, domain: Domain, comm: Any = None) -> None:
        self.domain, self.comm = domain, comm
        spacing = scheme.grid.spacing
        shape = tuple(_length(axis.computed) for axis in domain.axes)
        self.grid = Grid(
            shape=shape,
            extent=tuple((size - 1) * step for size, step in zip(shape, spacing, strict=True)),
            origin=tuple(
                origin + (axis.computed[0] - axis.interior[0] + axis.window[0]) * step
                for origin, axis, step in zip(scheme.grid.origin, domain.axes, spacing, strict=True)
            ),
            dtype=np.dtype(scheme.numerics.precision).type,
            comm=comm,
            topology=topology(domain, comm.size if comm else 1),
        )
        owned = self.grid.distributor.glb_slices
        #: The points that this rank steps.
        self.owned: list[Span] = [
            (axis.computed[0] + int(owned[dimension].start), axis.computed[0] + int(owned[dimension].stop))
            for axis, dimension in zip(domain.axes, self.grid.dimensions, strict=True)
        ]
        margins = {
            number: ("middle", axis.interior[0] - axis.computed[0], axis.computed[1] - axis.interior[1])
            for number, axis in enumerate(domain.axes)
        }
        #: The sub-domains of each region: one for the model, and one for each strip of an axis.
        self.subdomains: dict[Storage, list[Any]] = {"interior": [_Box("model", margins, self.grid)]}
        for number, axis in enumerate(domain.axes):
            sides = ["left" if first == axis.computed[0] else "right" for first, _ in axis.strips]
            self.subdomains[number] = [
                _Box(f"pml_{AXIS_NAMES[len(shape)][number]}_{side}", {number: (side, axis.thickness)}, self.grid)
                for side in sides
            ]

    def moved(self, domain: Domain) -> "Layout":
        """The same grid for another window of the same size."""
        moved = copy(self)
        moved.domain = domain
        return moved

    def piece(self, storage: Storage) -> list[Span]:
        """This rank's part of the whole grid, or of the interior."""
        (box,) = self.domain.boxes(storage)
        return [(max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(box, self.owned, strict=True)]

    def piece_shape(self, storage: Storage) -> tuple[int, ...]:
        """The shape of `piece`."""
        return tuple(map(_length, self.piece(storage)))

    def assemble(self, piece: Array, storage: Storage) -> Array:
        """Whole arrays of that kind, as the runtime lays them out, from each rank's `piece`. Leading axes stay."""
        shape, start = self.domain.array_shape(storage), self.domain.array_start(storage)
        whole = np.zeros((*piece.shape[: -len(shape)], *shape), piece.dtype)
        spans = zip(self.piece(storage), start, strict=True)
        leading = [slice(None)] * (piece.ndim - len(shape))
        whole[(*leading, *(slice(first - offset, stop - offset) for (first, stop), offset in spans))] = piece
        return self.add_up(whole)

    def add_up(self, values: Array) -> Array:
        """Replace the contiguous array `values` by its sum over the ranks."""
        if self.comm:
            from mpi4py import MPI

            self.comm.Allreduce(MPI.IN_PLACE, values)
        return values

    def largest(self, value: float) -> float:
        """The largest of the ranks' values; NaN if any is."""
        return float(np.max(self.comm.allgather(value))) if self.comm else value


def largest_piece(domain: Domain, storage: Storage, ranks: int) -> int:
    """The most values that any rank holds of one level of a variable. All ranks plan their memory by it."""
    sizes = []
    for number, (axis, parts) in enumerate(zip(domain.axes, topology(domain, ranks), strict=True)):
        slab = -(-_length(axis.computed) // parts)
        if storage == "interior":
            sizes.append(min(slab, _length(axis.interior)))
        elif storage == number:
            sizes.append((axis.thickness + 2 * axis.radius) * (len(axis.strips) if parts == 1 else 1))
        else:
            sizes.append(slab + 2 * axis.radius)
    return prod(sizes)


def topology(domain: Domain, ranks: int) -> tuple[int, ...]:
    """Into how many parts each axis is cut, so that the cuts have the least area."""
    across = domain.axes[:-1]
    if len(across) == 1:
        options: list[tuple[int, ...]] = [(ranks,)]
    else:
        options = [(parts, ranks // parts) for parts in range(ranks, 0, -1) if ranks % parts == 0]
    most = [_most_parts(axis) for axis in across]
    fitting = [option for option in options if all(parts <= limit for parts, limit in zip(option, most, strict=True))]
    if not fitting:
        shape = " × ".join(str(_length(axis.computed)) for axis in domain.axes)
        raise InputError(
            f"A grid of {shape} points, with its PML, cannot be divided among {ranks} MPI ranks: it has room for "
            f"{' × '.join(map(str, most))}. Start fewer ranks, or lower boundary_width."
        )

    def area(option: tuple[int, ...]) -> float:
        return sum((parts - 1) / _length(axis.computed) for parts, axis in zip(option, across, strict=True))

    return (*min(fitting, key=area), 1)


def _most_parts(axis: Axis) -> int:
    """Devito keeps a strip on one rank, with all that its stencils read."""
    return max(1, _length(axis.computed) // (axis.thickness + axis.radius))


def _length(span: Span) -> int:
    return span[1] - span[0]
