"""The reference media between which a depth step interpolates."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

#: The largest ratio of neighbouring reference slownesses.
RATIO = 1.1
#: A slowness that fills this share of the model, such as water's, is a reference itself: its step is then exact.
COMMON = 0.05
#: Slownesses transformed in one call; more would not stay in the cache.
BATCH = 3


class Batch(NamedTuple):
    """Neighbouring reference slownesses, and their `weights` (slownesses, 1 or 2 terms in 1/Q, points)."""

    slownesses: slice
    weights: Array
    #: The derivative of the weights by the parameter in question; by 1/Q, that of the second term alone.
    slopes: Array | None


@dataclass(frozen=True, eq=False)
class References:
    """A ladder of `slownesses` (s/m), crossed with one or two values of `inverse_q`.

    The step is piecewise linear in slowness and linear in 1/Q. Only the loss of an oblique path over that of a vertical
    one is interpolated in 1/Q, and that is so nearly linear that two values do.
    """

    slownesses: Array
    inverse_q: Array

    @classmethod
    def spanning(cls, slownesses: Array, inverse_q: Array) -> "References":
        """The references for every medium within the ranges of the two arrays."""
        values, counts = np.unique(slownesses, return_counts=True)
        anchors = np.unique([values[0], *values[counts >= COMMON * counts.sum()], values[-1]])
        rungs = [np.geomspace(a, b, int(np.log(b / a) / np.log(RATIO)) + 2)[1:] for a, b in pairwise(anchors)]
        return cls(np.concatenate([anchors[:1], *rungs]), np.unique([inverse_q.min(), inverse_q.max()]))

    def transforms(self, slowness: Array) -> int:
        """About how many times a field is transformed on its way down through `slowness` (x, [y,] z)."""
        lateral = tuple(range(slowness.ndim - 1))
        first = np.searchsorted(self.slownesses, slowness.min(axis=lateral), "right")
        last = np.searchsorted(self.slownesses, slowness.max(axis=lateral))
        return int(np.sum(1 + np.maximum(1, last - first + 2) * len(self.inverse_q)))

    def batches(self, slowness: Array, inverse_q: Array, by: str | None, dtype: type) -> list[Batch]:
        """The references that one layer needs, and its derivative `by` "s" or "q"."""
        excess = inverse_q - self.inverse_q[0]
        terms = np.stack([np.ones_like(excess), excess]) if by == "q" or excess.any() else np.ones((1, len(excess)))
        hats, slopes = self._hats(slowness, by == "s")
        needed = np.flatnonzero((hats if slopes is None else slopes).any(axis=1))
        batches = []
        for run in _runs(needed.tolist()):
            slope = hats[run, None] if by == "q" else None if slopes is None else slopes[run, None] * terms
            batches.append(
                Batch(run, _paired(hats[run, None] * terms, dtype), slope if slope is None else _paired(slope, dtype))
            )
        return batches

    def _hats(self, slowness: Array, sloped: bool) -> tuple[Array, Array | None]:
        """The weight (slownesses, points) of each reference and, if `sloped`, its derivative."""
        ladder, points = self.slownesses, np.arange(len(slowness))
        if len(ladder) == 1:
            return np.ones((1, len(points))), None
        below = np.searchsorted(ladder[1:-1], slowness, "right")
        width = ladder[below + 1] - ladder[below]
        share = (slowness - ladder[below]) / width
        hats = np.zeros((len(ladder), len(points)))
        hats[below, points], hats[below + 1, points] = 1 - share, share
        if not sloped:
            return hats, None
        slopes = np.zeros_like(hats)
        slopes[below, points], slopes[below + 1, points] = -1 / width, 1 / width
        return hats, slopes


def _runs(indices: list[int]) -> list[slice]:
    runs: list[slice] = []
    for index in indices:
        if runs and runs[-1].stop == index and index - runs[-1].start < BATCH:
            runs[-1] = slice(runs[-1].start, index + 1)
        else:
            runs.append(slice(index, index + 1))
    return runs


def _paired(weights: Array, dtype: type) -> Array:
    """Each weight twice, for the real and imaginary parts of a field seen as real numbers."""
    paired: Array = np.empty((*weights.shape[:-1], 2 * weights.shape[-1]), dtype)
    paired[..., ::2] = paired[..., 1::2] = weights
    return paired
