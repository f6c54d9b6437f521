"""The gain in dB that a stabiliser allows, and the stabiliser that allows a given gain."""

from typing import TypeVar

import numpy as np

from qdevito.arrays import Array
from qdevito.runtime import Explicit, Tukey
from qdevito.runtime.cells import Cells
from qdevito.runtime.medium import Medium
from qdevito.runtime.stabilisers import GrowthModel, Plateau, Stabiliser
from qdevito.seismic import Model, Survey
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DOMINANT_OMEGA, REFERENCE_OMEGA, VELOCITY
from qdevito.symbolic.planewave import plane_wave

#: The default gain (dB) for clean data. Rounding noise in single precision lies over 60 dB further down.
LARGEST_GAIN = 60.0
TAPER = Tukey().taper
DECIBELS = 20 / np.log(10)
_COLUMNS, _DEPTHS, _FREQUENCIES = 100, 50, 64
_LOWEST_FREQUENCY = 0.5
_Tunable = TypeVar("_Tunable", Tukey, Explicit, Plateau)


class Losses:
    """How fast the waves of an equation decay along vertical paths, each as long as the record: the model's t*."""

    def __init__(self, equation: Equation, model: Model, survey: Survey) -> None:
        medium, grid, wavelet = Medium.of(model, equation), model.grid, survey.wavelet
        counts = [round(_COLUMNS ** (1 / (grid.ndim - 1)))] * (grid.ndim - 1) + [_DEPTHS]
        picks = [
            ((np.arange(min(n, c)) + 0.5) * n / min(n, c)).astype(int) for n, c in zip(grid.shape, counts, strict=True)
        ]
        columns = {
            name: np.broadcast_to(values, grid.shape)[np.ix_(*picks)].reshape(-1, picks[-1].size).astype(np.float64)
            for name, values in medium.parameters.items()
        }
        self._peak = wavelet.peak_frequency
        self._system, self._down = equation.systems[grid.ndim, False], np.eye(grid.ndim)[-1]
        self._uniform = {
            REFERENCE_OMEGA: 2 * np.pi * (model.reference_frequency or self._peak),
            DOMINANT_OMEGA: 2 * np.pi * self._peak,
        }
        #: Cells that span the model.
        self.extremes = self._sample(medium.extremes())
        #: The rock of some columns, as (columns, depths).
        self.columns = self._sample(columns)
        #: The frequency (Hz) that has, in the fastest rock, the shortest wavelength of the wavelet's band.
        self.whole_band = wavelet.band()[1] * float(self.extremes.velocity.max() / self.extremes.velocity.min())
        #: The two-way time (s) across each cell of `columns`.
        self.crossing = 2 * grid.spacing[-1] * grid.shape[-1] / picks[-1].size / self.columns.velocity
        elapsed = np.minimum(np.cumsum(self.crossing, axis=1), survey.duration)
        # A record that outlasts the way to the bottom and back holds oblique paths through the same rock.
        self._seconds = np.diff(elapsed, axis=1, prepend=0) * survey.duration / elapsed[:, -1:]
        self._nyquist = np.pi * float(np.linalg.norm(1 / np.array(grid.spacing)))

    def gain(self, stabiliser: Stabiliser) -> float:
        """The most (dB) by which compensation behind `stabiliser` amplifies any frequency on any of the paths."""
        window, damping = stabiliser.spectral_filter(self.extremes)
        velocity = self.columns.velocity

        def net(k: Array, growth: Array) -> Array:
            return np.asarray(
                growth * ((window.loss or window.function)(k) if window else 1) - (damping(k) if damping else 0)
            )

        k = np.geomspace(1e-4, 1, 1024) * self._nyquist
        worst = self.extremes.growth(self._peak).argmax()
        speed = self.extremes.velocity[worst]
        growing = k[net(k, self.extremes.growth(k[:, None] * speed / (2 * np.pi))[:, worst]) > 0].max(initial=k[0])
        frequencies = np.geomspace(0.2 * velocity.min(), 1.5 * velocity.max(), _FREQUENCIES) * growing / (2 * np.pi)
        exponent = 0.0
        for frequency in frequencies:
            k = 2 * np.pi * frequency / velocity
            rates = net(k, self.columns.growth(frequency)) * (k <= self._nyquist)
            exponent = max(exponent, float(np.cumsum(self._seconds * rates, axis=1).max()))
        return float(DECIBELS * exponent)

    def loss(self, frequency: float) -> float:
        """The most (dB) that `frequency` (Hz) loses on any of the paths."""
        return float(DECIBELS * (self._seconds * self.columns.growth(frequency)).sum(axis=1).max())

    def limit(self, stabiliser: _Tunable, gain: float) -> _Tunable:
        """`stabiliser` at the frequency that spares the whole band, or lower to keep within `gain` (dB)."""
        # Explicit damping sets in gradually, so it has to stay further from the band.
        margin = 100 ** (1 / stabiliser.order) if isinstance(stabiliser, Explicit) else 1
        high = margin * self.whole_band
        if self.gain(stabiliser.at(high)) <= gain:
            return stabiliser.at(high)
        low = _LOWEST_FREQUENCY
        while high > 1.01 * low:
            middle = float(np.sqrt(low * high))
            low, high = (middle, high) if self.gain(stabiliser.at(middle)) <= gain else (low, middle)
        return stabiliser.at(low)

    def _sample(self, parameters: dict[str, Array]) -> GrowthModel:
        """Those cells, each with its decay as the power of frequency that it follows in the wavelet's band."""
        cells, frequencies = Cells(self._uniform, parameters), (self._peak, 2 * self._peak)
        waves = [plane_wave(self._system, cells, frequency, self._down) for frequency in frequencies]
        rate, octave_up = (np.maximum(wave.attenuation * wave.velocity, 1e-9) for wave in waves)
        power = np.log2(octave_up / rate)
        return GrowthModel(cells[VELOCITY], lambda frequency: rate * (frequency / self._peak) ** power)
