"""One depth step of a batch of fields, its transpose and its derivative.

The step is E u = lens(x) Σⱼ wⱼ(x) F⁻¹[Φⱼ F u]. The thin lens is exact for a vertical wave, and Φⱼ corrects for
obliquity in reference j (Stoffa et al. 1990; Kessinger 1992; Shen 2016).
"""

from functools import partial

import numpy as np

from qdevito import fft
from qdevito.arrays import Array
from qdevito.backend.native import usable_threads
from qdevito.oneway import law, phase
from qdevito.oneway.loops import address, loops, record
from qdevito.oneway.scheme import Scheme
from qdevito.oneway.window import Window
from qdevito.seismic import Model


class Stepper:
    """Moves batches (fields, frequencies, points) through the layers of `model`; layer n lies below level n.

    With `by`, "s" or "q", it can also give each step's derivative by the layer's slowness or 1/Q.
    """

    def __init__(
        self,
        scheme: Scheme,
        window: Window,
        model: Model,
        mode: phase.Mode,
        batch: tuple[int, int],
        by: str | None = None,
        threads: int = 1,
    ) -> None:
        self._scheme, self._window, self._mode, self._by = scheme, window, mode, by
        slowness = window.layers(1 / model.velocity.astype(np.float64))
        inverse_q = window.layers(model.inverse_q.astype(np.float64))
        blends = [scheme.references.blend(s, q, by, scheme.dtype) for s, q in zip(slowness, inverse_q, strict=True)]
        self._counts = [len(blend.references) for blend in blends]
        self._layers = [record(index, len(blend.references), *blend) for index, blend in enumerate(blends)]
        self._medium: tuple[Array, Array] = (
            slowness[:, None].astype(scheme.dtype),
            inverse_q[:, None].astype(scheme.dtype),
        )
        lateral, self._unfold = np.unique(window.wavenumbers_squared, return_inverse=True)
        self._lateral: Array = lateral.astype(scheme.dtype)

        self.shape, rows = (*batch, window.points), batch[0] * batch[1]
        self._plans = fft.direct_plans(window.sizes, scheme.complex_dtype, scheme.backend)
        threads = usable_threads(threads)
        self._threads = min(threads, rows)
        self._loops = loops(scheme.dtype, self._threads > 1)
        self._scratch = fft.aligned_zeros(
            (3, self._threads if self._plans else rows, *window.sizes), scheme.complex_dtype
        )
        if self._plans is None:
            spectrum, self._source, self._target = self._scratch
            plan = partial(fft.plan, axes=range(1, spectrum.ndim), backend=scheme.backend, threads=threads)
            self._to_spectrum, self._from_spectrum = plan(self._source, spectrum), plan(spectrum, self._target)
            self._inverse = plan(self._source, self._target, inverse=True)

    @property
    def transforms(self) -> int:
        """How many times one pass through every layer transforms the batch."""
        return sum(1 + count for count in self._counts)

    def zeros(self, *counts: int) -> Array:
        """A batch of zeros, or an array of that many: every batch that the steps take must lie in one."""
        return fft.aligned_zeros((*counts, *self.shape), self._scheme.complex_dtype)

    def set_frequencies(self, frequencies: Array) -> None:
        """Prepare for `frequencies` (Hz)."""
        scheme, dz = self._scheme, self._window.grid.spacing[-1]
        delay_sign, loss_sign = phase.SIGNS[self._mode]
        column: Array = frequencies[:, None].astype(scheme.dtype)
        omega, log_frequency = 2 * np.pi * column, np.log(column / scheme.reference_frequency)
        lossy_omega = omega * np.minimum(1, scheme.cutoff / column)
        undone: Array = scheme.undone(frequencies)[: len(self._layers), :, None].astype(scheme.dtype)
        to_phase, to_growth = delay_sign * dz * omega, -loss_sign * dz * omega * undone

        real, imaginary = law.slowness()(*self._medium, log_frequency)
        growth = to_growth * imaginary - self._window.damping.astype(scheme.dtype)
        lens, log_lens_derivative = phase.polar(np.exp(growth, out=growth), to_phase * real), None
        if self._by:
            real, imaginary = law.slowness(self._by)(*self._medium, log_frequency)
            log_lens_derivative = np.empty_like(lens)
            log_lens_derivative.real, log_lens_derivative.imag = to_growth * imaginary, to_phase * real

        references = scheme.references
        media = (references.slownesses[:, None, None, None], references.inverse_q[:, None, None])
        real, imaginary = law.slowness()(media[0].astype(scheme.dtype), media[1].astype(scheme.dtype), log_frequency)
        growth, phase_rate = phase.exponent(self._mode, omega * real + 1j * lossy_omega * imaginary, self._lateral)
        table = phase.polar(
            np.exp(dz * (growth - growth[..., :1])) / self._window.points, dz * (phase_rate - phase_rate[..., :1])
        )
        # The second term is the divided difference in 1/Q, which also serves as the derivative.
        table[:, 1:] = (table[:, 1:] - table[:, :1]) / (float(np.ptp(references.inverse_q)) or 1.0)
        sizes = (self.shape[0] * self.shape[1], *self.shape[1:], self._threads)
        arrays = (table.take(self._unfold, axis=-1), lens, log_lens_derivative, self._scratch)
        self._batch = record(*sizes, *arrays, *(self._plans or (0, 0, 0)))

    def down(self, layer: int, above: Array, below: Array, derivative: Array | None = None) -> None:
        """Set `below`, which may be `above`, to E `above`; and `derivative` to that of E by the parameter."""
        if self._plans:
            self._loops.down(self._batch, self._layers[layer], address(above), address(below), address(derivative))
            return
        self._source[...] = above.reshape(self._source.shape)
        self._to_spectrum()
        for stage in range(self._counts[layer] + 1):
            if stage:
                self._inverse()
            self._loops.down_stage(self._batch, self._layers[layer], stage, address(below), address(derivative))

    def up(self, layer: int, field: Array) -> None:
        """Apply the plain transpose of E to `field`."""
        if self._plans:
            self._loops.up(self._batch, self._layers[layer], address(field))
            return
        for stage in range(self._counts[layer] + 1):
            if stage:
                self._inverse()
            self._loops.up_stage(self._batch, self._layers[layer], stage, address(field))
        self._from_spectrum()
        field[...] = self._target.reshape(self.shape)
