"""An inversion whose arguments have been checked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.imaging.engine import Engine, Scope
from qdevito.imaging.engines import open_engine
from qdevito.imaging.source_wavelet import plan_imaging
from qdevito.inversion.checks import fractions, refuse_unused
from qdevito.inversion.image.attenuation import known_image
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.options import MeasureOptions, QOptions, VelocityOptions
from qdevito.inversion.image.targets import QAnalysis, VelocityAnalysis
from qdevito.inversion.options import InvertArguments, IterationOptions
from qdevito.inversion.result import Inversion
from qdevito.inversion.run import Run, Schedule
from qdevito.options import from_keywords, option_names, resolved
from qdevito.parallel import Checkpoint, Key, Resources, version_1
from qdevito.runtime.cost import Estimate
from qdevito.runtime.resume_keys import setting_values
from qdevito.seismic import Data, Model
from qdevito.seismic.image import Setting

# A line search takes one migration or two.
_MIGRATIONS_AN_ITERATION = 1.5


class InversionPlan:
    """It takes the arguments of `invert`. Making a plan checks all that does not depend on the engine."""

    def __init__(self, data: Data, model: Model, **keywords: Any) -> None:
        self._options = options = from_keywords(InvertArguments, {"data": data, "model": model, **keywords}, "invert")
        self._imaging, self._model, self._resources = options.imaging(data), model, options.resources or Resources()
        self._schedule = _schedule(options)
        if options.gradient == "shen" and options.optimiser == "lbfgs":
            raise InputError('optimiser = "lbfgs" needs the exact gradient: leave out gradient, or use "cg".')
        data.survey.require_inside(model.grid)
        _refuse_other_target(options.target, keywords)
        self._q, self._velocity = _analyses(options)
        self._targets = {name: each for name, each in (("velocity", self._velocity), ("q", self._q)) if each}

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

    def run(self) -> Inversion:
        """Invert."""
        engine, schedule, resources = self._engine, self._schedule, self._resources
        if self._q:
            self._q.known = known_image(self._q.layout, self._imaging, resources)
        total = schedule.rounds * (1 if schedule.simultaneous else schedule.iterations * len(self._targets))

        def count(run: Run) -> None:
            if resources.progress:
                resources.progress("iterations", len(run.objective[1:]), total)

        def report(run: Run) -> None:
            count(run)
            if self._options.callback:
                self._options.callback(run.result())

        checkpoint = Checkpoint(resources, self._state_key())
        run = Run(engine, self._model, self._targets, schedule, checkpoint, report)
        count(run)
        return run.finish()

    def first_keys(self, given: Mapping[str, Any]) -> list[Key]:
        """The resume keys of the state and of the first image, for the keywords as they were `given`."""
        old_names = partial(version_1.inversion, self._options.data, self._model, given)
        return [self._state_key(old_names), self._first_image_key()]

    def _first_image_key(self) -> Key:
        model = self._model
        for target in self._targets.values():
            model = target.unknown.apply(model, np.zeros(model.grid.shape))
        return self._engine.image_key(model, max(target.offset_cells for target in self._targets.values()))

    def _state_key(self, old_names: Callable[[], Iterable[str]] = tuple) -> Key:
        image, options = self._first_image_key(), resolved(self._options)
        for name in ("data", "model", "equation"):  # The image's key has them, by their content.
            del options[name]
        # A run can be extended, unless its length settles when one target hands over to the other.
        if self._options.target == "both" and not self._schedule.simultaneous:
            options["iterations"] = self._options.iterations
        chosen = setting_values(self.settings) | {"migration": {"options": image.options, "chosen": image.chosen}}
        return Key("inversion state", {**image.inputs, "starting_model": self._model}, options, chosen, old_names)

    @cached_property
    def _engine(self) -> Engine:
        q, velocity = self._q, self._velocity
        bounds = (q.unknown.bounds if q else None, velocity.unknown.bounds if velocity else None)
        return open_engine(self._imaging, self._model, Scope(*bounds, q.layout.band[1] if q else None), self._resources)


def plan_inversion(data: Data, model: Model, **given: Any) -> InversionPlan:
    """The plan for these arguments of `invert`, with the defaults of the release that began it."""

    def plan(data: Data, keywords: Mapping[str, Any]) -> InversionPlan:
        return InversionPlan(data, model, **keywords)

    return plan_imaging("invert", data, model, given, plan, lambda planned: planned.first_keys(given))


def _schedule(options: IterationOptions) -> Schedule:
    if options.target != "both":
        refuse_unused('unless target = "both"', schedule=options.schedule, cycles=options.cycles)
    if options.schedule != "simultaneous":
        return Schedule(options.cycles or 1, options.iterations, False, options.optimiser, options.tolerance)
    refuse_unused('with schedule = "simultaneous"', cycles=options.cycles)
    if options.optimiser == "lbfgs":
        raise InputError('optimiser = "lbfgs" cannot take single steps, as schedule = "simultaneous" does: use "cg".')
    return Schedule(options.iterations, 1, True, options.optimiser, options.tolerance)


def _refuse_other_target(target: str, keywords: dict[str, Any]) -> None:
    of_q, of_velocity = option_names(MeasureOptions) + option_names(QOptions), option_names(VelocityOptions)
    unused = {"q": of_velocity, "velocity": of_q, "both": []}[target]
    refuse_unused(f'with target = "{target}"', **{name: keywords.get(name) for name in unused})


def _analyses(options: InvertArguments) -> tuple[QAnalysis | None, VelocityAnalysis | None]:
    model, survey = options.model, options.data.survey
    mask, smoothing = fractions("mask", options.mask, model.grid), _lengths(options.smoothing, model)
    q = velocity = None
    if options.target != "velocity":
        q = QAnalysis(options, Layout(options, model, survey), model, mask, smoothing)
        if options.target == "q":
            q.require_gas(model)
    if options.target != "q":
        velocity = VelocityAnalysis(options, model, survey, mask, smoothing)
    return q, velocity


def _lengths(smoothing: float | Sequence[float] | None, model: Model) -> Array | None:
    if smoothing is None:
        return None
    lengths, ndim = np.asarray(smoothing, float), model.grid.ndim
    if lengths.shape not in ((), (ndim,)) or not (0 <= lengths.min() <= lengths.max() <= 1e5):
        raise InputError(f"smoothing = {smoothing}: give a distance in metres, or {ndim}, one for each axis.")
    return np.broadcast_to(lengths, ndim)
