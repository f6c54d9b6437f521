"""One depth step of a batch of fields, its transpose and its derivative.

The step is E u = lens(x) Σⱼ wⱼ(x) F⁻¹[Φⱼ F u]. The lens is exact for a vertical wave, and Φⱼ adds what obliquity does
in reference j (Stoffa et al. 1990; Kessinger 1992; Shen 2016).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdevito import fft
from qdevito.arrays import Array
from qdevito.oneway import law, phase
from qdevito.oneway.references import BATCH
from qdevito.oneway.scheme import Scheme
from qdevito.oneway.window import Window
from qdevito.seismic import Model


class _Stage(NamedTuple):
    """A batch of references: two buffers (slownesses, terms, fields, frequencies, points) and the plan between them."""

    source: Array
    target: Array
    transform: Callable[[], None]
    real_source: Array
    real_target: Array


class Stepper:
    """Moves `field` (fields, frequencies, points) through the layers of `model`; layer n lies below level n.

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
        self._scheme, self._window, self._mode, self._by, self._threads = scheme, window, mode, by, threads
        slowness = window.layers(1 / model.velocity.astype(np.float64))
        inverse_q = window.layers(model.inverse_q.astype(np.float64))
        self._layers = [
            scheme.references.batches(s, q, by, scheme.dtype) for s, q in zip(slowness, inverse_q, strict=True)
        ]
        self._medium: tuple[Array, Array] = (
            slowness[:, None].astype(scheme.dtype),
            inverse_q[:, None].astype(scheme.dtype),
        )
        lateral, self._unfold = np.unique(window.wavenumbers_squared, return_inverse=True)
        self._lateral: Array = lateral.astype(scheme.dtype)
        shape = (*batch, window.points)
        self.field, self._spectrum, self._scratch = (fft.aligned_zeros(shape, scheme.complex_dtype) for _ in range(3))
        self._real_field, self._real_scratch = self.real(self.field), self.real(self._scratch)
        self._buffers = [fft.aligned_zeros((2 * BATCH, *shape), scheme.complex_dtype) for _ in range(2)]
        self._stages: dict[tuple[int, ...], _Stage] = {}
        self._to_spectrum = self._plan(self.field, self._spectrum, inverse=False)

    @property
    def transforms(self) -> int:
        """How many times one pass through every layer transforms the batch."""
        return sum(1 + sum(batch.weights[..., 0].size for batch in layer) for layer in self._layers)

    def real(self, fields: Array) -> Array:
        """A batch seen as real numbers (…, fields × frequencies, 2 × points)."""
        return fields.view(self._scheme.dtype).reshape(*fields.shape[:-3], -1, 2 * fields.shape[-1])

    def tune(self, frequencies: Array) -> None:
        """Prepare for `frequencies` (Hz): set `lens` (layers, frequencies, points), and `lens_slope`, its log's."""
        scheme, dz = self._scheme, self._window.grid.spacing[-1]
        delay_sign, loss_sign = phase.SIGNS[self._mode]
        column: Array = frequencies[:, None].astype(scheme.dtype)
        omega, log_frequency = 2 * np.pi * column, np.log(column / scheme.reference_frequency)
        lossy_omega = omega * np.minimum(1, scheme.cutoff / column)
        to_phase, to_growth = delay_sign * dz * omega, -loss_sign * dz * lossy_omega

        real, imaginary = law.slowness()(*self._medium, log_frequency)
        growth = to_growth * imaginary - self._window.damping.astype(scheme.dtype)
        self.lens = phase.polar(np.exp(growth, out=growth), to_phase * real)
        if self._by:
            real, imaginary = law.slowness(self._by)(*self._medium, log_frequency)
            self.lens_slope = np.empty_like(self.lens)
            self.lens_slope.real, self.lens_slope.imag = to_growth * imaginary, to_phase * real

        references = scheme.references
        ladder = (references.slownesses[:, None, None, None], references.inverse_q[:, None, None])
        real, imaginary = law.slowness()(ladder[0].astype(scheme.dtype), ladder[1].astype(scheme.dtype), log_frequency)
        growth, turn = phase.exponent(self._mode, omega * real + 1j * lossy_omega * imaginary, self._lateral)
        table = phase.polar(np.exp(dz * (growth - growth[..., :1])) / self._window.points, dz * (turn - turn[..., :1]))
        # The second term is the slope in 1/Q, which also serves as the derivative.
        table[:, 1:] = (table[:, 1:] - table[:, :1]) / (float(np.ptp(references.inverse_q)) or 1.0)
        self._table = table.take(self._unfold, axis=-1)[:, :, None]

    def down(self, layer: int, slope: Array | None = None) -> None:
        """Apply E to `field`. With `slope`, a `real` batch, then dE u = lens_slope · E u + lens · slope."""
        self._to_spectrum()
        for index, batch in enumerate(self._layers[layer]):
            stage = self._stage(batch.weights.shape[:2])
            np.multiply(self._table[batch.slownesses, : batch.weights.shape[1]], self._spectrum, out=stage.source)
            stage.transform()
            self._blend(stage.real_target, batch.weights, self._real_field, index)
            if slope is not None and batch.slopes is not None:
                self._blend(stage.real_target[:, -batch.slopes.shape[1] :], batch.slopes, slope, index)
        self.field *= self.lens[layer]

    def up(self, layer: int, slope: Array | None = None) -> Array | None:
        """Apply the plain transpose of E to `field`. With `slope`, return Re Σ field · lens · slope at each point."""
        np.multiply(self.field, self.lens[layer], out=self._scratch)
        for index, batch in enumerate(self._layers[layer]):
            stage = self._stage(batch.weights.shape[:2])
            np.multiply(batch.weights[:, :, None], self._real_scratch, out=stage.real_source)
            stage.transform()
            np.multiply(stage.target, self._table[batch.slownesses, : batch.weights.shape[1]], out=stage.target)
            terms = stage.target.reshape(-1, *self.field.shape)
            if index == 0:
                np.add(terms[0], terms[1] if len(terms) > 1 else 0, out=self.field)
            for term in terms[0 if index else 2 :]:
                self.field += term
        self._to_spectrum()
        np.copyto(self.field, self._spectrum)
        return None if slope is None else real_product(self._real_scratch, slope)

    def _blend(self, fields: Array, weights: Array, out: Array, index: int) -> None:
        np.einsum("stbp,stp->bp", fields, weights, out=self._real_scratch if index else out)
        if index:
            out += self._real_scratch

    def _stage(self, shape: tuple[int, ...]) -> _Stage:
        if shape not in self._stages:
            source, target = (b[: shape[0] * shape[1]].reshape(*shape, *self.field.shape) for b in self._buffers)
            transform = self._plan(source, target, inverse=True)
            self._stages[shape] = _Stage(source, target, transform, self.real(source), self.real(target))
        return self._stages[shape]

    def _plan(self, source: Array, target: Array, inverse: bool) -> Callable[[], None]:
        sizes = self._window.sizes
        source, target, axes = source.reshape(-1, *sizes), target.reshape(-1, *sizes), range(1, len(sizes) + 1)
        return fft.plan(source, target, axes, inverse=inverse, backend=self._scheme.backend, threads=self._threads)


def real_product(first: Array, second: Array) -> Array:
    """Re Σ first · second at each point, for two `real` batches."""
    products = np.einsum("bp,bp->p", first, second)
    return np.asarray(products[::2] - products[1::2])
