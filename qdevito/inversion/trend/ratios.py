"""From amplitude spectra along a path to the t* between them.

Constant Q takes π f t* from the log amplitude at the frequency f, where t* = ∫ dt / Q along the path.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from qdevito.arrays import Array
from qdevito.seismic import Data

#: A line through fewer frequencies than this would have no scatter to judge it by.
FEWEST_FREQUENCIES = 4
# Further below its peak than this fraction in amplitude, a window's spectrum is leakage.
_FLOOR = 0.005


class Measured(NamedTuple):
    """A series of values of `t_star` (s), known but for a constant, with their standard `errors`.

    Each row of `paths` holds the time (s) that its wave spent in each cell of the column, and each of `depths` is where
    it ended or turned (m). `band` holds the lowest and highest frequency (Hz) that was used.
    """

    t_star: Array
    errors: Array
    paths: Array
    depths: Array
    band: tuple[float, float]


def dominant_frequency(traces: Array, sample_interval: float) -> float:
    """The centroid (Hz) of the part of the traces' mean power spectrum that stands above a quarter of its peak."""
    traces = traces - traces.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(traces[traces.any(axis=1)])) ** 2
    mean = np.convolve((power / power.sum(axis=1, keepdims=True)).mean(axis=0), np.hanning(9), "same")
    frequencies = np.fft.rfftfreq(traces.shape[1], sample_interval)
    return float(np.average(frequencies, weights=np.maximum(mean - mean.max() / 4, 0)))


def some_shots(data: Data, most: int) -> list[int]:
    """Up to `most` shots, spread evenly through the survey."""
    return sorted(set(np.linspace(0, len(data) - 1, most).round().astype(int).tolist()))


def windows(traces: Array, centres: Array, size: int) -> Array:
    """The `size` samples around each trace's sample number in `centres`, with zeros beyond the trace's ends."""
    index = np.rint(centres - (size - 1) / 2).astype(int)[:, None] + np.arange(size)
    inside = (index >= 0) & (index < traces.shape[1])
    return np.asarray(np.take_along_axis(traces, np.clip(index, 0, traces.shape[1] - 1), axis=1) * inside)


def above_leakage(logs: Array) -> Array:
    """Where each row of log amplitudes is strong enough to be believed."""
    # A sample's own level would let it in just where geology or noise has raised it, and so hide loss.
    smooth = uniform_filter(logs, 5, mode="nearest")
    return np.asarray(smooth >= smooth.max(axis=1, keepdims=True) + np.log(_FLOOR))


def fit_t_star(logs: Array, usable: Array, frequencies: Array, smoothing: float = 0.0) -> tuple[Array, Array, Array]:
    """The rows of `logs` that can be measured, their t* (s), and its standard errors.

    The log amplitudes (rows, frequencies) are fitted, where `usable`, by one spectrum for all rows and a line for each.
    So neither the wavelet nor a gain that changes from row to row matters. `smoothing` is the standard deviation
    (Hz) of the kernel with which a window has smoothed the power spectra.
    """
    usable = usable & (usable.sum(axis=0) >= 2)
    rows = np.flatnonzero(usable.sum(axis=1) >= FEWEST_FREQUENCIES)
    if rows.size < 2:
        return rows[:0], np.zeros(0), np.zeros(0)
    weights = usable[rows].astype(np.float64)
    logs = np.where(usable[rows], logs[rows], 0)
    counts = weights.sum(axis=1, keepdims=True)
    centred = weights * (frequencies - (weights @ frequencies)[:, None] / counts)
    spread = (centred**2).sum(axis=1, keepdims=True)

    def less_lines(values: Array) -> Array:
        values = weights * values
        means, slopes = (
            values.sum(axis=1, keepdims=True) / counts,
            (centred * values).sum(axis=1, keepdims=True) / spread,
        )
        return np.asarray(values - weights * means - centred * slopes)

    normal = np.diag(weights.sum(axis=0)) - weights.T @ (weights / counts) - centred.T @ (centred / spread)
    common = np.linalg.pinv(normal, 1e-9, hermitian=True) @ less_lines(logs).sum(axis=0)
    freedom = weights.sum() - 2 * rows.size - np.count_nonzero(weights.any(axis=0)) + 2
    scatter = np.sqrt(np.sum(less_lines(logs - common) ** 2) / max(freedom, 1))
    t_star = -(centred * (logs - common)).sum(axis=1) / spread[:, 0] / np.pi
    # Smoothing takes from each slope, the more so the more sharply the spectrum is peaked.
    curvature = 2 * np.polyfit(frequencies, common, 2, w=np.sqrt(weights.sum(axis=0)))[0]
    restored = 1 / np.clip(1 + 2 * smoothing**2 * curvature, 0.8, 1)
    return rows, restored * t_star, restored * max(scatter, 1e-6) / (np.pi * np.sqrt(spread[:, 0]))
