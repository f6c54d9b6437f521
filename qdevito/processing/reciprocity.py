"""Exchanging sources and receivers, so that a few geophones in a well take the place of many shots."""

from typing import Any

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates

from qdevito.arrays import Array
from qdevito.seismic.data import Data
from qdevito.seismic.grid import POSITION_TOLERANCE
from qdevito.seismic.model import WATER_DENSITY, Model
from qdevito.seismic.stations import group_points
from qdevito.seismic.survey import RECEIVER_TYPES, SOURCE_TYPES, Survey
from qdevito.seismic.wavelet import Wavelet


def reciprocal(data: Data, model: Model) -> Data:
    """The common-receiver gathers, as the shots that a source at each receiver would have given in `model`.

    A geophone becomes a force along its axis. Positions within a fifth of a cell of each other count as one receiver,
    unless one shot has receivers as close as that. The traces are read once, and held in memory.
    """
    survey = data.survey
    survey.require_inside(model.grid)
    points = np.concatenate(survey.receivers)
    stations, station = _stations(survey, 2 * POSITION_TOLERANCE * min(model.grid.spacing))
    order = np.argsort(station, kind="stable")
    edges = np.cumsum(np.bincount(station))[:-1]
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
        "sources": stations,
        "receivers": np.split(sources[order], edges),
        "source_type": f"force_{receiver.axis}" if receiver.axis else "pressure",
        "receiver_type": f"acceleration_{source.axis}" if source.axis else "pressure",
        "wavelet": _integral(survey.wavelet) if receiver.quantity == "velocity" else survey.wavelet,
    }
    return Data(survey.replace(**changes), np.split(traces, edges))


def _stations(survey: Survey, tolerance: float) -> tuple[Array, Array]:
    """The position of each distinct receiver, and which of them recorded each trace."""
    points = np.concatenate(survey.receivers)
    shots = np.repeat(np.arange(len(survey)), [len(spread) for spread in survey.receivers])
    _, first, exact = np.unique(points.round(3), axis=0, return_index=True, return_inverse=True)
    distinct, exact = points[first], exact.ravel()
    recordings = len(np.unique(shots * len(distinct) + exact))
    groups = group_points(distinct, tolerance)
    # Two receivers of one shot must stay two.
    while len(np.unique(shots * len(distinct) + groups[exact])) < recordings:
        tolerance /= 2
        groups = group_points(distinct, tolerance)
    means = [np.bincount(groups, coordinate) / np.bincount(groups) for coordinate in distinct.T]
    return np.column_stack(means), groups[exact]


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
