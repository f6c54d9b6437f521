"""One-way Born modelling: a source field goes down, and what it scatters comes up."""

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.oneway.scheme import Part, Scheme
from qdevito.oneway.step import Stepper
from qdevito.oneway.surface import Stations
from qdevito.parallel import check_cancelled


def model_shot(scheme: Scheme, part: Part, reflectivity: Array, threads: int = 1) -> Array:
    """The traces of the one shot of `part`, from the reflection coefficient at every grid point."""
    survey, window, (shot,) = scheme.survey, part.window, part.shots
    stepper = Stepper(scheme, window, scheme.model, "model", (1, part.blocks.shape[1]), threads=threads)
    source, receivers = (
        Stations(scheme, window, survey.sources[[shot], None]),
        Stations(scheme, window, [survey.receivers[shot]]),
    )
    reflectors: Array = window.pad(reflectivity).astype(scheme.dtype)
    spectra: Array = np.zeros((len(survey.receivers[shot]), scheme.samples // 2 + 1), scheme.complex_dtype)
    for block in part.blocks:
        check_cancelled()
        frequencies = scheme.frequencies[block]
        stepper.set_frequencies(frequencies)
        wavelet = survey.wavelet.spectrum(frequencies) / np.prod(window.spacing)
        ((level, field),) = source.inject(wavelet.conj()[None], frequencies, monopole=True).items()
        upgoing = _reflect(stepper, level, field.conj(), reflectors, receivers.levels)
        recorded = receivers.record(upgoing, frequencies) * np.exp(2j * np.pi * frequencies * survey.start_time)
        spectra[:, scheme.harmonics[block[block >= 0]]] = recorded[:, block >= 0]
    return np.asarray(fft.irfft(spectra, scheme.samples)[:, : survey.samples] / survey.sample_interval)


def _reflect(stepper: Stepper, top: int, source: Array, reflectors: Array, levels: list[int]) -> Array:
    """The upgoing field at `levels`, for a `source` field at level `top`."""
    bottom = int(np.max(np.flatnonzero(reflectors.any(axis=1)), initial=top))
    scattered = {top: reflectors[top] * source}
    field = stepper.zeros()
    field[...] = source
    for level in range(top + 1, bottom + 1):
        stepper.down(level - 1, field, field)
        scattered[level] = reflectors[level] * field
    upgoing = np.zeros((len(levels), *source.shape), source.dtype)
    field[...] = 0
    for level in range(bottom, levels[0] - 1, -1):
        if level < bottom:
            stepper.up(level, field)  # The transpose, so that source and receiver are reciprocal.
        field += scattered.get(level, 0)
        if level in levels:
            upgoing[levels.index(level)] = field
    return upgoing
