"""The point-to-line source correction, which makes recorded traces fit a 2D wave equation."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.survey import Survey

#: True for a uniform earth of any velocity; or an RMS velocity (m/s); or pairs of time (s) and RMS velocity.
Spreading: TypeAlias = bool | float | Sequence[Sequence[float]]


def spreading_gain(velocity: Spreading, survey: Survey) -> Array:
    """The factor v √(2π t) on each sample, with t counted from the centre of the wavelet."""
    if survey.sources.shape[1] == 3:
        raise InputError(
            f"point_to_line = {str(velocity).lower()} is for a 2D line, but this survey is 3D. Leave it out, or put a "
            'line in map coordinates on its own axis with frame = "line".'
        )
    wavelet = survey.wavelet
    times = np.maximum(0, survey.times - np.average(wavelet.times, weights=wavelet.samples**2))
    speeds = 1.0 if velocity is True else np.interp(times, *_picks(velocity, survey.duration).T)
    return np.asarray(speeds * np.sqrt(2 * np.pi * times))


def _picks(velocity: Spreading, duration: float) -> Array:
    pairs = velocity if isinstance(velocity, Sequence | np.ndarray) else [[0, velocity]]
    if len(pairs) and all(np.shape(pair) == (2,) for pair in pairs):
        picks = np.array(pairs, np.float64)
        times, speeds = picks.T
        if np.isfinite(picks).all() and (np.diff(times) > 0).all() and times[-1] < 20 * duration and speeds.min() >= 20:
            return picks
    raise InputError(
        f"point_to_line = {velocity}: give true, a velocity in m/s, or pairs [time, RMS velocity] whose times rise, in "
        "seconds and m/s."
    )


def point_to_line(traces: Array, interval: float, gain: Array) -> Array:
    """`traces` times `gain`, and then half-integrated: divided by √(iω)."""
    from scipy import fft

    samples = traces.shape[1]
    size = fft.next_fast_len(4 * samples, real=True)
    # Damping in time keeps the frequencies off zero, and the filter's long tail from wrapping round.
    damping = 8 / (size * interval)
    decay = np.exp(-damping * interval * np.arange(samples))
    spectra = fft.rfft(traces * (gain * decay), size) / np.sqrt(2j * np.pi * fft.rfftfreq(size, interval) + damping)
    return np.asarray(fft.irfft(spectra, size)[:, :samples] / decay, traces.dtype)
