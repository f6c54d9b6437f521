"""Signal and noise against time and frequency, told apart by the coherence of neighbouring traces."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from qdevito.arrays import Array
from qdevito.seismic import Data, Gather, Mute
from qdevito.seismic.data import muted

_SHOTS, _PANELS = 5, 25
# A panel is this many neighbouring traces, or as few as the second number, by this many periods of the wavelet.
_TRACES, _FEWEST_TRACES, _PERIODS = 16, 8, 4
# A panel's first arrival has come once its energy reaches this fraction of its largest.
_ARRIVED = 0.03
# Curved events leave some incoherent power too. It counts as noise only at frequencies where it ever makes up this
# fraction of all the power.
_NOISE_LIKE = 0.3


class SignalAndNoise(NamedTuple):
    """The power of `signal` and of `noise` in one arbitrary unit, as (the record's `times` (s), `frequencies` (Hz))."""

    times: Array
    frequencies: Array
    signal: Array
    noise: Array


class _Panels(NamedTuple):
    """The `total` and the `incoherent` power (panels, times, frequencies), and the times that are `live` in each."""

    total: Array
    incoherent: Array
    live: Array


def signal_and_noise(data: Data, mute: Mute | None) -> SignalAndNoise | None:
    """Measure both in some shots across the survey. None if they have too few traces or samples for that.

    In a small panel an event is nearly straight, so at each frequency it has one wavenumber, aliased or not. Random
    noise has them all, so it is the median over wavenumber. That needs no quiet time and no empty band.
    """
    survey = data.survey
    hop = max(2, round(_PERIODS / 2 / (survey.wavelet.peak_frequency * survey.sample_interval)))
    if survey.samples < 2 * hop:
        return None
    frequencies = fft.rfftfreq(2 * hop, survey.sample_interval)
    frequencies = frequencies[: np.searchsorted(frequencies, survey.wavelet.band(0.01)[1]) + 1]
    shots = np.unique(np.linspace(0, len(data) - 1, _SHOTS).round().astype(int)).tolist()
    measured = [_measure(data[shot], mute, hop, len(frequencies)) for shot in shots]
    if not any(each and each.live.any() for each in measured):
        return None
    total, incoherent, live = (np.concatenate(parts) for parts in zip(*filter(None, measured), strict=True))

    times = survey.times[0] + hop * survey.sample_interval * np.arange(1, live.shape[1] + 1)
    seen = np.flatnonzero(live.any(axis=0))
    usual_total, usual_incoherent = (
        np.array([np.median(power[live[:, time], time], axis=0) for time in seen]) for power in (total, incoherent)
    )
    # Events fade with time and noise does not, so the noise at any time is no more than the quieter times after it.
    floors = np.array([np.quantile(usual_incoherent[first:], 0.25, axis=0) for first in range(len(seen))])
    floors *= (usual_incoherent > _NOISE_LIKE * usual_total).any(axis=0)
    noise = floors[np.minimum(np.searchsorted(seen, np.arange(len(times))), len(seen) - 1)]
    # Statics or an uneven spread make events incoherent, but they still stand above the noise.
    signal = np.maximum((total - incoherent).mean(axis=0), 0)
    signal[seen] = np.maximum(signal[seen], usual_total - floors)
    return SignalAndNoise(times, frequencies, signal, noise)


def _measure(gather: Gather, mute: Mute | None, hop: int, frequencies: int) -> _Panels | None:
    """The panels of one shot, in windows `hop` samples apart, at that many of the lowest `frequencies`."""
    traces = muted(gather, mute)
    order = _neighbours_in_order(gather.receivers, np.flatnonzero(traces.any(axis=1)))
    if len(order) < _FEWEST_TRACES:
        return None
    width = min(_TRACES, len(order))
    firsts = np.linspace(0, len(order) - width, min(_PANELS, -(-len(order) // width))).round().astype(int)
    panels = traces[order[firsts[:, None] + np.arange(width)]].astype(np.float64)
    windows = sliding_window_view(panels, 2 * hop, axis=-1)[:, :, ::hop]
    along_time, across = np.hanning(2 * hop + 1)[:-1], np.hanning(width + 2)[1:-1]
    spectra = fft.rfft(windows * along_time)[..., :frequencies]
    power = np.abs(fft.fft(spectra * across[:, None, None], axis=1)) ** 2 / np.sum(across**2)
    total = power.mean(axis=1)
    # The median of an exponential distribution is ln 2 times its mean.
    incoherent = np.median(power, axis=1) / np.log(2)

    # A mute leaves zeros, or the faint tails of a later filter, which must not pass for a low noise floor.
    energy = total.sum(axis=-1)
    arrived = np.maximum.accumulate(energy >= _ARRIVED * energy.max(axis=1, keepdims=True), axis=1)
    after_arrival = np.pad(arrived, [(0, 0), (1, 0)])[:, :-1]
    return _Panels(total, incoherent, after_arrival & (windows.any(axis=1).mean(axis=-1) > 0.75))


def _neighbours_in_order(receivers: Array, chosen: Array) -> Array:
    """The `chosen` traces as they come, or sorted by position if that brings neighbours closer together."""
    if len(chosen) < 2:
        return chosen
    x, *y, z = receivers[chosen].T
    orders = (chosen, chosen[np.lexsort((z, x, *y))])
    return min(orders, key=lambda order: np.median(np.linalg.norm(np.diff(receivers[order], axis=0), axis=1)))
