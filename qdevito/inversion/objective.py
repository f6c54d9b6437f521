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


def within(image: Array, reach: int) -> Array:
    """The half-offsets of up to `reach` cells of an extended image."""
    return image[len(image) // 2 - reach :][: 2 * reach + 1]


def widened(image: Array, reach: int) -> Array:
    """An extended image padded with zeros out to `reach`: the transpose of `within`."""
    return np.pad(image, [(reach - len(image) // 2,) * 2] + [(0, 0)] * (image.ndim - 1))
