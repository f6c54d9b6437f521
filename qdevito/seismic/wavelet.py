"""Source wavelets."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError

# In samples.
_LONGEST_SHIFT = 1_000_000


class Wavelet:
    """A source time function: `samples` taken every `sample_interval` (s), the first at `start_time` (s).

    Time zero is that of the traces. A zero-phase wavelet is centred on it, and so has a negative `start_time`.
    """

    def __init__(self, samples: ArrayLike, sample_interval: float, start_time: float = 0.0) -> None:
        self.samples: Array = np.array(samples, np.float64)
        self.sample_interval = float(sample_interval)
        self.start_time = float(start_time)
        if self.samples.ndim != 1 or self.samples.size < 2:
            raise InputError(f"The wavelet has shape {self.samples.shape}: give one row of two or more samples.")
        if not np.isfinite(self.samples).all() or not self.samples.any():
            raise InputError("The wavelet is all zero or holds NaN: give finite samples, some of them not zero.")
        if not 0 < self.sample_interval < np.inf:
            raise InputError(f"The wavelet's sample_interval = {sample_interval:g}: give a positive time in seconds.")
        if not abs(self.start_time) < _LONGEST_SHIFT * self.sample_interval:
            raise InputError(f"The wavelet's start_time = {start_time:g}: give its first sample's time, in seconds.")

    @property
    def times(self) -> Array:
        """The time (s) of each sample."""
        return self.start_time + self.sample_interval * np.arange(self.samples.size)

    def spectrum(self, frequencies: ArrayLike) -> Array:
        """S(f) = ∫ s(t) exp(−2πift) dt at any `frequencies` (Hz); zero beyond the wavelet's Nyquist frequency."""
        cycles = np.asarray(frequencies, np.float64) * self.sample_interval
        total = np.polyval(self.samples[::-1], np.exp(-2j * np.pi * cycles))
        total = total * np.exp(-2j * np.pi * cycles * (self.start_time / self.sample_interval))
        return np.where(np.abs(cycles) <= 0.5, total * self.sample_interval, 0)

    @cached_property
    def _amplitudes(self) -> tuple[Array, Array]:
        size = max(1 << 16, 4 * self.samples.size)
        amplitudes = np.abs(np.fft.rfft(self.samples, size))
        return np.fft.rfftfreq(size, self.sample_interval), amplitudes / amplitudes.max()

    @property
    def peak_frequency(self) -> float:
        """Where the amplitude spectrum peaks (Hz), to three figures; its centroid, if the peak is at zero.

        The flat top of an Ormsby wavelet has no peak but its ripples, and gives its middle.
        """
        frequencies, amplitudes = self._amplitudes
        peak = frequencies[amplitudes.argmax()] or np.average(frequencies, weights=amplitudes**2)
        # Wavelets that start at zero keep the peak that version 0.1 gave, since models refer their velocity to it.
        if self.start_time:
            low, high = self.band(0.95)
            top = amplitudes[(frequencies >= low) & (frequencies <= high)]
            if top.min() > 0.9 and high - low > 0.5 * np.ptp(self.band(0.5)):
                peak = (low + high) / 2
        return float(f"{peak:.3g}")

    def band(self, level: float = 0.03) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which the amplitude reaches `level` times its peak."""
        frequencies, amplitudes = self._amplitudes
        inside = frequencies[amplitudes >= level]
        return float(inside[0]), float(inside[-1])


class UnknownWavelet(Wavelet):
    """Stands in a survey that was given no wavelet. It is a spike, so its band is all that the traces can hold."""

    def __init__(self, sample_interval: float) -> None:
        super().__init__([1, 0], sample_interval)


class FlatWavelet(Wavelet):
    """What a migration takes for an unknown wavelet: a short zero-phase Ormsby wavelet with these `corners` (Hz)."""

    def __init__(self, corners: Sequence[float]) -> None:
        super().__init__(*_trapezoid(corners, half_length=1))
        self.corners = list(corners)


def ricker(frequency: float, delay: float | None = None) -> Wavelet:
    """A Ricker wavelet of height 1 and peak `frequency` (Hz), centred at `delay` (s; 1.5 periods by default).

    With `delay=0` it is zero-phase: it is centred on time zero, and its first half lies at negative times.
    """
    return _pulse(lambda u: (1 - 2 * u**2) * np.exp(-(u**2)), frequency, delay)


def gaussian_derivative(frequency: float, delay: float | None = None) -> Wavelet:
    """The wavelet (in seconds) whose time derivative is `ricker(frequency, delay)`."""
    return _pulse(lambda u: u * np.exp(-(u**2)) / (np.pi * frequency), frequency, delay)


def ormsby(corners: Sequence[float], delay: float = 0.0) -> Wavelet:
    """An Ormsby wavelet of height 1, whose amplitude spectrum is a trapezoid.

    It lasts 2 / w seconds to each side of its centre, where w is the width (Hz) of the narrower slope.

    Args:
        corners: Four frequencies (Hz). The spectrum rises from the first to the second, is flat up to the third, and
            falls to zero at the fourth.
        delay: The time (s) of its centre. At 0 it is zero-phase.

    Raises:
        InputError: If the corners do not rise, or a slope is too steep for a wavelet of useful length.
    """
    values = np.asarray(corners, np.float64)
    if values.shape != (4,) or not 0 <= values[0] < values[1] <= values[2] < values[3] < np.inf:
        raise InputError(
            f"wavelet corners = {values.tolist()}: give four rising frequencies in Hz, such as [6, 10, 50, 65]."
        )
    if values[3] < 0.3:
        raise InputError(f"wavelet corners = {values.tolist()} look like kHz: multiply by 1000 to get Hz.")
    if min(np.diff(values)[::2]) < values[3] / 1000:
        raise InputError(
            f"wavelet corners = {values.tolist()}: so steep a slope rings for thousands of periods. Make both slopes "
            f"{values[3] / 1000:.3g} Hz wide or more."
        )
    _check_delay(delay, (values[1] + values[2]) / 2)
    samples, interval, start_time = _trapezoid(values.tolist(), half_length=2)
    return Wavelet(samples, interval, start_time + delay)


def _trapezoid(corners: Sequence[float], half_length: float) -> tuple[Array, float, float]:
    """The samples, interval and start time of a zero-phase wavelet with a trapezoid for its spectrum.

    Its tails are tapered off at `half_length` over the width of the narrower slope.
    """
    first, second, third, last = corners
    interval = 1 / (12 * last)
    count = int(half_length / min(second - first, last - third) / interval)
    times = interval * np.arange(-count, count + 1)

    def low_pass(passes: float, stops: float) -> Array:
        return np.asarray((passes + stops) * np.sinc((passes + stops) * times) * np.sinc((stops - passes) * times))

    taper = np.sin(np.pi * np.minimum(1 - np.abs(times) / times[-1], 0.5)) ** 2
    samples = (low_pass(third, last) - low_pass(first, second)) * taper
    # Tapering leaves a little at zero frequency, which a source must not have.
    samples -= taper * samples.sum() / taper.sum()
    return samples / samples.max(), interval, float(times[0])


def _pulse(shape: Callable[[Array], Array], frequency: float, delay: float | None) -> Wavelet:
    if not 0 < frequency < np.inf:
        raise InputError(f"wavelet frequency = {frequency:g}: give a positive frequency in Hz.")
    if frequency < 0.1:
        raise InputError(f"wavelet frequency = {frequency:g} looks like kHz: multiply by 1000 to get Hz.")
    delay = 1.5 / frequency if delay is None else delay
    _check_delay(delay, frequency)
    interval = 1 / (32 * frequency)
    # From a delay of 0.9 periods on, what lies before time zero is under 0.6 % of a Ricker wavelet's height.
    early = round((1.5 / frequency - delay) / interval) if delay * frequency < 0.9 else 0
    times = np.append(interval * np.arange(-early, 0), np.arange(0, delay + 2 / frequency, interval))
    return Wavelet(shape(np.pi * frequency * (times - delay)), interval, times[0])


def _check_delay(delay: float, frequency: float) -> None:
    if not 0 <= delay < np.inf:
        raise InputError(f"wavelet delay = {delay:g}: give a time in seconds that is not negative; 0 is zero phase.")
    if delay * frequency > 200:
        raise InputError(f"wavelet delay = {delay:g} looks like ms: divide by 1000 to get seconds.")
