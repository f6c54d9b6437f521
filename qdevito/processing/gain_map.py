"""A gain that varies with time and frequency, and the zero-phase filter that applies it to traces."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.seismic import Survey


@dataclass(frozen=True, eq=False)
class GainMap:
    """A gain in `decibels`, as (the record's `times` (s), `frequencies` (Hz)). Both axes are evenly spaced."""

    times: Array
    frequencies: Array
    decibels: Array

    def at(self, times: Array, frequencies: Array) -> Array:
        """The gain (dB) as (`times`, `frequencies`), held beyond the ends of both axes."""
        rows = np.array([np.interp(frequencies, self.frequencies, row) for row in self.decibels])
        return np.transpose([np.interp(times, self.times, column) for column in rows.T])

    def apply(self, traces: Array, survey: Survey) -> Array:
        """`traces` (receivers, samples) with this gain."""
        hop = (self.times[1] - self.times[0]) / survey.sample_interval if len(self.times) > 1 else survey.samples
        position = np.interp(survey.times, self.times, np.arange(len(self.times)))
        margin = round(2 * hop)
        traces = traces.astype(np.result_type(traces, np.float32), copy=False)
        result = np.pad(traces, [(0, 0), (margin, margin)])
        for index, decibels in enumerate(self.decibels):
            # Windows that add up to one, each filtered by its own time's gain.
            (inside,) = np.nonzero(np.abs(position - index) < 1)
            if not decibels.any() or not len(inside):
                continue
            first, stop = inside[0], inside[-1] + 1
            window = np.cos(np.pi / 2 * (position[first:stop] - index)) ** 2
            length = stop - first + 2 * margin
            size = fft.next_fast_len(length, True)
            frequencies = fft.rfftfreq(size, survey.sample_interval)
            change = 10 ** (np.interp(frequencies, self.frequencies, decibels) / 20) - 1
            change = change * np.exp(-2j * np.pi * frequencies * margin * survey.sample_interval)
            spectra = fft.rfft(traces[:, first:stop] * window.astype(traces.dtype), size)
            result[:, first : first + length] += fft.irfft(spectra * change.astype(spectra.dtype), size)[:, :length]
        return result[:, margin : margin + survey.samples]
