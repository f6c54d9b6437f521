"""Source wavelets."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, warn


class Wavelet:
    """A source time function: `samples` taken every `sample_interval` (s), the first at time zero."""

    def __init__(self, samples: ArrayLike, sample_interval: float) -> None:
        self.samples: Array = np.array(samples, np.float64)
        self.sample_interval = float(sample_interval)
        if self.samples.ndim != 1 or self.samples.size < 2:
            raise InputError(f"The wavelet has shape {self.samples.shape}: give one row of two or more samples.")
        if not np.isfinite(self.samples).all() or not self.samples.any():
            raise InputError("The wavelet is all zero or holds NaN: give finite samples, some of them not zero.")
        if not 0 < self.sample_interval < np.inf:
            raise InputError(f"The wavelet's sample_interval = {sample_interval:g}: give a positive time in seconds.")

    @property
    def times(self) -> Array:
        """The time (s) of each sample."""
        return self.sample_interval * np.arange(self.samples.size)

    def spectrum(self, frequencies: ArrayLike) -> Array:
        """S(f) = ∫ s(t) exp(−2πift) dt at any `frequencies` (Hz); zero beyond the wavelet's Nyquist frequency."""
        cycles = np.asarray(frequencies, np.float64) * self.sample_interval
        total = np.polyval(self.samples[::-1], np.exp(-2j * np.pi * cycles))
        return np.where(np.abs(cycles) <= 0.5, total * self.sample_interval, 0)

    @cached_property
    def _amplitudes(self) -> tuple[Array, Array]:
        size = max(1 << 16, 4 * self.samples.size)
        amplitudes = np.abs(np.fft.rfft(self.samples, size))
        return np.fft.rfftfreq(size, self.sample_interval), amplitudes / amplitudes.max()

    @property
    def peak_frequency(self) -> float:
        """Where the amplitude spectrum peaks (Hz), to three figures; its centroid, if the peak is at zero."""
        frequencies, amplitudes = self._amplitudes
        peak = frequencies[amplitudes.argmax()] or np.average(frequencies, weights=amplitudes**2)
        return float(f"{peak:.3g}")

    def band(self, level: float = 0.03) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which the amplitude reaches `level` times its peak."""
        frequencies, amplitudes = self._amplitudes
        inside = frequencies[amplitudes >= level]
        return float(inside[0]), float(inside[-1])


def ricker(frequency: float, delay: float | None = None) -> Wavelet:
    """A Ricker wavelet of height 1 and peak `frequency` (Hz), centred at `delay` (s; 1.5 periods by default)."""
    return _pulse(lambda u: (1 - 2 * u**2) * np.exp(-(u**2)), frequency, delay)


def gaussian_derivative(frequency: float, delay: float | None = None) -> Wavelet:
    """The wavelet (in seconds) whose time derivative is `ricker(frequency, delay)`."""
    return _pulse(lambda u: u * np.exp(-(u**2)) / (np.pi * frequency), frequency, delay)


def _pulse(shape: Callable[[Array], Array], frequency: float, delay: float | None) -> Wavelet:
    if not 0 < frequency < np.inf:
        raise InputError(f"wavelet frequency = {frequency:g}: give a positive frequency in Hz.")
    if frequency < 0.1:
        raise InputError(f"wavelet frequency = {frequency:g} looks like kHz: multiply by 1000 to get Hz.")
    delay = 1.5 / frequency if delay is None else delay
    if not 0 <= delay < np.inf:
        raise InputError(f"wavelet delay = {delay:g}: give a time in seconds that is not negative.")
    if delay * frequency > 200:
        raise InputError(f"wavelet delay = {delay:g} looks like ms: divide by 1000 to get seconds.")
    if delay * frequency < 0.9:
        warn(f"wavelet delay = {delay:g} s cuts off the start of the wavelet: use {1 / frequency:.3g} s or more.")
    interval = 1 / (32 * frequency)
    times = np.arange(0, delay + 2 / frequency, interval)
    return Wavelet(shape(np.pi * frequency * (times - delay)), interval)
