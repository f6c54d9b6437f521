"""The grid that a shot is computed on: a window of the model, its absorbing layer, and the arrays' layouts."""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from qdevito.arrays import Array
from qdevito.fft import smooth_size
from qdevito.generator.ir.symbols import Location
from qdevito.generator.lowering.program import Storage

Span = tuple[int, int]
#: Along z, loops start and stop at multiples of this, so that they need no scalar remainder.
VECTOR = 8


def round_up(value: int, multiple: int) -> int:
    """The first multiple at or above `value`."""
    return -(-value // multiple) * multiple


@dataclass(frozen=True)
class Axis:
    """One axis. Its indices are those of a field's array: a halo, the layer, the window, the layer, a halo."""

    #: The cells of the model along this axis, and those of them that the shot images.
    cells: int
    window: Span
    width: int
    radius: int
    fastest: bool
    free_surface: bool

    @cached_property
    def halo(self) -> int:
        """Zeros before and after the computed points."""
        return round_up(self.radius, VECTOR) if self.fastest else self.radius

    @cached_property
    def thickness(self) -> int:
        """Points in a strip: the layer, the half point inside it, and one stencil radius."""
        return round_up(self.width + self.radius, VECTOR if self.fastest else 1)

    @cached_property
    def interior(self) -> Span:
        """The window."""
        first = self.halo + (0 if self.free_surface else self.width)
        return first, first + self.window[1] - self.window[0]

    @cached_property
    def computed(self) -> Span:
        """The points that are stepped; the far layer may lie a few cells beyond the window."""
        length = max(self.interior[1] - self.halo + self.width, 2 * self.thickness)
        return self.halo, self.halo + round_up(length, VECTOR if self.fastest else 1)

    @cached_property
    def size(self) -> int:
        """The length of a field's array."""
        return round_up(self.computed[1] + self.halo, 2 * VECTOR if self.fastest else 1)

    @cached_property
    def strips(self) -> list[Span]:
        """The strips that hold the PML's memory variables."""
        first, stop = self.computed
        near, far = (first, first + self.thickness), (stop - self.thickness, stop)
        return [far] if self.free_surface else [near, far]

    @cached_property
    def transform_size(self) -> int:
        """The length of a Fourier transform; twice as long where it holds the free-surface image too."""
        length = self.computed[1] - self.computed[0]
        return smooth_size(round_up(2 * length if self.free_surface else length, VECTOR))

    def cell(self, index: Array) -> Array:
        """The model cell whose parameters hold at `index`; the model's edges continue outwards."""
        return np.asarray(np.clip(index - self.interior[0] + self.window[0], 0, self.cells - 1))

    def layer_depth(self, index: Array) -> Array:
        """How far into the absorbing layer `index` lies, from 0 to 1."""
        first, stop = self.computed
        # The far side starts half a cell late, so that it covers no more half points than nodes.
        before = 0 if self.free_surface else first + self.width - index
        return np.asarray(np.clip(np.maximum(before, index - (stop - self.width - 0.5)) / self.width, 0, 1))


@dataclass(frozen=True)
class Domain:
    """All the axes."""

    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a field's array."""
        return tuple(axis.size for axis in self.axes)

    @property
    def points(self) -> int:
        """How many points are stepped."""
        return prod(axis.computed[1] - axis.computed[0] for axis in self.axes)

    @property
    def window(self) -> tuple[slice, ...]:
        """The part of the model that the shot images."""
        return tuple(slice(*axis.window) for axis in self.axes)

    def boxes(self, storage: Storage | None) -> list[list[Span]]:
        """The points that a region covers: one box, or one for each strip."""
        computed = [axis.computed for axis in self.axes]
        if isinstance(storage, int):
            return [[*computed[:storage], strip, *computed[storage + 1 :]] for strip in self.axes[storage].strips]
        return [[axis.interior for axis in self.axes] if storage == "interior" else computed]

    def array_shape(self, storage: Storage) -> tuple[int, ...]:
        """The shape of one array of that kind."""
        if storage == "spectral":
            return tuple(axis.transform_size for axis in self.axes)
        if storage == "interior":
            return tuple(round_up(a.window[1] - a.window[0], VECTOR if a.fastest else 1) for a in self.axes)
        return tuple(a.thickness + 2 * a.halo if i == storage else a.size for i, a in enumerate(self.axes))

    def array_start(self, storage: Storage, strip: int = 0) -> tuple[int, ...]:
        """The index, in a field's array, of the first entry of an array of that kind."""
        if storage in ("spectral", "interior"):
            return tuple((axis.computed if storage == "spectral" else axis.interior)[0] for axis in self.axes)
        return tuple(a.strips[strip][0] - a.halo if i == storage else 0 for i, a in enumerate(self.axes))

    def trim(self, interior: Array) -> Array:
        """Arrays of the interior kind, without their padding."""
        first, stop = self.axes[-1].window
        return interior[..., : stop - first]

    def fold(self, field: Array, location: Location) -> tuple[tuple[slice, ...], Array]:
        """The transpose of taking a parameter at every point of `location`: the cells reached, and their sums."""
        slices = []
        for number, axis in enumerate(self.axes):
            index = np.arange(*axis.computed)
            field = field.take(index, number)
            if number in location:
                zero = np.zeros_like(field.take([0], number))
                field = (np.concatenate([field, zero], number) + np.concatenate([zero, field], number)) / 2
                index = np.append(index, index[-1] + 1)
            cells, starts = np.unique(axis.cell(index), return_index=True)
            field = np.add.reduceat(field, starts, number)
            slices.append(slice(int(cells[0]), int(cells[-1]) + 1))
        return tuple(slices), field
