"""Recorded traces as the sources of the receivers' wavefield."""

import numpy as np
from scipy import fft

from qdevito.arrays import Array
from qdevito.generator.ir.step import RECORD, SOURCE
from qdevito.processing.tapers import ramp
from qdevito.runtime.propagation import Traces
from qdevito.runtime.shot import Shot
from qdevito.symbolic.parameters import DENSITY, VELOCITY

# The ends of a spread are tapered over a wavelength, but over no more than this fraction of it.
_TAPER_FRACTION = 0.1


def receiver_sources(shot: Shot, traces: Array, integrate_twice: bool) -> Traces:
    """The sources that, run backwards in time, rebuild the wavefield that left `traces` (receivers, samples).

    `integrate_twice` divides that wavefield by ω², which a Laplacian of the image then makes up for.
    """
    scheme, survey = shot.scheme, shot.scheme.survey
    receivers = survey.receivers[shot.index]
    cells = scheme.grid.to_cells(receivers)
    speed, density = (np.broadcast_to(shot.parameter(p.name, cells), len(cells)) for p in (VELOCITY, DENSITY))
    peak = survey.wavelet.peak_frequency
    weights = 2 / speed * _areas(receivers, float(speed.mean()) / peak, min(scheme.grid.spacing))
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


def _areas(receivers: Array, wavelength: float, spacing: float) -> Array:
    """The length (2D) or area (3D) that each receiver stands for, tapered at the ends, whose edge waves Q boosts."""
    centred = receivers - receivers.mean(axis=0)
    directions = np.linalg.eigh(centred.T @ centred)[1][:, 1:]
    if receivers.shape[1] == 3 and np.ptp(centred[:, 2]) < 0.1 * np.ptp(centred[:, :2], axis=0).min():
        # A square patch has no principal axes of its own.
        directions = np.eye(3)[:, :2]
    along = centred @ directions
    lengths = np.ptp(along, axis=0)
    areas = np.full(len(receivers), np.prod(np.maximum(lengths, spacing)) / len(receivers))
    for position, length in zip(along.T, lengths, strict=True):
        if length > spacing and len(receivers) >= 1 / _TAPER_FRACTION:
            taper = min(wavelength, _TAPER_FRACTION * length)
            areas *= ramp(np.minimum(position - position.min(), position.max() - position), -taper / 4, taper)
    return areas
