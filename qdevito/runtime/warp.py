"""Resampling traces while mapping each frequency to another, with the exact transpose."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse import csr_array
from scipy.special import i0

from qdevito.arrays import Array

# A Kaiser–Bessel kernel this wide, on a spectrum sampled twice as densely as needed, interpolates it to 1e-7.
_WIDTH = 8
_SHAPE = np.pi * np.sqrt((0.75 * _WIDTH) ** 2 - 0.8)
# Samples to a batch of traces, which then stays in cache.
_BATCH = 1 << 17


class Sampling(NamedTuple):
    """`size` samples, `interval` (s) apart, from the time `start` (s)."""

    size: int
    interval: float
    start: float = 0.0

    @property
    def end(self) -> float:
        """The time (s) after the last sample."""
        return self.start + self.size * self.interval


class Warp:
    """The linear map Y(f) = gain(f) X(frequency(f)) between traces, which are the columns of its arguments.

    `stretch` bounds the derivative of `frequency` where `gain` is not zero, and `taper` multiplies the input samples.
    """

    def __init__(
        self,
        source: Sampling,
        target: Sampling,
        frequency: Callable[[Array], Array],
        gain: Callable[[Array], Array],
        stretch: float = 1.0,
        taper: Array | float = 1.0,
    ) -> None:
        self.source, self.target = source, target
        span = max(target.end, source.end * stretch) - min(target.start, source.start * stretch)
        self._periods = (
            fft.next_fast_len(max(source.size, _WIDTH), True) * 2,
            fft.next_fast_len(int(0.6 * span / target.interval) + 32, True) * 2,
        )
        size = self._periods[0]
        wanted = fft.rfftfreq(self._periods[1], target.interval)[:-1]
        gains = gain(wanted)
        wanted, gains = (values[: np.flatnonzero(gains).max(initial=0) + 1] for values in (wanted, gains))
        given = frequency(wanted)
        position = (given * source.interval * size)[:, None]
        bins = np.floor(position).astype(int) + np.arange(1 - _WIDTH // 2, _WIDTH // 2 + 1)
        kernel = i0(_SHAPE * np.sqrt(np.maximum(0, 1 - (2 * (position - bins) / _WIDTH) ** 2)))
        middle = (source.size - 1) / 2
        phase = wanted * target.start - given * (source.start + middle * source.interval)
        weights = kernel * np.exp(2j * np.pi * (phase[:, None] + bins * middle / size))
        weights *= (gains * source.interval / target.interval * (given * source.interval < 0.5))[:, None]
        root = np.sqrt(_SHAPE**2 - (np.pi * _WIDTH * (np.arange(source.size) - middle) / size) ** 2)
        self._scale = (taper * root / np.sinh(root) / _WIDTH)[:, None]
        # A real trace's spectrum beyond zero and Nyquist is the conjugate of that within.
        folded = np.minimum(bins % size, -bins % size)
        rows = np.broadcast_to(np.arange(len(bins))[:, None], bins.shape)
        direct = bins % size <= size // 2
        shape = (len(bins), folded.max() + 1)
        self._matrices = [csr_array((weights[part], (rows[part], folded[part])), shape) for part in (direct, ~direct)]

    def apply(self, traces: Array) -> Array:
        """From the source's sampling to the target's."""
        direct, conjugate = (matrix.astype(np.result_type(traces, 1j)) for matrix in self._matrices)

        def batch(part: Array) -> Array:
            spectrum = fft.rfft(part * self._scale.astype(part.dtype), self._periods[0], axis=0)[: direct.shape[1]]
            mapped = direct @ spectrum + conjugate @ spectrum.conj()
            return np.asarray(fft.irfft(mapped, self._periods[1], axis=0)[: self.target.size])

        return self._in_batches(batch, traces, self.target.size)

    def transpose(self, traces: Array) -> Array:
        """The exact transpose of `apply`."""
        direct, conjugate = (matrix.conj().T.astype(np.result_type(traces, 1j)) for matrix in self._matrices)

        def batch(part: Array) -> Array:
            mapped = fft.rfft(part, self._periods[1], axis=0, norm="forward")[: direct.shape[1]]
            # An inverse real transform counts every bin twice, but for zero and Nyquist.
            mapped[0] = mapped[0].real / 2
            spectrum = direct @ mapped + (conjugate @ mapped).conj()
            spectrum[:: self._periods[0] // 2] *= 2
            whole = fft.irfft(spectrum, self._periods[0], axis=0, norm="forward")
            return np.asarray(whole[: self.source.size] * self._scale.astype(part.dtype))

        return self._in_batches(batch, traces, self.source.size)

    def _in_batches(self, batch: Callable[[Array], Array], traces: Array, count: int) -> Array:
        result = np.empty((count, traces.shape[1]), traces.dtype)
        width = max(16, _BATCH // max(self._periods) // 16 * 16)
        for first in range(0, traces.shape[1], width):
            result[:, first : first + width] = batch(traces[:, first : first + width])
        return result
