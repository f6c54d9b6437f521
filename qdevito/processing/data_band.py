"""The band of frequencies that recorded traces hold."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.processing.tapers import ramp
from qdevito.seismic.data import Data, muted
from qdevito.seismic.mute import Mute

_SHOTS, _TRACES = 5, 400
# The band ends at this fraction of the peak amplitude, or where the power is this many times that of the noise.
_LEVEL, _ABOVE_NOISE = 0.03, 2.0
# Each end of a trace is tapered over this fraction of it, since a cut through an event has every frequency.
_TAPER_FRACTION = 0.05


def data_band(data: Data, mute: Mute | None) -> tuple[float, float]:
    """The lowest and highest frequency (Hz) at which the muted traces hold signal, from a few shots of the survey."""
    survey = data.survey
    frequencies, power = fft.rfftfreq(survey.samples, survey.sample_interval)[1:], _typical_power(data, mute)[1:]
    # Interfering reflections cut notches into the spectrum, which are no ends of the band.
    power = uniform_filter1d(power, 1 + 2 * round(int(power.argmax()) / 10), mode="nearest")
    noise = float(np.percentile(power[power.argmax() :], 25))
    # A spectrum that is level up to Nyquist has no floor that could be told from its signal.
    if _ABOVE_NOISE * noise > power.max() / 2:
        noise = 0.0
    inside = frequencies[power >= max(_LEVEL**2 * power.max(), _ABOVE_NOISE * noise)]
    return float(inside[0]), float(inside[-1])


def _typical_power(data: Data, mute: Mute | None) -> Array:
    """The mean of the traces' power spectra, each scaled to a sum of 1 so that no loud trace decides."""
    samples = data.survey.samples
    index = np.arange(samples)
    taper = ramp(np.minimum(index, index[::-1]) + 1, 0, _TAPER_FRACTION * samples)
    total, used = np.zeros(samples // 2 + 1), 0
    spread_out = np.linspace(0, len(data) - 1, _SHOTS).round().astype(int).tolist()
    # The other shots are read only while dead ones have to be made up for.
    for shot in dict.fromkeys([*spread_out, *range(len(data))]):
        traces = muted(data[shot], mute)
        traces = traces[np.ptp(traces, axis=1) != 0].astype(np.float64)
        traces = traces[:: 1 + len(traces) // _TRACES]
        power = np.abs(fft.rfft((traces - traces.mean(axis=1, keepdims=True)) * taper)) ** 2
        total += np.sum(power / power.sum(axis=1, keepdims=True), axis=0)
        used += bool(len(traces))
        if used == _SHOTS:
            break
    if not used:
        raise InputError("The data have no band to take a wavelet from: they are empty, or the mute removes them all.")
    return total
