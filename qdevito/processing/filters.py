"""DC removal, zero-phase tapers in frequency, and the gapped prediction-error filter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.processing.tapers import ramp

# A low cut passes everything from this multiple of its frequency, and a high cut up to this one.
LOW_PASSES, HIGH_PASSES = 2.0, 0.8


def remove_dc(traces: Array) -> Array:
    """Each trace less its median, which spikes and clipped arrivals do not bias. Muted or padded ends stay zero."""
    result = traces.copy()
    for trace in result:
        if len(recorded := np.flatnonzero(trace)):
            trace[recorded[0] : recorded[-1] + 1] -= np.median(trace[recorded[0] : recorded[-1] + 1])
    return result


def cut_band(traces: Array, interval: float, low: float | None = None, high: float | None = None) -> Array:
    """Remove everything below `low` and above `high` (Hz) from `traces` sampled every `interval` (s)."""
    from scipy import fft

    samples = traces.shape[1]
    # Continued smoothly and faded out, since a step at the ends would spread strong swell over every frequency.
    padded = np.pad(traces, ((0, 0), (samples, samples)), "reflect", reflect_type="odd")
    fade = ramp(np.arange(3 * samples), 0, samples).astype(traces.dtype)
    size = fft.next_fast_len(3 * samples, real=True)
    spectra, frequencies = fft.rfft(padded * (fade * fade[::-1]), size), fft.rfftfreq(size, interval)
    if low is not None:
        spectra *= ramp(frequencies, low, LOW_PASSES * low)
    if high is not None:
        spectra *= ramp(frequencies, high, HIGH_PASSES * high)
    return np.ascontiguousarray(fft.irfft(spectra, size)[:, samples : 2 * samples])


@dataclass(frozen=True)
class Prediction:
    """A gapped prediction-error filter (predictive deconvolution).

    It removes ghosts and multiples that lag by between `gap` and `gap` + `length` (s).
    `prewhitening` is the fraction by which the autocorrelation's peak is raised.
    """

    gap: float
    length: float
    prewhitening: float = 0.001

    def __post_init__(self) -> None:
        if not (0 < self.gap < np.inf and 0 < self.length < np.inf and 0 <= self.prewhitening <= 1):
            raise InputError(f"{self}: give a positive gap and length in seconds, and a prewhitening from 0 to 1.")

    def lags(self, interval: float, samples: int) -> tuple[int, int]:
        """The gap and the length in samples, for traces with this number of `samples`, `interval` (s) apart."""
        gap, length = round(self.gap / interval), round(self.length / interval)
        if min(gap, length) < 1 or gap + length > samples:
            raise InputError(
                f"{self}: gap and length must each be a sample ({interval:g} s) or more, and together fit in the "
                f"traces' {samples * interval:g} s. They are in seconds, not in ms or samples."
            )
        return gap, length

    def design(self, gathers: Iterable[Array], interval: float, samples: int) -> Array:
        """The filter 1, 0, …, 0, −p₀, −p₁, … from the autocorrelation summed over every trace of `gathers`."""
        from scipy import fft, linalg

        gap, length = self.lags(interval, samples)
        size = fft.next_fast_len(samples + gap + length, real=True)
        power = np.zeros(size // 2 + 1)
        for traces in gathers:
            power += (np.abs(fft.rfft(traces.astype(np.float64), size)) ** 2).sum(axis=0)
        correlation = fft.irfft(power, size)
        if not correlation[0] > 0:
            raise InputError("Every trace is zero, so no prediction filter can be estimated.")
        column = np.r_[correlation[0] * (1 + self.prewhitening), correlation[1:length]]
        return np.asarray(np.r_[1, np.zeros(gap - 1), -linalg.solve_toeplitz(column, correlation[gap : gap + length])])


def convolve_causally(traces: Array, taps: Array) -> Array:
    """`traces` filtered by `taps`, the first of which has no lag."""
    from scipy import fft

    size = fft.next_fast_len(traces.shape[1] + len(taps), real=True)
    spectra = fft.rfft(traces, size) * fft.rfft(taps.astype(traces.dtype), size)
    return np.ascontiguousarray(fft.irfft(spectra, size)[:, : traces.shape[1]])
