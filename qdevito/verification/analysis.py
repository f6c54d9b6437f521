"""What an equation does to plane waves in one uniform medium, from its symbols and plain numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.errors import InputError
from qdevito.generator.ir.symbols import SPACINGS
from qdevito.generator.passes.compensate import amplifies, compensate
from qdevito.generator.passes.discretize import discretize
from qdevito.generator.stability import stable_time_step
from qdevito.runtime.cells import Cells
from qdevito.runtime.medium import Medium
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Grid, Model
from qdevito.symbolic import Equation, PlaneWave
from qdevito.symbolic.branches import branches
from qdevito.symbolic.parameters import DOMINANT_OMEGA, REFERENCE_OMEGA, VELOCITY
from qdevito.symbolic.planewave import plane_wave
from qdevito.symbolic.system import System


def analyse(
    equation: Equation | str,
    *,
    velocity: float,
    reference_frequency: float,
    q: float = np.inf,
    peak_frequency: float | None = None,
    parameters: Mapping[str, float] | None = None,
    form: str = "attenuating",
) -> "Analysis":
    """The plane waves of an equation in a uniform medium. Nothing is compiled or run.

    Args:
        equation: An `Equation`, a built-in's name or "file.py:name".
        velocity: In m/s, as a model would give it.
        reference_frequency: In Hz, as a model would give it.
        q: The quality factor, as a model would give it.
        peak_frequency: That of the wavelet (Hz), which an equation sees as `wd`; by default the reference frequency.
        parameters: The equation's own; by default their example values.
        form: As in `generate`.
    """
    found = find_equation(equation)
    own = {**found.parameters, **(parameters or {})}
    peak = reference_frequency if peak_frequency is None else peak_frequency
    for name, value in {"velocity": velocity, "q": q, **own}.items():
        if np.ndim(value):
            raise InputError(
                f"{name} has shape {np.shape(value)}: plane waves need a uniform medium, so give a number."
            )
    model = Model(velocity, 1.0, q=q, shape=(2, 2), reference_frequency=reference_frequency, parameters=own)
    if not 0 < peak < np.inf:
        raise InputError(f"peak_frequency = {peak:g}: give a positive frequency in Hz.")
    uniform = {REFERENCE_OMEGA: 2 * np.pi * reference_frequency, DOMINANT_OMEGA: 2 * np.pi * peak}
    systems = {ndim: compensate(found, found.systems[ndim, False], form) for ndim, _ in found.systems}
    return Analysis(systems, Cells(uniform, Medium.of(model, found).parameters), form)


class Analysis:
    """An equation in a uniform medium, as `analyse` returns it."""

    def __init__(self, systems: Mapping[int, System], cells: Cells, form: str) -> None:
        self._systems, self._cells, self._form = systems, cells, form

    def plane_wave(self, frequencies: ArrayLike, direction: Sequence[float] = (0, 1)) -> PlaneWave:
        """The wave at `frequencies` (Hz) along `direction`, [x, z] or [x, y, z]: its `.q` and `.velocity` (m/s).

        Of several kinds of wave, it is the one whose speed is nearest to `velocity`.
        """
        waves = self.plane_waves(frequencies, direction)
        if not waves:
            hertz, along = self._checked(frequencies, direction)
            return plane_wave(self._systems[along.size], self._cells, hertz, along)
        return min(waves, key=lambda wave: np.abs(np.log(wave.velocity / self._cells[VELOCITY])).mean())

    def plane_waves(self, frequencies: ArrayLike, direction: Sequence[float] = (0, 1)) -> list[PlaneWave]:
        """Every kind of wave that travels at `frequencies` (Hz) along `direction`, such as P and S, fastest first.

        Modes that only diffuse, or stand still, are left out.
        """
        hertz, along = self._checked(frequencies, direction)
        return branches(self._systems[along.size], self._cells, hertz, along)

    def _checked(self, frequencies: ArrayLike, direction: Sequence[float]) -> tuple[Array, Array]:
        hertz, along = np.asarray(frequencies, np.float64), np.asarray(direction, np.float64)
        if not (hertz.size and (np.isfinite(hertz) & (hertz > 0)).all()):
            raise InputError(f"frequencies = {np.array2string(hertz, threshold=8)}: give positive ones, in Hz.")
        if along.ndim != 1 or along.size not in self._systems or not 0 < np.linalg.norm(along) < np.inf:
            raise InputError(f"direction = {direction}: give a vector [x, z] or [x, y, z] that is not zero.")
        return hertz, along / np.linalg.norm(along)

    def stable_time_step(self, spacing: Sequence[float], space_order: int | str = 8) -> float:
        """The CFL limit: the longest stable step (s) on a grid of this `spacing` (m), for two or three axes."""
        if np.ndim(spacing) != 1 or len(spacing) not in self._systems:
            raise InputError(f"spacing = {spacing}: give one for each axis, [dx, dz] or [dx, dy, dz], in metres.")
        grid = Grid((2,) * len(spacing), tuple(map(float, spacing)), (0.0,) * len(spacing))
        if amplifies(self._form) or self._form == "mirror":
            raise InputError(f"The {self._form} form grows at any step: ask for the limit of the attenuating one.")
        step = discretize(self._systems[grid.ndim], Numerics(space_order).stencil_order)  # type: ignore[arg-type]
        uniform = {**self._cells, **dict(zip(SPACINGS, grid.spacing, strict=False))}
        return stable_time_step(step, Cells(uniform, self._cells.parameters))
