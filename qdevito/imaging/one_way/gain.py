"""The gain limit of one-way migration, which acts depth by depth."""

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.compensation.gain import DECIBELS
from qdevito.imaging.compensation.paths import departure
from qdevito.oneway.scheme import Scheme
from qdevito.seismic import Model

_COLUMNS = 100


def used_by_depth(model: Model, max_gain: float) -> Array:
    """The fraction of `max_gain` (dB) that 1 Hz would gain to each layer and back, in the lossiest column."""
    layers = _t_star(model)
    above = np.cumsum(layers, axis=-1) - layers[..., :1] / 2
    return np.asarray(DECIBELS * np.pi * above.reshape(-1, above.shape[-1]).max(axis=0) / max_gain)


def path_gain(scheme: Scheme, times: Array, frequencies: Array) -> Array:
    """The gain (dB) on the lossiest vertical path, by the record's `times` (s) and `frequencies` (Hz)."""
    model, depth = scheme.model, scheme.model.grid.shape[-1]
    t_star, velocity = _t_star(model).reshape(-1, depth), model.velocity.reshape(-1, depth)
    spread = np.linspace(0, len(t_star) - 1, _COLUMNS).round().astype(int)
    columns = np.union1d(spread, [t_star.sum(axis=1).argmax()])
    travel_times = times - departure(scheme.survey.wavelet)
    rates = DECIBELS * np.pi * frequencies * np.broadcast_to(scheme.undone(frequencies), (depth, len(frequencies)))
    gains = np.zeros((len(times), len(frequencies)))
    for column in columns:
        bottoms = np.cumsum(2 * model.grid.spacing[-1] / velocity[column])
        gained = np.cumsum(t_star[column, :, None] * rates, axis=0)
        gains = np.maximum(gains, gained[np.searchsorted(bottoms[:-1], travel_times)] * (travel_times[:, None] > 0))
    return gains


def _t_star(model: Model) -> Array:
    """The two-way t* (s) of each cell."""
    return np.asarray(2 * model.grid.spacing[-1] * model.inverse_q / model.velocity)
