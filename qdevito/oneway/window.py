"""The part of the model that a group of shots sees, padded for the lateral transform."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic import Grid

# The attenuation (nepers) of a wave that crosses both pads at 45°.
_ABSORPTION = 10.0


def _fast_size(n: int) -> int:
    """The smallest size of `n` or more that is mostly a power of two: others transform up to twice as slowly."""
    return min(odd << max(3, (-(-n // odd) - 1).bit_length()) for odd in (1, 3, 5, 7, 25))


@dataclass(frozen=True)
class Window:
    """The columns `slices` of a `grid`, centred in padded levels of shape `sizes`.

    A level is ordered (x) or (y, x), so that the inline axis is contiguous; `slices` and `sizes` are in that order too.
    """

    grid: Grid
    slices: tuple[slice, ...]
    sizes: tuple[int, ...]

    @classmethod
    def around(cls, grid: Grid, points: Array, aperture: float, pad: int) -> "Window":
        """The columns within `aperture` (m) of the box around `points`, with `pad` or more cells on each side."""
        first, last = grid.to_cells(points.min(axis=0) - aperture), grid.to_cells(points.max(axis=0) + aperture)
        slices = tuple(
            slice(max(0, int(first[axis])), min(grid.shape[axis], int(last[axis]) + 2))
            for axis in reversed(range(grid.ndim - 1))
        )
        return cls(grid, slices, tuple(_fast_size(s.stop - s.start + 2 * pad) for s in slices))

    @property
    def points(self) -> int:
        """Points in a padded level."""
        return int(np.prod(self.sizes))

    @property
    def spacing(self) -> tuple[float, ...]:
        """The step (m) along each axis of a level."""
        return self.grid.spacing[-2::-1]

    @property
    def columns(self) -> tuple[slice, ...]:
        """Where the window lies in an array on the grid."""
        return (*self.slices[::-1], slice(0, self.grid.shape[-1]))

    @cached_property
    def interior(self) -> tuple[slice, ...]:
        """Where the model's columns lie in a padded level."""
        counts = [s.stop - s.start for s in self.slices]
        return tuple(slice((size - n) // 2, (size + n) // 2) for size, n in zip(self.sizes, counts, strict=True))

    @cached_property
    def wavenumbers_squared(self) -> Array:
        """|k|² (rad²/m²) at each point of a transformed level."""
        axes = [(2 * np.pi * np.fft.fftfreq(n, h)) ** 2 for n, h in zip(self.sizes, self.spacing, strict=True)]
        return np.ravel(reduce(np.add.outer, axes))

    @cached_property
    def damping(self) -> Array:
        """The attenuation (nepers) at each point in one depth step: zero but in the pads."""
        axes = []
        for size, inside, h in zip(self.sizes, self.interior, self.spacing, strict=True):
            cells = np.arange(size)
            depth = np.maximum(0, np.maximum(inside.start - cells, cells - inside.stop + 1)) ** 2
            axes.append(_ABSORPTION * self.grid.spacing[-1] / h * depth / depth.sum())
        return np.ravel(reduce(np.add.outer, axes))

    def cells(self, points: Array) -> Array:
        """Points (m) as fractional indices into a padded level."""
        shift = [inside.start - s.start for inside, s in zip(self.interior, self.slices, strict=True)]
        return np.asarray(self.grid.to_cells(points)[:, -2::-1] + shift)

    def pad(self, values: Array) -> Array:
        """Values (…, x, [y,] z) on the grid as levels (…, z, points), with zeros in the pads."""
        return self._padded(values, "constant")

    def crop(self, levels: Array) -> Array:
        """The transpose of `pad`, within `columns`."""
        inside = (slice(None),) * (levels.ndim - 1) + self.interior
        return self._transposed(levels.reshape(*levels.shape[:-1], *self.sizes)[inside])

    def layers(self, values: Array) -> Array:
        """The means (z − 1, points) of a property between levels, with its edges continued through the pads."""
        levels = self._padded(values, "edge")
        return np.asarray((levels[1:] + levels[:-1]) / 2)

    def unlayer(self, layers: Array) -> Array:
        """The transpose of `layers`, within `columns`."""
        levels = (np.pad(layers, ((1, 0), (0, 0))) + np.pad(layers, ((0, 1), (0, 0)))).reshape(-1, *self.sizes) / 2
        for axis, inside in enumerate(self.interior, start=1):
            levels = np.add.reduceat(levels, [0, *range(inside.start + 1, inside.stop)], axis)
        return self._transposed(levels)

    def _padded(self, values: Array, mode: str) -> Array:
        levels = self._transposed(values[(slice(None),) * (values.ndim - self.grid.ndim) + self.columns])
        widths = [(inside.start, size - inside.stop) for inside, size in zip(self.interior, self.sizes, strict=True)]
        padded: Array = np.pad(levels, [(0, 0)] * (levels.ndim - len(widths)) + widths, mode)  # type: ignore[call-overload]
        return padded.reshape(*levels.shape[: -len(widths)], -1)

    def _transposed(self, values: Array) -> Array:
        return np.swapaxes(values, -1, -self.grid.ndim)
