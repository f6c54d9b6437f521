"""The fewest layers of constant Q that explain the measured t*."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.inversion.trend.ratios import Measured

_MOST_LAYERS = 8
_FEWEST_POINTS = 3
_MOST_CANDIDATES = 60
# A boundary must lower the misfit by this many times the variance of a point, which chance seldom does.
_SIGNIFICANT = 16


class Layers(NamedTuple):
    """The cell numbers of the `boundaries`, and each layer's `inverse_q` with its standard error.

    `misfit` is the weighted sum of squared residuals, and `variance` that of one independent point.
    """

    boundaries: tuple[int, ...]
    inverse_q: Array
    errors: Array
    misfit: float
    variance: float


def fit_layers(series: Sequence[Measured], depths: Array) -> Layers:
    """Add boundaries, at some of `depths` (m), for as long as each explains more than the scatter could."""
    points = np.sort(np.concatenate([each.depths for each in series]))
    candidates = np.unique(np.searchsorted(depths, points))
    candidates = candidates[:: 1 + candidates.size // _MOST_CANDIDATES].tolist()

    def allowed(boundaries: tuple[int, ...]) -> bool:
        cuts = np.searchsorted(points, depths[np.minimum(boundaries, depths.size - 1)])
        return bool(np.diff([0, *cuts, points.size]).min() >= _FEWEST_POINTS)

    def best_with_another(boundaries: tuple[int, ...]) -> Layers | None:
        trials = (tuple(sorted((*boundaries, cell))) for cell in candidates)
        return min((_fit(series, each) for each in trials if allowed(each)), key=lambda fit: fit.misfit, default=None)

    layers = _fit(series, ())
    # A layer inside a uniform earth takes two boundaries, of which the first alone may explain little.
    finer: Layers | None = layers
    while (
        finer is not None and len(finer.inverse_q) < _MOST_LAYERS and len(finer.boundaries) < len(layers.boundaries) + 2
    ):
        finer = best_with_another(finer.boundaries)
        if finer is None:
            break
        for position in range(len(finer.boundaries)):
            finer = best_with_another(finer.boundaries[:position] + finer.boundaries[position + 1 :]) or finer
        added = len(finer.boundaries) - len(layers.boundaries)
        if layers.misfit - finer.misfit > added * _SIGNIFICANT * finer.variance:
            layers = finer
    return layers


def predicted(measured: Measured, layers: Layers) -> Array:
    """The t* (s) of `layers` along each of the paths."""
    return np.asarray(_times_in_layers(measured, layers.boundaries) @ layers.inverse_q)


def _times_in_layers(measured: Measured, boundaries: tuple[int, ...]) -> Array:
    return np.asarray(np.add.reduceat(measured.paths, (0, *boundaries), axis=1))


def _fit(series: Sequence[Measured], boundaries: tuple[int, ...]) -> Layers:
    def whitened(values: Array, errors: Array) -> Array:
        # Each series has a constant of its own.
        return np.asarray((values - np.average(values, axis=0, weights=errors**-2)) / errors[:, None])

    table = np.concatenate(
        [whitened(np.column_stack([_times_in_layers(s, boundaries), s.t_star]), s.errors) for s in series]
    )
    times, t_star = table[:, :-1], table[:, -1]
    covariance = np.linalg.pinv(times.T @ times)
    inverse_q = covariance @ times.T @ t_star
    residuals = t_star - times @ inverse_q
    misfit = float(residuals @ residuals)
    freedom = max(1, len(t_star) - len(series) - len(inverse_q))
    # Geology makes neighbouring points err together, so that fewer of them are independent.
    correlation = float(np.clip(residuals[1:] @ residuals[:-1] / max(misfit, 1e-300), 0, 0.95))
    variance = max(1.0, misfit / freedom) * (1 + correlation) / (1 - correlation)
    return Layers(boundaries, inverse_q, np.sqrt(variance * np.diag(covariance)), misfit, variance)
