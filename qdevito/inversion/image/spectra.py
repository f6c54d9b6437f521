"""Local spectra of an image against temporal frequency, and the slope of their logarithm."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.processing.tapers import ramp


def tapers(depths: Array, centres: Array, length: float, flat: float = 0.5) -> Array:
    """Tukey windows (depths, centres) of `length` (m), flat over the fraction `flat` of it."""
    distance = np.abs(depths[:, None] - centres) / (length / 2)
    return ramp(distance, 1, flat)


def image_times(velocity: Array, cos_dip: Array | float, step: float, angles: Array) -> Array:
    """The time (s; angles, x, [y,] z) over which a wavelet is spread down each trace.

    Frequency f images at the vertical wavenumber 4πf cos(dip) cos(angle) / velocity. Transforming against this time
    instead of depth undoes all three stretches at once, even where they vary within a window.
    """
    rate = 2 * step * cos_dip / velocity.astype(np.float64)
    return np.multiply.outer(np.cos(np.radians(angles)), np.cumsum(rate, axis=-1) - rate / 2)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Transforms against `times`, under each of `tapers`, at evenly spaced `frequencies` (Hz).

    Power is averaged over `traces` (an odd number for each lateral axis). Images are (angles, x, [y,] z), and windows
    (angles, x, [y,] centres).
    """

    times: Array
    tapers: Array
    frequencies: Array
    traces: tuple[int, ...]

    @property
    def regression(self) -> Array:
        """The weights (s) that increment log amplitudes into t*: their least-squares slope against πf."""
        centred = self.frequencies - self.frequencies.mean()
        return np.asarray(centred / (np.pi * centred @ centred))

    def power(self, image: Array) -> Array:
        """The power (frequencies, windows…)."""
        return np.array([self.average(np.abs(self._transform(image * phasor)) ** 2) for phasor in self._phasors()])

    def adjoint(self, image: Array, by_power: Array) -> Array:
        """The derivative by the image of Σ `by_power` · power."""
        derivative = np.zeros(image.shape)
        for phasor, weights in zip(self._phasors(), by_power, strict=True):
            spectrum = 2 * self.average(weights) * self._transform(image * phasor)
            derivative += (_product(spectrum.conj(), self.tapers.T) * phasor).real
        return derivative

    def average(self, windows: Array) -> Array:
        """The mean over neighbouring traces; it is its own transpose."""
        for axis, count in enumerate(self.traces, start=-1 - len(self.traces)):
            windows = ndimage.convolve1d(windows, np.full(count, 1 / count), axis, mode="constant")
        return windows

    def _transform(self, image: Array) -> Array:
        return _product(image, self.tapers)

    def _phasors(self) -> Iterator[Array]:
        first, second = self.frequencies[:2]
        phasor, increment = (
            np.exp(-2j * np.pi * first * self.times),
            np.exp(-2j * np.pi * (second - first) * self.times),
        )
        for _ in self.frequencies:
            yield phasor
            phasor *= increment


def _product(traces: Array, matrix: Array) -> Array:
    return np.reshape(traces.reshape(-1, len(matrix)) @ matrix, (*traces.shape[:-1], -1))
