"""Q(f) and v(f), measured from a simulation."""

from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import RunError
from qdevito.processing.tapers import ramp
from qdevito.seismic import Survey, ricker
from qdevito.symbolic import PlaneWave
from qdevito.symbolic.branches import wave_speeds
from qdevito.symbolic.planewave import Symbol
from qdevito.verification.trial import Trial

#: The frequencies measured, as multiples of the wavelet's peak, and the place of the peak among them.
BAND, PEAK = 2.0 ** np.linspace(-1, 1, 9), 4
# In wavelengths at the peak: the grid's spacing, and the two distances at which the wave is compared.
_SPACING, _DISTANCES = 1 / 14, np.array([2, 5])
# In periods: how long the record goes on after the wave reaches the second distance, and how long it then fades.
_TAIL, _FADE = 4.5, 1.0
# Stencils of a lower order would need too fine a grid for their own dispersion to drop out.
_LEAST_ORDER = 8
# In periods. A one-sided time derivative is exact at the peak only; this step holds its error to 1 % an octave above.
_LONGEST_STEP = 1 / 64
# A wave this much weaker than the strongest plays no part.
_UNHEARD = 1e-4


class Measurement(NamedTuple):
    """The plane wave along one axis, as `predicted` from the symbols and as `measured`."""

    predicted: PlaneWave
    measured: PlaneWave

    @property
    def velocity_error(self) -> float:
        """The largest relative difference in phase velocity."""
        return float(np.abs(self.measured.velocity / self.predicted.velocity - 1).max())

    @property
    def loss_error(self) -> float:
        """The largest difference in 1/Q, relative to the predicted one, or to 1/200 if that is more."""
        measured, predicted = 1 / self.measured.q, 1 / self.predicted.q
        return float((np.abs(measured - predicted) / np.maximum(np.abs(predicted), 1 / 200)).max())


def measure(trial: Trial) -> dict[str, Measurement]:
    """Fire one shot in the uniform medium, and follow the plane waves along x and z.

    The sum of a line of receivers that the wave never outruns is a plane wave. So no law of spreading is assumed, and
    the measurement holds for anisotropic equations too. Of several kinds of wave along an axis, the strongest at the
    receivers is measured. An axis along which none is recorded is left out.
    """
    frequencies, period = trial.frequency * BAND, 1 / trial.frequency
    analysis = trial.analysis()
    arrivals = _arrivals(trial, frequencies)
    speeds = np.array([wave.velocity for along in arrivals.values() for wave, _ in along])
    fastest = max(speeds.max(), wave_speeds(trial.equation.systems[2, False], trial.cells, trial.frequency).fastest[0])
    wavelength = speeds.min() * period
    spacing, distances = _SPACING * wavelength, _DISTANCES * wavelength
    duration = (_DISTANCES[1] + _TAIL + _FADE) * period
    model = trial.uniform(spacing, int(duration * fastest / spacing))
    across = model.grid.axes[0]
    lines = [np.column_stack([np.full(across.size, distance), across]) for distance in distances]
    receivers = np.concatenate([*lines, *(line[:, ::-1] for line in lines)])
    survey = Survey([0, 0], receivers, ricker(trial.frequency), duration, period / 16)

    order = trial.numerics.stencil_order
    space_order: int | str = max(order, _LEAST_ORDER) if order else "spectral"
    time_step = min(0.9 * analysis.stable_time_step(model.grid.spacing, space_order), _LONGEST_STEP * period)
    operators = trial.operators(model, survey, space_order=space_order, time_step=time_step)
    sums = operators.forward().traces[0].reshape(2, 2, across.size, -1).sum(axis=2, dtype=np.float64)
    fading = ramp(survey.times, duration, duration - _FADE * period)
    spectra = (sums * fading) @ np.exp(-2j * np.pi * np.outer(survey.times, frequencies))
    gap = distances[1] - distances[0]

    def compare(along: list[tuple[PlaneWave, Array]], recorded: Array) -> Measurement:
        wave = along[0][0]
        parts = [amplitude * np.exp(-1j * np.outer(distances, each.wavenumber)) for each, amplitude in along]
        near, far = recorded * parts[0] / sum(parts)
        # The prediction only settles the count of whole cycles between the two lines.
        guess = wave.wavenumber.real
        return Measurement(
            wave, PlaneWave(frequencies, guess + 1j * np.log(far / near * np.exp(1j * guess * gap)) / gap)
        )

    return {axis: compare(along, spectra["xz".index(axis)]) for axis, along in arrivals.items()}


def _arrivals(trial: Trial, frequencies: Array) -> dict[str, list[tuple[PlaneWave, Array]]]:
    """The waves that pass from the source to the receivers along x and z, with their amplitudes, strongest first."""
    analysis, symbol = trial.analysis(), Symbol(trial.equation.systems[2, False], trial.cells)
    found = []
    for axis, direction in {"x": (1, 0), "z": (0, 1)}.items():
        for wave in analysis.plane_waves(frequencies, direction) or [analysis.plane_wave(frequencies, direction)]:
            found.append((axis, wave, symbol.residue(2 * np.pi * frequencies, wave.wavenumber, np.array(direction))))
    found.sort(key=lambda arrival: -abs(arrival[2][PEAK]))
    strongest = abs(found[0][2][PEAK])
    if not strongest:
        raise RunError("No wave passes from the source to the recorded field along x or z: record a driven field.")
    arrivals: dict[str, list[tuple[PlaneWave, Array]]] = {}
    for axis, wave, amplitude in found:
        if abs(amplitude[PEAK]) > _UNHEARD * strongest:
            arrivals.setdefault(axis, []).append((wave, amplitude))
    return dict(sorted(arrivals.items()))
