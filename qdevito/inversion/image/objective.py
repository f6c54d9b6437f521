"""What an inversion minimises: a function of the extended image."""

from typing import NamedTuple, Protocol

import numpy as np

from qdevito.arrays import Array


class Misfit(NamedTuple):
    """The `value` of an objective and, if it is half a sum of squares, the `residuals` that are squared."""

    value: float
    residuals: Array | None = None

    @classmethod
    def of(cls, *residuals: Array) -> "Misfit":
        """Half the sum of the squares of all `residuals`."""
        joined = np.concatenate([part.ravel() for part in residuals])
        return cls(float(joined @ joined / 2), joined)


class Objective(Protocol):
    """A smooth function of an extended image (offsets, x, [y,] z)."""

    def misfit(self, image: Array) -> Misfit:
        """Its value."""

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""


def within(image: Array, offset_cells: int) -> Array:
    """The half-offsets of up to `offset_cells` of an extended image."""
    return image[len(image) // 2 - offset_cells :][: 2 * offset_cells + 1]


def widened(image: Array, offset_cells: int) -> Array:
    """An extended image padded with zeros out to `offset_cells`: the transpose of `within`."""
    return np.pad(image, [(offset_cells - len(image) // 2,) * 2] + [(0, 0)] * (image.ndim - 1))
