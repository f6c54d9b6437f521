"""What each event gains on its way down and up, and the time-variant stabiliser that limits that."""

from dataclasses import replace

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.compensation.gain import DECIBELS, Losses
from qdevito.runtime.stabilisers import SpectralFilter, Stabiliser, TimeVariant, Tukey
from qdevito.seismic import Wavelet

# How many reflection times, points on each path, and frequencies are sampled; and the most columns that are followed.
_EVENTS, _POINTS, _FREQUENCIES, _COLUMNS = 24, 64, 20, 8
# A wavelet is under way for this many periods before its centre.
_LEAD = 1.5
# Events are followed to this many times the two-way time of the model's bottom.
_LATEST = 16


def departure(wavelet: Wavelet) -> float:
    """The record's time (s) from which travel times count: the wavelet's centre, or the start of a long one."""
    energy = np.cumsum(wavelet.samples**2)
    onset = wavelet.times[np.searchsorted(energy, 0.01 * energy[-1])]
    centre = np.average(wavelet.times, weights=wavelet.samples**2)
    return float(min(centre, onset + _LEAD / wavelet.peak_frequency))


class Paths:
    """Vertical paths from the model's top to a reflector and back. Below the model, its deepest rock goes on."""

    def __init__(self, losses: Losses, wavelet: Wavelet) -> None:
        self._losses, self._wavelet, self._start = losses, wavelet, departure(wavelet)
        self._bottoms = np.cumsum(losses.crossing, axis=1)
        self._deepest = float(self._bottoms[:, -1].max())
        self._events = self._deepest * np.arange(1, _EVENTS + 1) / _EVENTS
        #: The record's time (s) of the latest vertical echo from the model's bottom.
        self.last_echo = self._start + self._deepest
        rate = losses.columns.growth(wavelet.peak_frequency)
        self._power = float(np.log2(losses.columns.growth(2 * wavelet.peak_frequency).max() / rate.max()))
        # The columns that lose most for some event set the limit: by frequency, or by wavenumber.
        cells = self._cells(np.arange(len(rate)), self._events)
        rates = (rate, rate * losses.columns.velocity**self._power)
        lossiest = np.unique([each[cells].sum(axis=-1).argmax(axis=0) for each in rates])
        self._columns = lossiest[:: 1 + (len(lossiest) - 1) // _COLUMNS]

    def gain(self, stabiliser: Stabiliser | None, times: Array, frequencies: Array) -> Array:
        """The gain (dB) on the lossiest path, by the record's `times` (s) and `frequencies` (Hz).

        Without a `stabiliser`, all the loss is undone.
        """
        window, damping = stabiliser.spectral_filter(self._losses.extremes) if stabiliser else SpectralFilter()
        travel_times = np.maximum(times - self._start, 0)
        cells, rock = self._cells(self._columns, travel_times), self._losses.columns
        gains = np.zeros((len(times), len(frequencies)))
        for index in np.flatnonzero(frequencies):
            k, rates = 2 * np.pi * frequencies[index] / rock.velocity, rock.growth(frequencies[index])
            if window:
                rates = rates * (window.loss or window.function)(k)
            if damping:
                rates = rates - damping(k)
            rates = rates[cells]
            if isinstance(stabiliser, TimeVariant):
                rates *= stabiliser.undone(k[cells], _points(travel_times))
            gains[:, index] = DECIBELS * rates.mean(axis=-1).max(axis=0) * travel_times
        return gains

    def time_of_loss(self, loss: float, frequency: float) -> float:
        """The record's time (s) by which `frequency` (Hz) has lost `loss` (dB) on the lossiest path."""
        lost = np.maximum.accumulate(self.gain(None, self._start + self._events, np.array([frequency]))[:, 0])
        if loss > lost[-1]:  # Later events are oblique or multiple, in the same rock.
            return self._start + self._deepest * loss / float(lost[-1])
        return self._start + float(np.interp(loss, [0, *lost], [0, *self._events]))

    def limit(self, gain: float) -> TimeVariant:
        """The stabiliser under which no frequency of any event gains more than `gain` (dB)."""
        rock, peak = self._losses.columns, self._wavelet.peak_frequency
        wavenumber = 2 * np.pi * peak / float(rock.velocity.mean())
        rates = rock.growth(wavenumber * rock.velocity / (2 * np.pi))
        times = self._deepest * np.linspace(0, 1, 2 * _EVENTS + 1)
        used = DECIBELS * self._most_gained(rates, times) / gain
        stabiliser = TimeVariant(
            band=Tukey(self._losses.whole_band),
            start=self._start,
            lead=_LEAD / peak,
            times=tuple(times.tolist()),
            used=tuple(used.tolist()),
            later_rate=float(used[-1]) / self._deepest,
            wavenumber=wavenumber,
            power=self._power,
        )
        # A wave's wavenumber falls as it enters faster rock, which lets it gain for longer than that allows for.
        for _ in range(8):
            if (excess := self._largest(stabiliser, self._events) / gain) <= 1.01:
                break
            scaled = tuple(excess * each for each in stabiliser.used)
            stabiliser = replace(stabiliser, used=scaled, later_rate=excess * stabiliser.later_rate)
        for _ in range(8):
            if (excess := self._largest(stabiliser, self._deepest * np.geomspace(1.2, _LATEST, 8)) / gain) <= 1.02:
                break
            stabiliser = replace(stabiliser, later_rate=excess**2 * stabiliser.later_rate)
        return stabiliser

    def _most_gained(self, rates: Array, travel_times: Array) -> Array:
        """The largest integral of `rates` (1/s, in the columns' cells) by each time, on the way to any event."""
        along = rates[self._cells(np.arange(len(rates)), self._events)]
        gained = (np.cumsum(along, axis=-1) * self._events[:, None] / _POINTS).max(axis=0)
        passed = np.linspace(0, 1, _POINTS + 1)
        by_event = zip(self._events, gained, strict=True)
        return np.asarray(np.max([np.interp(travel_times, end * passed, [0, *row]) for end, row in by_event], axis=0))

    def _largest(self, stabiliser: TimeVariant, travel_times: Array) -> float:
        top = self._wavelet.band()[1]
        return float(self.gain(stabiliser, self._start + travel_times, np.geomspace(top / 30, top, _FREQUENCIES)).max())

    def _cells(self, columns: Array, travel_times: Array) -> tuple[Array, Array]:
        """The indices (columns, events, points) of the cells that each event's path passes through."""
        times = _points(travel_times)
        two_way = 2 * np.minimum(times, travel_times[:, None] - times)
        depths = np.array([np.searchsorted(self._bottoms[column, :-1], two_way) for column in columns])
        return columns[:, None, None], depths


def _points(travel_times: Array) -> Array:
    """Evenly spread times (events, points) along each path."""
    return np.asarray(travel_times[:, None] * (np.arange(_POINTS) + 0.5) / _POINTS)
