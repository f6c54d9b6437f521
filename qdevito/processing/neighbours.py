"""The scales of a shot, from its own traces and positions: the dominant period, and which traces lie side by side."""

from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

#: A trace can be judged by its neighbours only in a shot with this many live traces.
FEWEST_TRACES = 4
_NEIGHBOURS, _SPECTRA = 8, 32


class Neighbours(NamedTuple):
    """For each receiver, the `rows` of the nearest others and their `distances` (m), the nearest first."""

    rows: Array
    distances: Array

    @property
    def spacing(self) -> float:
        """The usual distance (m) between adjacent receivers; 1 if all lie in one place."""
        nearest = np.where(self.distances > 0, self.distances, np.inf).min(axis=1)
        return float(np.median(nearest[nearest < np.inf])) if (nearest < np.inf).any() else 1.0


def nearest_receivers(receivers: Array) -> Neighbours:
    """The eight nearest to each of two or more `receivers`, whatever their order."""
    from scipy.spatial import KDTree

    distances, rows = KDTree(receivers).query(receivers, min(_NEIGHBOURS + 1, len(receivers)))
    # Among receivers in one place, a receiver need not be listed as its own nearest.
    others = np.argsort(rows == np.arange(len(rows))[:, None], axis=1, kind="stable")[:, :-1]
    return Neighbours(np.take_along_axis(rows, others, 1), np.take_along_axis(distances, others, 1))


def dominant_period(traces: Array) -> float:
    """The period, in samples, at the middle of the spectrum. Traces count alike, so that a few bad ones cannot set it.

    It is at most a tenth of the record, which is also the answer for traces that hold nothing.
    """
    longest = max(2.0, traces.shape[1] / 10)
    some = traces[np.flatnonzero(traces.any(axis=1))[:: 1 + len(traces) // _SPECTRA]].astype(np.float64)
    power = np.abs(np.fft.rfft(some - some.mean(axis=1, keepdims=True))) ** 2
    power = power[power.any(axis=1)]
    if not len(power):
        return longest
    mean = (power / power.sum(axis=1, keepdims=True)).mean(axis=0)
    # Squaring what stands above the median leaves white noise out, however much of it there is.
    cumulative = np.cumsum(np.maximum(0, mean - np.median(mean)) ** 2)
    return min(longest, traces.shape[1] / max(1, int(np.searchsorted(cumulative, cumulative[-1] / 2))))
