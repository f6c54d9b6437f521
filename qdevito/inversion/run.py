"""The outer loop of an inversion: stages of Q analysis and of velocity analysis, saved after every iteration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.imaging.engine import Engine, require_signal
from qdevito.inversion.image.attenuation import AttenuationMap
from qdevito.inversion.image.problem import ImagePoint
from qdevito.inversion.image.targets import QAnalysis, VelocityAnalysis
from qdevito.inversion.optimisers import OPTIMISERS
from qdevito.inversion.result import Inversion
from qdevito.parallel import Checkpoint
from qdevito.seismic import Image, Model

STATE_VERSION = 1
LOSSLESS_Q = 1e5


@dataclass(frozen=True)
class Schedule:
    """There are `rounds`, each with one stage for each target.

    A stage ends after `iterations`, or after two in a row that lower the objective by less than the fraction
    `tolerance`. If `simultaneous`, a whole round counts as one iteration.
    """

    rounds: int
    iterations: int
    simultaneous: bool
    optimiser: str
    tolerance: float


class Run:
    """Updates `model` for each of `targets` alternately, resuming from the `checkpoint` if it holds anything."""

    def __init__(
        self,
        engine: Engine,
        model: Model,
        targets: Mapping[str, QAnalysis | VelocityAnalysis],
        schedule: Schedule,
        checkpoint: Checkpoint,
        report: Callable[["Run"], None],
    ) -> None:
        self._engine, self._start, self._targets, self._schedule = engine, model, targets, schedule
        self._checkpoint, self._report = checkpoint, report
        self._offset_cells = max(target.offset_cells for target in targets.values())
        # Each target's state, which the checkpoint stores under these keys: its "variables"; the "anchor", the
        # variables at which this stage's weights were frozen; the "first" and "latest" values of the objective; "idle",
        # the iterations in a row without progress; and whatever its problem and the optimiser add.
        self._memory: dict[str, dict[str, Array]] = {
            name: {"variables": np.zeros(model.grid.shape)} for name in targets
        }
        self._stage = self._iteration = 0
        self.objective: list[float] = []
        self._restore()

    def finish(self) -> Inversion:
        """Run every stage that is left."""
        names, schedule = list(self._targets), self._schedule
        self._model = self._model_at("anchor" if self._iteration else "variables", names[self._stage % len(names)])
        self._image = require_signal(self._engine.image(self._model, self._offset_cells))
        while True:
            self._run_stage(names[self._stage % len(names)])
            self._stage, self._iteration = self._stage + 1, 0
            converged = all(memory.get("idle", 0) >= 2 for memory in self._memory.values())
            if self._stage == schedule.rounds * len(names) or (schedule.simultaneous and converged):
                return self.result()

    def result(self) -> Inversion:
        """The inversion so far."""
        model, analysis, attenuation = self._model, self._targets.get("q"), None
        settings = dict(self._engine.settings)
        for target in self._targets.values():
            settings |= target.settings
        if isinstance(analysis, QAnalysis):
            model = model.replace(q=1 / np.maximum(model.inverse_q, 1 / LOSSLESS_Q))
            if analysis.measure is not None:
                attenuation = AttenuationMap.of(analysis.measure, self._image, self._engine.settings)
                settings |= analysis.measure.settings
        image = Image(self._image[self._offset_cells].astype(np.float32), model.grid, settings, tuple(self.objective))
        return Inversion(model, image, image.objective, attenuation, settings)

    def _run_stage(self, name: str) -> None:
        memory = self._memory[name]
        if not self._iteration:
            memory["anchor"] = memory["variables"]
            if not self._schedule.simultaneous:
                for key in ("idle", "gradient", "direction", "step"):
                    memory.pop(key, None)
        problem = self._targets[name].problem(self._engine, self._model, self._image, memory)
        point = problem.evaluate(memory["variables"], None if self._iteration else self._image)
        self._model, self._image = point.model, point.image
        memory["latest"] = np.array(point.misfit.value)
        memory.setdefault("first", memory["latest"])
        self.objective = self.objective or [self._total()]
        if not self._iteration or self._should_continue(name):
            before = self._iteration
            if not self._would_fit_noise(name):
                OPTIMISERS[self._schedule.optimiser](problem, point, memory, partial(self._accept, name))
            if self._iteration == before:  # The line search found no lower point.
                memory["idle"] = np.array(2)
                if self._schedule.simultaneous:
                    self._record(name)

    def _would_fit_noise(self, name: str) -> bool:
        """Whether Q analysis would only fit noise; a tolerance of zero runs it anyway."""
        target, untouched = self._targets[name], not self._memory[name]["variables"].any()
        if not (self._schedule.tolerance and untouched and isinstance(target, QAnalysis) and target.is_below_noise()):
            return False
        warn(
            "The image shows no attenuation beyond what can be resolved, so Q is left as it is; tolerance = 0 goes on."
        )
        return True

    def _accept(self, name: str, point: ImagePoint) -> bool:
        memory, value = self._memory[name], point.misfit.value
        scale = self._targets[name].convergence_scale(float(memory["first"]), value)
        idle = memory["latest"] - value < self._schedule.tolerance * abs(scale)
        memory.update(variables=point.variables, latest=np.array(value))
        memory["idle"] = np.array(memory.get("idle", 0) + 1 if idle else 0)
        self._model, self._image = point.model, point.image
        self._record(name)
        return self._should_continue(name)

    def _record(self, name: str) -> None:
        self._iteration += 1
        ends_iteration = not self._schedule.simultaneous or name == list(self._targets)[-1]
        if ends_iteration:
            self.objective.append(self._total())
        state = {f"{target}.{key}": value for target, memory in self._memory.items() for key, value in memory.items()}
        state |= {"version": np.array(STATE_VERSION), "position": np.array([self._stage, self._iteration])}
        state |= {
            "objective": np.array(self.objective),
            "velocity": self._model.velocity,
            "inverse_q": self._model.inverse_q,
        }
        self._checkpoint.save(state)
        if ends_iteration:
            self._report(self)

    def _should_continue(self, name: str) -> bool:
        return self._iteration < self._schedule.iterations and bool(self._memory[name].get("idle", 0) < 2)

    def _total(self) -> float:
        """The one objective; or the sum of both, each relative to its first value."""
        memories = list(self._memory.values())
        if len(memories) == 1:
            return float(memories[0]["latest"])
        return sum(float(m["latest"] / abs(m["first"])) if m.get("first") else 1.0 for m in memories)

    def _model_at(self, key: str, name: str) -> Model:
        """The model with `name` at its variables `key`, and any other target at its latest."""
        model = self._start
        for other, target in self._targets.items():
            model = target.unknown.apply(model, self._memory[other][key if other == name else "variables"])
        return model

    def _restore(self) -> None:
        state, schedule = self._checkpoint.load(), self._schedule
        if state is None or state["version"] != STATE_VERSION:
            return
        stage, iteration = map(int, state["position"])
        if stage >= schedule.rounds * len(self._targets) or iteration > schedule.iterations:
            return  # It lies beyond the schedule that is asked for now.
        self._stage, self._iteration, self.objective = stage, iteration, state["objective"].tolist()
        for key, value in state.items():
            name, _, entry = key.partition(".")
            if entry:
                self._memory[name][entry] = value
