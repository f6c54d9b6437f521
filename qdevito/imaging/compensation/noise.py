"""How far the signal in shot records stands above their noise."""

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.seismic import Data, Gather, Mute

_SHOTS, _TRACES = 5, 400
# The quiet time before the first arrival has to hold this many periods of the wavelet to have a spectrum.
_PERIODS = 2


def dynamic_range(data: Data, mute: Mute | None, fastest: float) -> float:
    """The peak of the muted data's spectrum over the noise floor, in dB: the median of some shots across the survey.

    Noise shows where no signal can be: above the wavelet's band, and before a wave at the `fastest` velocity (m/s) can
    have arrived. The louder of the two counts. Infinity means that neither holds anything.
    """
    shots = np.unique(np.linspace(0, len(data) - 1, _SHOTS).round().astype(int))
    return float(np.median([_of_shot(data, data[shot], mute, fastest) for shot in shots.tolist()]))


def _of_shot(data: Data, gather: Gather, mute: Mute | None, fastest: float) -> float:
    wavelet, times = data.survey.wavelet, gather.times
    chosen = np.flatnonzero(gather.traces.any(axis=1))
    chosen = chosen[:: 1 + len(chosen) // _TRACES]
    if not len(chosen):
        return np.inf
    traces, offsets = gather.traces[chosen].astype(np.float64), gather.offsets[chosen]
    frequencies = fft.rfftfreq(len(times), data.survey.sample_interval)
    low, high = wavelet.band(0.5)
    band = (frequencies >= min(low, frequencies[-1])) & (frequencies <= max(high, frequencies[1]))
    weights = mute.weights(offsets, times) if mute else np.ones(traces.shape)
    signal = _density(traces, weights)[band].max(initial=0)

    floors = [0.0]
    above = frequencies > 1.5 * wavelet.band()[1]
    if above.any():
        whole = np.broadcast_to(np.hanning(len(times)) ** 2, traces.shape)
        floors.append(float(np.median(_density(traces, whole)[above])))
    quiet = np.minimum(offsets / fastest, times[-1]) - times[0]
    if (long := quiet * wavelet.peak_frequency > _PERIODS).sum() >= 3:
        early = np.sin(np.pi * np.minimum((times - times[0]) / quiet[long, None], 1)) ** 2
        # What neighbouring traces share there is no noise, but the faint precursor of a spectral method or a filter.
        floors.append(
            float(_density(np.diff(traces[long], 2, axis=0) / np.sqrt(6), early[:-2] * early[2:])[band].max(initial=0))
        )
    return float(10 * np.log10(signal / max(floors))) if signal and max(floors) else np.inf


def _density(traces: Array, windows: Array) -> Array:
    """The mean power spectral density of the traces within their windows."""
    power = np.sum(np.abs(fft.rfft(traces * windows)) ** 2, axis=0)
    return np.asarray(power / max(float(np.sum(np.square(windows))), 1e-30))
