"""Exchanging sources and receivers, so that a few geophones in a well take the place of many shots."""

from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates

from qdevito.arrays import Array
from qdevito.seismic.data import Data
from qdevito.seismic.model import WATER_DENSITY, Model
from qdevito.seismic.survey import RECEIVER_TYPES, SOURCE_TYPES
from qdevito.seismic.wavelet import Wavelet


def reciprocal(data: Data, model: Model) -> Data:
    """The common-receiver gathers, as the shots that a source at each receiver would have given in `model`.

    A geophone becomes a force along its axis. Receivers within a millimetre of each other count as one. The traces are
    read once, and held in memory.
    """
    survey = data.survey
    survey.require_inside(model.grid)
    points = np.concatenate(survey.receivers)
    _, first, station = np.unique(points.round(3), axis=0, return_index=True, return_inverse=True)
    order = np.argsort(station.ravel(), kind="stable")
    edges = np.cumsum(np.bincount(station.ravel()))[:-1]
    sources = np.repeat(survey.sources, [len(spread) for spread in survey.receivers], axis=0)

    source, receiver = SOURCE_TYPES[survey.source_type], RECEIVER_TYPES[survey.receiver_type]
    # A source of pressure is scaled by its own density, and a force acts against the pressure gradient.
    factors = np.ones(len(points))
    if source.quantity == "pressure":
        factors *= -_density(model, sources)
    if receiver.quantity == "pressure":
        factors /= -_density(model, points)
    traces = np.concatenate([gather.traces for gather in data])
    traces = traces[order] * factors[order, None].astype(np.result_type(traces, np.float32))
    changes: dict[str, Any] = {
        "sources": points[first],
        "receivers": np.split(sources[order], edges),
        "source_type": f"force_{receiver.axis}" if receiver.axis else "pressure",
        "receiver_type": f"acceleration_{source.axis}" if source.axis else "pressure",
        "wavelet": _integral(survey.wavelet) if receiver.quantity == "velocity" else survey.wavelet,
    }
    return Data(survey.replace(**changes), np.split(traces, edges))


def _density(model: Model, points: Array) -> Array:
    if model.density is None:
        return np.full(len(points), WATER_DENSITY)
    return np.asarray(map_coordinates(model.density, model.grid.to_cells(points).T, np.float64, 1, mode="nearest"))


def _integral(wavelet: Wavelet) -> Wavelet:
    """The wavelet whose derivative is this one, less its mean."""
    spectrum = fft.rfft(wavelet.samples)
    spectrum[0] = 0
    spectrum[1:] /= 2j * np.pi * fft.rfftfreq(wavelet.samples.size, wavelet.sample_interval)[1:]
    samples = fft.irfft(spectrum, wavelet.samples.size)
    return Wavelet(samples - samples[0], wavelet.sample_interval, wavelet.start_time)
