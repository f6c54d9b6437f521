"""One task of a one-way migration: its image, and that image's derivative by the model, forward and adjoint."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.oneway.correlation import Correlation
from qdevito.oneway.phase import Mode
from qdevito.oneway.scheme import Part, Scheme
from qdevito.oneway.step import Stepper
from qdevito.oneway.surface import Stations
from qdevito.parallel import check_cancelled
from qdevito.processing.receiver_areas import receiver_areas
from qdevito.seismic import Data, Model, Mute
from qdevito.seismic.data import muted


class Migration:
    """The shots and frequencies of `part`, imaged at subsurface half-offsets of up to `offset_cells`.

    Results lie within the columns of the part's window. Derivatives are `by` slowness, "s", or 1/Q, "q".
    """

    def __init__(
        self,
        scheme: Scheme,
        part: Part,
        data: Data,
        mute: Mute | None,
        model: Model,
        offset_cells: int,
        mode: Mode = "compensate",
        by: str | None = None,
        threads: int = 1,
    ) -> None:
        self._scheme, self._part, self._mode, self._depth = scheme, part, mode, model.grid.shape[-1]
        survey, window, self._shots = scheme.survey, part.window, len(part.shots)
        self._stepper = Stepper(scheme, window, model, mode, (2 * self._shots, part.blocks.shape[1]), by, threads)
        self._sources = Stations(scheme, window, survey.sources[part.shots, None])
        self._receivers = Stations(scheme, window, [survey.receivers[shot] for shot in part.shots])
        self._top = min(self._sources.levels[0], self._receivers.levels[0])
        self._spectra = np.concatenate([_spectra(scheme, data, mute, shot, part.blocks) for shot in part.shots])
        self._correlation = Correlation(
            self._depth, self._shots * part.blocks.shape[1], window, offset_cells, scheme.dtype
        )

    def image(self) -> Array:
        """The image (offsets, x, [y,] z)."""
        field = self._stepper.zeros()
        sources, receivers = np.split(field, 2)
        for injections in self._blocks():
            field[...] = injections[self._top]
            for level in range(self._top, self._depth):
                if level > self._top:
                    self._stepper.down(level - 1, field, field)
                    if level in injections:
                        field += injections[level]
                self._correlation.add(level, sources, receivers)
        return self._part.window.crop(self._correlation.image())

    def linearised(self, change: Array) -> Array:
        """The change of the image for a `change` (x, [y,] z) of the parameter."""
        changed, shots = self._stepper.zeros(), self._shots
        layers: Array = self._part.window.layers(change).astype(self._scheme.dtype)
        for fields, derivatives in self._stored():
            changed[...] = 0
            for layer in range(self._top, self._depth - 1):
                self._stepper.down(layer, changed, changed)
                changed += layers[layer] * derivatives[layer]
                self._correlation.add(layer + 1, changed[:shots], fields[layer + 1, shots:])
                self._correlation.add(layer + 1, fields[layer + 1, :shots], changed[shots:])
        return self._part.window.crop(self._correlation.image())

    def adjoint(self, residual: Array) -> Array:
        """The transpose of `linearised`, for a `residual` (offsets, x, [y,] z)."""
        window, adjoint = self._part.window, self._stepper.zeros()
        self._correlation.load(window.pad(residual))
        gradient = Correlation(self._depth - 1, adjoint[..., 0].size, window, 0, self._scheme.dtype)
        for fields, derivatives in self._stored():
            # Carrying the conjugate of the adjoint field turns every Hermitian transpose into a plain one.
            adjoint[...] = 0
            for layer in reversed(range(self._top, self._depth - 1)):
                self._correlation.add_adjoint_source(layer + 1, fields[layer + 1], adjoint)
                gradient.add(layer, adjoint, derivatives[layer])
                self._stepper.up(layer, adjoint)
        return window.unlayer(gradient.image()[0])

    def _blocks(self) -> Iterator[dict[int, Array]]:
        """Set the stepper to each block of frequencies, and yield the fields to inject at each level."""
        scheme, blocks, monopole = self._scheme, self._part.blocks, self._mode == "adjoint"
        # The 90° phase shift makes a reflector's image zero-phase; unlike a monopole, it weights all angles alike.
        wavelet = scheme.survey.wavelet.spectrum(scheme.frequencies[blocks]).conj() * (1 if monopole else 1j)
        wavelet /= np.prod(self._part.window.spacing)
        zeros = self._stepper.zeros()[: self._shots]
        for index, frequencies in enumerate(scheme.frequencies[blocks]):
            check_cancelled()
            self._stepper.set_frequencies(frequencies)
            sources = self._sources.inject(np.tile(wavelet[index], (self._shots, 1)), frequencies, monopole)
            receivers = self._receivers.inject(self._spectra[:, index], frequencies)
            yield {
                level: np.concatenate([sources.get(level, zeros), receivers.get(level, zeros)])
                for level in sources.keys() | receivers.keys()
            }

    def _stored(self) -> Iterator[tuple[Array, Array]]:
        """For each block of frequencies, the batch at every level and the derivative of every step."""
        fields, derivatives = self._stepper.zeros(2, self._depth)
        for injections in self._blocks():
            fields[self._top] = injections[self._top]
            for layer in range(self._top, self._depth - 1):
                self._stepper.down(layer, fields[layer], fields[layer + 1], derivatives[layer])
                if layer + 1 in injections:
                    fields[layer + 1] += injections[layer + 1]
            yield fields, derivatives


def task_bytes(scheme: Scheme, part: Part, offset_cells: int, stored: bool) -> int:
    """An upper estimate of the memory of a `Migration`; one that takes derivatives is `stored`."""
    survey, (blocks, width), depth = scheme.survey, part.blocks.shape, scheme.model.grid.shape[-1]
    batch, references = 2 * len(part.shots) * width, len(scheme.references.slownesses)
    traces = [len(survey.receivers[shot]) for shot in part.shots]
    entries = (
        np.ptp(np.concatenate([survey.receivers[shot][:, -1] for shot in part.shots])) / scheme.model.grid.spacing[-1]
    )
    history, copies = (2 * batch, 2) if stored else (0, 1)
    per_level = history + 6 * width + copies * (2 * references + 4 * offset_cells + 12)
    per_point = depth * per_level + batch * (5 + 3 * (entries + 2)) + 8 * references * width
    numbers = part.window.points * per_point + 2 * sum(traces) * blocks * width + 2 * max(traces) * scheme.samples
    return int(numbers * np.dtype(scheme.complex_dtype).itemsize)


def _spectra(scheme: Scheme, data: Data, mute: Mute | None, shot: int, blocks: Array) -> Array:
    """One gather's spectra (traces, blocks, batch), scaled so that a sum over them is one over time."""
    gather = data[shot]
    traces: Array = muted(gather, mute).astype(scheme.dtype)
    if scheme.weighs_receivers:
        areas = receiver_areas(gather, scheme.model, scheme.survey.wavelet.peak_frequency)
        traces *= areas[:, None] / np.prod(scheme.model.grid.spacing[:-1])
    if scheme.noise_filter:
        traces = scheme.noise_filter.apply(traces, scheme.survey)
    start_shift = np.exp(-2j * np.pi * scheme.frequencies[blocks] * scheme.survey.start_time)
    factor = np.where(blocks < 0, 0, start_shift * 2 / (scheme.samples * scheme.survey.sample_interval))
    return np.asarray(
        fft.rfft(traces, scheme.samples)[:, scheme.harmonics[blocks]] * factor.astype(scheme.complex_dtype)
    )
