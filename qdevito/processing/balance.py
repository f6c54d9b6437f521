"""Surface-consistent scaling: one gain for each shot and one for each receiver."""

from collections.abc import Sequence

import numpy as np

from qdevito.arrays import Array
from qdevito.processing.neighbours import nearest_receivers
from qdevito.seismic.survey import Survey

_OFFSET_KNOTS, _REWEIGHTINGS = 10, 3
# Each gain is pulled towards 1 by this fraction of a trace, which leaves all that offset can explain to offset.
_DAMPING = 0.02
# A level that is this close to the fit, as a fraction, never counts as wild.
_LEAST_SCATTER = 0.1
# Receivers within this fraction of the group interval are one station.
_STATION_SIZE = 0.2


def balancing_gains(levels: Sequence[Array], survey: Survey, by_channel: bool) -> list[Array]:
    """For each shot, the factors on its traces that undo the gains of the shot and of its receivers.

    The logarithm of each trace's RMS level is fitted as shot + receiver + a smooth function of offset, by least squares
    with Huber's weights. The decay with offset is the earth's, so it stays. Dead traces take no part.
    """
    from scipy import sparse
    from scipy.sparse.linalg import lsqr

    counts, level = [len(spread) for spread in survey.receivers], np.concatenate(levels)
    live = level > 0
    if not live.any():
        return [np.ones(count) for count in counts]
    widest = max(survey.receivers, key=len)
    spacing = nearest_receivers(widest).spacing if len(widest) > 1 else 1.0
    points, shots = np.concatenate(survey.receivers), np.repeat(np.arange(len(counts)), counts)
    if by_channel:
        receivers = np.concatenate([np.arange(count) for count in counts])
    else:
        cells = np.round((points - points[0]) / (_STATION_SIZE * spacing))
        receivers = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    # Knots crowd towards the source, where the level changes fastest.
    distance = np.arcsinh(np.linalg.norm(points - survey.sources[shots], axis=1) / spacing)[live]
    knots = (distance - distance.min()) / (np.ptp(distance) or 1) * (_OFFSET_KNOTS - 1)

    def indicator(columns: Array, width: int, values: Array | float = 1.0) -> sparse.csr_array:
        entries = np.broadcast_to(values, columns.shape), (np.arange(len(columns)), columns)
        return sparse.csr_array(entries, shape=(len(columns), width))

    gains = sparse.hstack([indicator(shots, len(counts)), indicator(receivers, receivers.max() + 1)], format="csr")
    below, width = knots.astype(int), _OFFSET_KNOTS + 1
    trend = indicator(below, width, 1 - knots % 1) + indicator(below + 1, width, knots % 1)
    terms = sparse.hstack([gains[live], trend], format="csr")
    damping = np.sqrt(_DAMPING) * sparse.eye_array(gains.shape[1], terms.shape[1])
    target, weights = np.log(level[live] / np.median(level[live])), np.ones(live.sum())
    for _ in range(_REWEIGHTINGS):
        system = sparse.vstack([sparse.diags_array(weights) @ terms, damping])
        solution = lsqr(system, np.r_[weights * target, np.zeros(gains.shape[1])])[0]
        misfit = np.maximum(np.abs(terms @ solution - target), _LEAST_SCATTER)
        weights = np.sqrt(np.minimum(1, 2 * np.median(misfit) / misfit))
    return np.split(np.exp(-(gains @ solution[: gains.shape[1]])), np.cumsum(counts)[:-1])
