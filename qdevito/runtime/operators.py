"""The operators of one equation, model and survey."""

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.errors import InputError, RunError
from qdevito.generator.ir.step import RECORD, Step
from qdevito.generator.passes.linearize import changed
from qdevito.parallel import Key, Patch, Resources, Share, map_tasks, sum_tasks, version_1
from qdevito.runtime import derived
from qdevito.runtime.cost import Estimate, estimate, largest_shot
from qdevito.runtime.medium import Medium
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.resume_keys import as_release_took, plan_resumable, scheme_key
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.runtime.stabilisers import Stabiliser
from qdevito.seismic import Data, Model, Survey
from qdevito.seismic.foreign import refuse_devito
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation
from qdevito.symbolic.equation import derivative_names, derivative_symbol

if TYPE_CHECKING:
    from qdevito.interop.devito.export import DevitoOperator


class Gradient(NamedTuple):
    """The `misfit` ½‖modelled − data‖², and its derivative by a parameter in each cell, `values`."""

    misfit: float
    values: Array


def generate(
    equation: Equation | str | None,
    model: Model,
    survey: Survey,
    *,
    form: str = "attenuating",
    stabiliser: Stabiliser | None = None,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
) -> "Operators":
    """Derive the operators of an equation for a model and a survey.

    Args:
        equation: An `Equation`, a built-in's name or "file.py:name". None is `fractional`, or `acoustic` without Q.
        model: The earth.
        survey: The acquisition.
        form: "attenuating" or "lossless"; for an equation that marks its terms also "loss-only", "dispersion-only",
            "compensating" and "amplitude-compensating"; for one that declares it, "mirror".
        stabiliser: What limits the growth of the compensating forms.
        free_surface: Whether the top of the model reflects, with zero pressure.
        numerics: Numerical settings.
        resources: The cores, memory and cluster to use.
    """
    refuse_devito(model=model, survey=survey)
    found = find_equation(equation, lossy=model.lossy)
    given = {"stabiliser": stabiliser, "free_surface": free_surface, "numerics": numerics, "resources": resources}

    def plan(keywords: Mapping[str, Any], fired: Survey = survey) -> Scheme:
        options = {name: value for name, value in keywords.items() if name != "resources"}
        return Scheme(found, model, fired, form=form, **options)

    def released(keywords: Mapping[str, Any]) -> Scheme:
        return plan(keywords, as_release_took(survey))

    scheme = plan_resumable("model", given, plan, lambda planned: [modelling_key(planned, planned.medium)], released)
    return Operators(scheme, resources)


def modelling_key(scheme: Scheme, medium: Medium) -> Key:
    """The resume key of the shots that `scheme` models in `medium`."""
    old_names = partial(version_1.modelling, scheme, medium.parameters)
    options = {"stabiliser": scheme.stabiliser}
    return scheme_key("modelled shots", scheme, {"medium": medium.parameters}, options, old_names)


class Operators:
    """Modelling, Born and adjoint operators, as `generate` returns them.

    Vectors of data are `Data.ravel()`, and vectors of a parameter are its array, raveled.
    """

    def __init__(self, scheme: Scheme, resources: Resources | None = None) -> None:
        self._scheme = scheme
        self._medium = scheme.medium
        self._resources = resources or Resources()

    @property
    def settings(self) -> dict[str, Setting]:
        """The numerical choices, each with its reason."""
        return dict(self._scheme.settings)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names by which `born` and `gradient` can differentiate."""
        return derivative_names(self._scheme.equation)

    def at(self, model: Model) -> "Operators":
        """These operators in a nearby model. The numerical choices stay, so `born` is the exact derivative."""
        if model.grid != self._scheme.grid:
            raise InputError(
                f"The model lies on {model.grid}, but the operators on {self._scheme.grid}: generate anew."
            )
        moved = copy(self)
        moved._medium = Medium.of(model, self._scheme.equation)
        return moved

    def estimate(self) -> Estimate:
        """What `forward` would take, without running it."""
        return estimate(self._scheme, self._resources, [self._step])

    def forward(self, callback: Callable[[int, float, Array], None] | None = None, every: float | None = None) -> Data:
        """Model all the shots.

        `callback(shot, time, wavefield)` sees the recorded field on the model's grid while a shot runs, about `every`
        so many seconds (by default, a period of the wavelet). Shots then run one after another, in this thread.
        """
        scheme = self._scheme
        if callback is None:
            if every is not None:
                raise InputError(f"every = {every:g} says how often to call a callback: give one.")
            return Data(scheme.survey, list(self.gathers()))
        if every is not None and not 0 < every < np.inf:
            raise InputError(f"every = {every:g}: give a positive time in seconds.")
        interval = max(1, round((every or 1 / scheme.survey.wavelet.peak_frequency) / scheme.time_step))
        threads = (
            Resources(1, self._resources.threads, self._resources.memory).share(1, self._bytes(self._step)).threads
        )
        shots = (Shot(scheme, index, threads, self._medium, everywhere=True) for index in range(len(scheme.survey)))
        return Data(scheme.survey, [derived.watch(shot, self._step, interval, callback) for shot in shots])

    def gathers(self) -> Iterator[Array]:
        """Model the shots, and yield the traces (receivers, samples) of each, holding only a few at a time."""
        step, key = self._step, modelling_key(self._scheme, self._medium)
        return self._map(lambda shot: derived.record(shot, step), step, "modelling", key)

    def source_operator(self) -> LinearOperator:
        """Modelling as a linear map from each shot's source time function, on the survey's sampling, to the data."""
        survey, step = self._scheme.survey, self._step

        def apply(sources: Array) -> Array:
            rows = sources.reshape(len(survey), -1)
            return _ravel(
                self._map(lambda shot: derived.record(shot, step, source=rows[shot.index]), step, "modelling")
            )

        def adjoint(vector: Array) -> Array:
            traces = Data.from_vector(survey, vector).traces
            return _ravel(
                self._map(lambda shot: derived.record_transpose(shot, step, traces[shot.index]), step, "adjoint")
            )

        return self._operator(len(survey) * survey.samples, apply, adjoint)

    def born(self, parameter: str = "v") -> LinearOperator:
        """The derivative of the data by "v" (m/s), "1/q", "rho" (kg/m³) or a parameter of your own; `.H` is exact."""
        scheme, name = self._scheme, derivative_symbol(self._scheme.equation, parameter)
        steps = derived.derivative(scheme, self._medium, name)

        def apply(change: Array) -> Array:
            changing = copy(self)
            changing._medium = self._medium.including(changed(name), change.reshape(scheme.grid.shape))
            return _ravel(
                changing._map(lambda shot: derived.record(shot, steps.born, changed(RECORD)), steps.born, "Born")
            )

        def adjoint(vector: Array) -> Array:
            traces = Data.from_vector(scheme.survey, vector).traces
            return self._sum(
                lambda shot, memory: derived.back_project(shot, steps, lambda _: traces[shot.index], memory),
                steps,
                "adjoint",
            )[0].ravel()

        return self._operator(int(np.prod(scheme.grid.shape)), apply, adjoint)

    def illumination(self, parameter: str = "v") -> Array:
        """The energy with which the sources scatter from a unit change of the parameter in each cell."""
        steps = derived.derivative(
            self._scheme, self._medium, derivative_symbol(self._scheme.equation, parameter), energy=True
        )

        def task(shot: Shot, memory: int) -> tuple[Patch, ...]:
            shot.everywhere = True
            return derived.back_project(shot, steps, lambda modelled: 0 * modelled(), memory)[1:]

        return self._sum(task, steps, "illumination")[0]

    def gradient(self, data: Data, parameter: str = "v") -> Gradient:
        """The least-squares misfit to `data` and its gradient by a parameter, from one run each way for each shot."""
        survey = self._scheme.survey
        if (len(data), data.survey.samples) != (len(survey), survey.samples):
            raise InputError(
                f"The data hold {len(data)} shots of {data.survey.samples} samples, but the operators' survey has "
                f"{len(survey)} of {survey.samples}: generate them for data.survey."
            )
        steps = derived.derivative(self._scheme, self._medium, derivative_symbol(self._scheme.equation, parameter))
        observed = Data(survey, data.traces)

        def task(shot: Shot, memory: int) -> tuple[Patch | Array, ...]:
            misfit = np.zeros(1)

            def residual(modelled: Callable[[], Array]) -> Array:
                difference = modelled() - observed[shot.index].traces
                misfit[0] = 0.5 * np.sum(np.square(difference), dtype=np.float64)
                return np.asarray(difference)

            return *derived.back_project(shot, steps, residual, memory), misfit

        values, misfit = self._sum(task, steps, "gradient")
        return Gradient(float(misfit[0]), values)

    def to_devito(self, shot: int = 0, kind: str = "forward", parameter: str | None = None) -> "DevitoOperator":
        """One shot as a `devito.Operator`, with its PML and free surface.

        Args:
            shot: The number of the shot.
            kind: "forward", "born", or "adjoint", which is the transpose of "born".
            parameter: For those two, the parameter, as for `born`; "v" by default.

        Returns:
            An object that holds the `operator` and its `functions`, and can `run` them.

        Raises:
            InputError: If the equation has Fourier terms, which Devito cannot express.
        """
        from qdevito.interop.devito.export import DevitoOperator

        if kind == "forward" and parameter is not None:
            raise InputError(f'parameter = {parameter!r} applies to kind = "born" or "adjoint": leave it out.')
        return DevitoOperator(
            self._scheme,
            self._medium,
            self._resources,
            shot,
            kind,
            derivative_symbol(self._scheme.equation, parameter or "v"),
        )

    @property
    def _step(self) -> Step:
        return derived.forward_step(self._scheme, self._medium)

    def _bytes(self, step: Step) -> int:
        return largest_shot(self._scheme, self._medium).working_bytes(step)

    def _map(self, task: Callable[[Shot], Array], step: Step, label: str, key: Key | None = None) -> Iterator[Array]:
        """Run `task` on each shot. Finished shots are kept for a resumed run only if there is a `key`."""
        scheme, medium = self._scheme, self._medium

        def run(index: int, share: Share) -> Array:
            return require_finite(task(Shot(scheme, index, share.threads, medium)))

        return map_tasks(
            run, len(scheme.survey), self._resources, label=label, bytes_per_task=self._bytes(step), key=key
        )

    def _sum(
        self, task: Callable[[Shot, int], tuple[Patch | Array, ...]], steps: derived.Derivative, label: str
    ) -> tuple[Array, ...]:
        scheme, medium = self._scheme, self._medium

        def run(index: int, share: Share) -> tuple[Patch | Array, ...]:
            return task(Shot(scheme, index, share.threads, medium), share.memory)

        least = largest_shot(scheme, medium).least_bytes(steps.background, steps.adjoint)
        return tuple(
            map(require_finite, sum_tasks(run, len(scheme.survey), self._resources, label=label, bytes_per_task=least))
        )

    def _operator(
        self, columns: int, apply: Callable[[Array], Array], adjoint: Callable[[Array], Array]
    ) -> LinearOperator:
        survey, dtype = self._scheme.survey, np.dtype(self._scheme.numerics.precision)

        def checked(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
            def call(vector: Array) -> Array:
                if np.iscomplexobj(vector) or not np.isfinite(vector).all():
                    raise InputError("The vector holds NaN, infinity or complex numbers: give finite, real ones.")
                return function(np.asarray(vector).ravel()).astype(np.result_type(dtype, vector), copy=False)

            return call

        rows = sum(map(len, survey.receivers)) * survey.samples
        return LinearOperator((rows, columns), checked(apply), checked(adjoint), dtype=dtype)


def _ravel(gathers: Iterator[Array]) -> Array:
    return np.concatenate([gather.ravel() for gather in gathers])


def require_finite(values: Array) -> Array:
    """`values`, unless they have overflowed."""
    if not np.isfinite(values).all():
        raise RunError('The result overflowed: scale the wavelet and the data down, or set precision = "float64".')
    return values
