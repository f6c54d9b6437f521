"""Shifting traces in time."""

import numpy as np

from qdevito.arrays import Array


def delay_traces(traces: Array, lags: Array) -> Array:
    """Each row of `traces`, later by its number of samples in `lags`. Fractions are interpolated by the FFT."""
    samples = traces.shape[1]
    result = np.zeros_like(traces)
    for lag in np.unique(lags):
        rows, whole = traces[lags == lag], int(np.floor(lag))
        if lag != whole:
            phase_shift = np.exp(-2j * np.pi * (lag - whole) * np.fft.rfftfreq(2 * samples))
            rows = np.fft.irfft(np.fft.rfft(rows, 2 * samples) * phase_shift)
        if abs(whole) < samples:
            kept = rows[:, max(0, -whole) : samples - max(0, whole)]
            result[lags == lag, max(0, whole) : samples + min(0, whole)] = kept
    return result
