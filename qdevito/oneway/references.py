"""The reference media between which a depth step interpolates."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

#: The largest ratio of neighbouring reference slownesses.
RATIO = 1.1
#: A slowness that fills this fraction of the model, such as water's, is a reference itself: its step is then exact.
COMMON = 0.05


class Blend(NamedTuple):
    """The `references` that a layer needs, as flat indices into (slownesses, terms in 1/Q), and their `weights`."""

    references: Array
    #: (references, 2 × points): each weight twice, for the real and the imaginary part of a field.
    weights: Array
    #: Their derivative by the parameter in question.
    derivatives: Array | None


@dataclass(frozen=True, eq=False)
class References:
    """Rising `slownesses` (s/m), crossed with one or two values of `inverse_q`.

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
        between = [np.geomspace(a, b, int(np.log(b / a) / np.log(RATIO)) + 2)[1:] for a, b in pairwise(anchors)]
        return cls(np.concatenate([anchors[:1], *between]), np.unique([inverse_q.min(), inverse_q.max()]))

    def transforms(self, slowness: Array) -> int:
        """About how many times a field is transformed on its way down through `slowness` (x, [y,] z)."""
        lateral = tuple(range(slowness.ndim - 1))
        first = np.searchsorted(self.slownesses, slowness.min(axis=lateral), "right")
        last = np.searchsorted(self.slownesses, slowness.max(axis=lateral))
        return int(np.sum(1 + np.maximum(1, last - first + 2) * len(self.inverse_q)))

    def blend(self, slowness: Array, inverse_q: Array, by: str | None, dtype: type) -> Blend:
        """The references that one layer needs, and its derivative `by` "s" or "q"."""
        excess = inverse_q - self.inverse_q[0]
        if len(self.inverse_q) == 2 and (by == "q" or excess.any()):
            terms = np.stack([np.ones_like(excess), excess])
        else:
            terms = np.ones_like(excess)[None]
        count = len(terms)
        hats, hat_derivatives = self._hats(slowness, by == "s")
        needed = np.flatnonzero((hats if hat_derivatives is None else hat_derivatives).any(axis=1))
        derivatives: Array | None
        if by == "q":
            derivatives = _paired(hats[needed, None] * np.arange(count)[:, None], dtype)
        else:
            derivatives = None if hat_derivatives is None else _paired(hat_derivatives[needed, None] * terms, dtype)
        references = np.add.outer(needed * len(self.inverse_q), np.arange(count)).ravel().astype(np.int64)
        return Blend(references, _paired(hats[needed, None] * terms, dtype), derivatives)

    def _hats(self, slowness: Array, with_derivative: bool) -> tuple[Array, Array | None]:
        """The hat function (slownesses, points) that weights each reference and, if asked for, its derivative."""
        nodes, points = self.slownesses, np.arange(len(slowness))
        if len(nodes) == 1:
            return np.ones((1, len(points))), None
        below = np.searchsorted(nodes[1:-1], slowness, "right")
        width = nodes[below + 1] - nodes[below]
        fraction = (slowness - nodes[below]) / width
        hats = np.zeros((len(nodes), len(points)))
        hats[below, points], hats[below + 1, points] = 1 - fraction, fraction
        if not with_derivative:
            return hats, None
        derivatives = np.zeros_like(hats)
        derivatives[below, points], derivatives[below + 1, points] = -1 / width, 1 / width
        return hats, derivatives


def _paired(weights: Array, dtype: type) -> Array:
    paired: Array = np.empty((weights[..., 0].size, 2 * weights.shape[-1]), dtype)
    paired[:, ::2] = paired[:, 1::2] = weights.reshape(len(paired), -1)
    return paired
