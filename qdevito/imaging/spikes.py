"""The warning that a few samples of the data would dominate the image."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.processing.bursts import block_power, find_bursts
from qdevito.processing.gain_map import GainMap
from qdevito.seismic import Data, Gather, Mute, Survey

# Spectra are taken in windows of this many periods of the wavelet.
_PERIODS = 4
# So many traces beside the source may hold a direct wave that outweighs all the reflections.
_LOUDEST_TRACES = 4
# A shot is searched only if what stands out on one trace holds this fraction of its energy, which spares clean ones.
_SUSPECT = 0.03
# No arrival is this many times as loud as on the neighbouring traces, even where those lie wavelengths apart.
_LOUDER = 8.0
_MOST_NAMED = 5


class _Spike(NamedTuple):
    """A burst with `ratio` times the energy of the rest of its shot. Shots and traces count from 0."""

    ratio: float
    shot: int
    trace: int
    time: float


def warn_of_spikes(data: Data, mute: Mute | None, gain: GainMap | None) -> None:
    """Name the bursts that bring more energy to the image than the rest of their shots, after `mute` and `gain`."""
    weights = _Weights(data.survey, gain)
    found = (spike for shot, gather in enumerate(data) for spike in _spikes(shot, gather, mute, weights))
    if not (spikes := sorted(found, reverse=True)):
        return
    worst, *others = (f"shot {each.shot + 1}, trace {each.trace + 1}, at {each.time:.4g} s" for each in spikes)
    ratio, shot, trace, _ = spikes[0]
    receiver = ", ".join(f"{x:.7g}" for x in data.survey.receivers[shot][trace])
    message = (
        f"A spike or noise burst would dominate the {'compensated ' if gain else ''}image: {worst} (counted from 1; "
        f"the receiver at [{receiver}] m) has {float(f'{ratio:.2g}'):g} times the energy of the rest of its shot. "
    )
    if others:
        unnamed = f"; and {len(others) - _MOST_NAMED} more" if len(others) > _MOST_NAMED else ""
        message += f"Others are in {'; '.join(others[:_MOST_NAMED])}{unnamed}. "
    warn(message + "Run `process` with despike = true, or kill the trace, and migrate its output.")


class _Weights:
    """What each time and frequency of a trace counts in the image: its gain, times the wavelet's spectrum."""

    def __init__(self, survey: Survey, gain: GainMap | None) -> None:
        interval = survey.sample_interval
        #: The samples from one window to the next, and the time (s) of each window's centre.
        self.hop = min(survey.samples, max(4, round(_PERIODS / 2 / (survey.wavelet.peak_frequency * interval))))
        self.times = survey.start_time + self.hop * interval * np.arange(-(-survey.samples // self.hop) + 1)
        frequencies = np.fft.rfftfreq(2 * self.hop, interval)
        wavelet = np.abs(survey.wavelet.spectrum(frequencies)) * (frequencies <= survey.wavelet.band()[1])
        decibels = gain.at(self.times, frequencies) if gain else np.zeros((len(self.times), 1))
        self._weights = (wavelet / (wavelet.max() or 1)) ** 2 * 10 ** (decibels / 10)

    def energies(self, traces: Array) -> Array:
        """The weighted energy of each trace."""
        hop = self.hop
        padded = np.pad(traces.astype(np.float64), ((0, 0), (hop, len(self.times) * hop - traces.shape[1])))
        taper = np.sin(np.pi * np.arange(2 * hop) / (2 * hop))
        spectra = np.fft.rfft(sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop] * taper)
        return np.asarray(np.sum(np.abs(spectra) ** 2 * self._weights, axis=(1, 2)))

    def is_suspect(self, gather: Gather, mute: Mute | None) -> bool:
        """A quick and lenient test, which takes all the energy to lie at the frequency that counts most."""
        power = block_power(gather.traces, self.hop)
        # The mute at the end of each block keeps all that the true one does.
        rough = power * self._weights[1:].max(axis=1) * (mute.weights(gather.offsets, self.times[1:]) if mute else 1)
        energies, live = rough.sum(axis=1), np.flatnonzero(power.any(axis=1))
        least = _SUSPECT * _shot_energy(energies)
        for trace in np.flatnonzero(energies > least):
            nearest = live[np.linalg.norm(gather.receivers[live] - gather.receivers[trace], axis=1).argsort()[:9]]
            if rough[trace, power[trace] > _LOUDER**2 / 4 * np.median(power[nearest], axis=0)].sum() > least:
                return True
        return False


def _spikes(shot: int, gather: Gather, mute: Mute | None, weights: _Weights) -> Iterator[_Spike]:
    """The bursts of a shot, if together they outweigh the rest of it; but for those that are small beside the worst."""
    if not weights.is_suspect(gather, mute):
        return
    # Bursts are sought before the mute, whose edge can leave a piece of an arrival standing alone on one trace.
    if not (bursts := find_bursts(gather, _LOUDER, whole_traces=True)):
        return
    rest = gather.traces * (mute.weights(gather.offsets, gather.times) if mute else 1)
    alone = np.zeros((len(bursts), rest.shape[1]))
    for row, burst in zip(alone, bursts, strict=True):
        row[burst.samples] = rest[burst.trace, burst.samples]
        rest[burst.trace, burst.samples] = 0
    energies, others = weights.energies(alone), _shot_energy(weights.energies(rest))
    if energies.sum() > others > 0:
        for row, burst, energy in zip(alone, bursts, energies, strict=True):
            if energy >= min(others, energies.max() / 2):
                yield _Spike(energy / others, shot, burst.trace, gather.times[np.abs(row).argmax()])


def _shot_energy(energies: Array) -> float:
    """The sum over traces, in which the few loudest count no more than the next."""
    live = np.sort(energies[energies > 0])
    return float(np.minimum(live, live[max(len(live) // 2, len(live) - 1 - _LOUDEST_TRACES)]).sum()) if len(live) else 0
