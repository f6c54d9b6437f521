"""Finite-difference stencils along one axis."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from math import prod

import numpy as np

from qdevito.arrays import Array


@dataclass(frozen=True)
class Stencil:
    """The derivative of the given `order` along `axis`, for unit spacing, as (offset, weight) `taps`.

    Without taps it is the exact derivative, which needs a Fourier transform.
    """

    axis: int
    order: int
    taps: tuple[tuple[int, Fraction], ...]

    def __hash__(self) -> int:
        # Fractions are slow to hash, and every shot looks its loops up by their stencils.
        return hash((self.axis, self.order, len(self.taps)))

    @property
    def weights(self) -> Array:
        """The weights from the first tap to the last, with zeros between."""
        taps = dict(self.taps)
        return np.array([float(taps.get(offset, 0)) for offset in range(min(taps), max(taps) + 1)])

    @property
    def radius(self) -> int:
        """The stencil radius: how many cells its furthest tap lies from the centre."""
        return max((abs(offset) for offset, _ in self.taps), default=0)

    def transposed(self) -> "Stencil":
        """The stencil whose matrix is the transpose of this one's."""
        return replace(self, taps=tuple(sorted((-offset, weight) for offset, weight in self.taps)))

    def symbol(self, phase: Array) -> Array:
        """Its factor on a wave that advances by `phase` (rad) from cell to cell."""
        if not self.taps:
            return np.asarray((1j * phase) ** self.order)
        return np.asarray(sum(float(weight) * np.exp(1j * offset * phase) for offset, weight in self.taps))


@cache
def derivative(axis: int, order: int, accuracy: int | None, shift: int = 0) -> Stencil:
    """The Taylor stencil of even `accuracy`; None is exact.

    A `shift` of +1 takes a first derivative from nodes to the half points after them, and −1 takes it back.
    """
    if accuracy is None:
        return Stencil(axis, order, ())
    radius = accuracy // 2
    first = 1 - radius if shift > 0 else -radius
    last = radius - 1 if shift < 0 else radius
    offsets = range(first, last + 1)
    points = [offset - Fraction(shift, 2) for offset in offsets]
    taps = ((offset, _weight(points, point, order)) for offset, point in zip(offsets, points, strict=True))
    return Stencil(axis, order, tuple(tap for tap in taps if tap[1]))


def _weight(points: list[Fraction], point: Fraction, order: int) -> Fraction:
    """The derivative at zero of the Lagrange polynomial that is one at `point`."""
    others = [other for other in points if other != point]
    lowest = [Fraction(1), Fraction(0), Fraction(0)]
    for other in others:
        lowest = [-other * c + below for c, below in zip(lowest, [Fraction(0), *lowest], strict=False)]
    return order * lowest[order] / prod(point - other for other in others)
