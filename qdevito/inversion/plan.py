"""An inversion whose arguments have been checked."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, require_count, suggest
from qdevito.imaging.engine import Engine, Imaging, Scope
from qdevito.imaging.engines import open_engine
from qdevito.inversion.checks import refuse_unused, shares
from qdevito.inversion.image.attenuation import known_image
from qdevito.inversion.image.layout import Layout, MeasureOptions
from qdevito.inversion.image.targets import QAnalysis, QOptions, VelocityAnalysis, VelocityOptions
from qdevito.inversion.optimisers import OPTIMISERS
from qdevito.inversion.result import Inversion
from qdevito.inversion.run import Run, Schedule
from qdevito.parallel import Checkpoint, Resources, fingerprint
from qdevito.runtime.cost import Estimate
from qdevito.seismic import Data, Model
from qdevito.seismic.image import Setting

# A line search takes one migration or two.
_MIGRATIONS_AN_ITERATION = 1.5


class Course(NamedTuple):
    """The arguments of `invert` that say what is improved, and for how long."""

    target: str
    iterations: int
    optimiser: str
    tolerance: float
    schedule: str | None
    cycles: int | None


class InversionPlan:
    """`invert` describes the arguments. Making a plan checks all that does not depend on the engine."""

    def __init__(
        self,
        imaging: Imaging,
        model: Model,
        course: Course,
        mask: ArrayLike | None,
        smoothing: float | Sequence[float] | None,
        options: dict[str, Any],
        resources: Resources | None,
    ) -> None:
        self._imaging, self._model, self._resources = imaging, model, resources or Resources()
        self._schedule = schedule = _schedule(course)
        if options.get("gradient") == "shen" and course.optimiser == "lbfgs":
            raise InputError('optimiser = "lbfgs" needs the exact gradient: leave out gradient, or use "cg".')
        imaging.data.survey.require_inside(model.grid)
        self._q, self._velocity = _analyses(
            course.target, options, model, imaging.data, shares("mask", mask, model.grid), _lengths(smoothing, model)
        )
        self._targets = {name: each for name, each in (("velocity", self._velocity), ("q", self._q)) if each}
        # A run can be extended, unless its length settles when one target hands over to the other.
        fixed = course.target == "both" and not schedule.simultaneous
        length = schedule if fixed else (course.optimiser, course.tolerance)
        self._key = partial(fingerprint, imaging, model, course.target, length, mask, smoothing, options)

    @property
    def settings(self) -> dict[str, Setting]:
        """The choices that need no image, each with its reason."""
        settings = dict(self._engine.settings)
        for target in self._targets.values():
            settings |= target.settings
        return settings

    def estimate(self) -> Estimate:
        """What `run` would take, if it used every iteration."""
        offset_cells = max(target.offset_cells for target in self._targets.values())
        image = self._engine.estimate(self._model, offset_cells)
        gradients = [
            self._engine.estimate(self._model, offset_cells, t.unknown.parameter) for t in self._targets.values()
        ]
        iteration = sum(gradient.seconds + _MIGRATIONS_AN_ITERATION * image.seconds for gradient in gradients)
        seconds = image.seconds + self._schedule.rounds * self._schedule.iterations * iteration
        return max(gradients, key=lambda gradient: gradient.memory)._replace(seconds=seconds)

    def run(self, callback: Callable[[Inversion], None] | None = None) -> Inversion:
        """Invert, calling `callback` after each iteration."""
        engine, schedule, resources = self._engine, self._schedule, self._resources
        if self._q:
            self._q.known = known_image(self._q.layout, self._imaging, resources)
        total = schedule.rounds * (1 if schedule.simultaneous else schedule.iterations * len(self._targets))

        def count(run: Run) -> None:
            if resources.progress:
                resources.progress("iterations", len(run.objective[1:]), total)

        def report(run: Run) -> None:
            count(run)
            if callback:
                callback(run.result())

        run = Run(engine, self._model, self._targets, schedule, Checkpoint(resources, "invert", self._key), report)
        count(run)
        return run.finish()

    @cached_property
    def _engine(self) -> Engine:
        q, velocity = self._q, self._velocity
        bounds = (q.unknown.bounds if q else None, velocity.unknown.bounds if velocity else None)
        return open_engine(self._imaging, self._model, Scope(*bounds, q.layout.band[1] if q else None), self._resources)


def _schedule(course: Course) -> Schedule:
    target, iterations, optimiser, tolerance, schedule, cycles = course
    require_choice("target", target, ("q", "velocity", "both"))
    require_choice("optimiser", optimiser, OPTIMISERS)
    require_count("iterations", iterations)
    require_count("cycles", 1 if cycles is None else cycles)
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance = {tolerance:g}: give a share of the objective, from 0 to below 1.")
    if target != "both":
        refuse_unused('unless target = "both"', schedule=schedule, cycles=cycles)
    require_choice("schedule", schedule or "sequential", ("sequential", "simultaneous"))
    if schedule != "simultaneous":
        return Schedule(cycles or 1, iterations, False, optimiser, tolerance)
    refuse_unused('with schedule = "simultaneous"', cycles=cycles)
    if optimiser == "lbfgs":
        raise InputError('optimiser = "lbfgs" cannot take single steps, as schedule = "simultaneous" does: use "cg".')
    return Schedule(iterations, 1, True, optimiser, tolerance)


def _analyses(
    target: str, options: dict[str, Any], model: Model, data: Data, mask: Array, smoothing: Array | None
) -> tuple[QAnalysis | None, VelocityAnalysis | None]:
    names = [[field.name for field in fields(kind)] for kind in (MeasureOptions, QOptions, VelocityOptions)]
    known = [name for group in names for name in group]
    for key in options:
        if key not in known:
            raise InputError(f"invert has no option {key!r}. {suggest(key, known)}")
    for_measure, for_q, for_velocity = ({k: options[k] for k in group if options.get(k) is not None} for group in names)
    if target != "both":
        refuse_unused(f'with target = "{target}"', **(for_velocity if target == "q" else for_measure | for_q))
    q = velocity = None
    if target != "velocity":
        layout = Layout(MeasureOptions(**for_measure), model, data.survey)
        q = QAnalysis(QOptions(**for_q), layout, model, mask, smoothing)
        if target == "q":
            q.require_gas(model)
    if target != "q":
        velocity = VelocityAnalysis(VelocityOptions(**for_velocity), model, data.survey, mask, smoothing)
    return q, velocity


def _lengths(smoothing: float | Sequence[float] | None, model: Model) -> Array | None:
    if smoothing is None:
        return None
    lengths, ndim = np.asarray(smoothing, float), model.grid.ndim
    if lengths.shape not in ((), (ndim,)) or not (0 <= lengths.min() <= lengths.max() <= 1e5):
        raise InputError(f"smoothing = {smoothing}: give a distance in metres, or {ndim}, one for each axis.")
    return np.broadcast_to(lengths, ndim)
