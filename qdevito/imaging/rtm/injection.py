"""Recorded traces as the sources of the receivers' wavefield."""

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.ir.step import RECORD, SOURCE
from qdevito.processing.receiver_areas import spread_coordinates
from qdevito.processing.tapers import ramp
from qdevito.runtime.instruments import acts_on_motion
from qdevito.runtime.propagation import Traces
from qdevito.runtime.shot import Shot
from qdevito.symbolic.parameters import DENSITY, VELOCITY

# The ends of a spread are tapered over a wavelength, but over no more than this fraction of it.
_TAPER_FRACTION = 0.1


def receiver_sources(shot: Shot, traces: Array, areas: Array | None, integrate_twice: bool) -> Traces:
    """The sources that, run backwards in time, rebuild the wavefield that left `traces` (receivers, samples).

    Each receiver stands for its part of the `areas` (m or m²); with None, for an equal part of the spread.
    `integrate_twice` divides that wavefield by ω², which a Laplacian of the image then makes up for.
    """
    scheme, survey = shot.scheme, shot.scheme.survey
    if acts_on_motion(scheme.equation, survey):
        raise InputError(
            f"RTM images pressure, but this survey's forces or geophones act on the motion of the equation "
            f'{scheme.equation.name!r}: use method = "lsrtm".'
        )
    receivers = survey.receivers[shot.index]
    cells = scheme.grid.to_cells(receivers)
    speed, density = (np.broadcast_to(shot.parameter(p.name, cells), len(cells)) for p in (VELOCITY, DENSITY))
    peak = survey.wavelet.peak_frequency
    weights = 2 / speed * _tapered_areas(shot, areas, float(speed.mean()) / peak)
    motion = survey.receiver_type.partition("_")[0]
    if motion != "pressure":
        # A geophone radiates as the force that is its reciprocal, scaled by the impedance to give pressure.
        weights = -weights * density * speed**2

    size = fft.next_fast_len(2 * survey.samples, True)
    omega = 2 * np.pi * fft.rfftfreq(size, survey.sample_interval)
    inverse_square = omega**2 / (omega**4 + (2 * np.pi * peak / 10) ** 4)
    response = -1j * omega * inverse_square ** (integrate_twice + (motion == "acceleration"))
    # Noise above the band would meet the source's wavefield again, aliased by the snapshots.
    top = 2 * np.pi * survey.wavelet.band(0.01)[1]
    response *= ramp(omega, 1.25 * top, top)
    spectra = fft.rfft((traces * weights[:, None]).astype(shot.precision), size)
    filtered = fft.irfft(spectra * response.astype(spectra.dtype), size)[:, : survey.samples]

    # In reversed time the source's delay and the record's change places about the snapshot.
    source, record = (scheme.step().port(name) for name in (SOURCE, RECORD))
    delay = 2 * record.delay - source.delay - source.integrals / 2
    samples = shot.clock.record_transpose(
        filtered.T * (survey.sample_interval / scheme.time_step), delay, source.integrals + (motion == "velocity")
    )
    return shot.traces(shot.emitters(cells, survey.receiver_type), samples)


def _tapered_areas(shot: Shot, areas: Array | None, wavelength: float) -> Array:
    """`areas`, or else equal ones, tapered at the ends of the live spread, whose edge waves compensation boosts."""
    receivers, spacing = shot.scheme.survey.receivers[shot.index], min(shot.scheme.grid.spacing)
    if areas is None:
        lengths = np.ptp(spread_coordinates(receivers), axis=0)
        areas = np.full(len(receivers), np.prod(np.maximum(lengths, spacing)) / len(receivers))
    tapered, live = areas.copy(), areas > 0
    if live.sum() < 1 / _TAPER_FRACTION:
        return tapered
    for position in spread_coordinates(receivers[live]).T:
        if (length := np.ptp(position)) > spacing:
            taper = min(wavelength, _TAPER_FRACTION * length)
            tapered[live] *= ramp(np.minimum(position - position.min(), position.max() - position), -taper / 4, taper)
    return tapered
