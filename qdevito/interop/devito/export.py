"""One shot's forward, Born or adjoint operator as a `devito.Operator`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from devito import configuration
from devito.mpi import MPI, devito_mpi_init
from devito.tools import flatten
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, warn
from qdevito.generator.ir.step import RECORD, SOURCE, Step
from qdevito.generator.passes.linearize import changed
from qdevito.interop.devito.propagation import DevitoPropagation
from qdevito.interop.devito.stepper import DevitoStepper
from qdevito.parallel import Resources, format_bytes
from qdevito.parallel.sums import add
from qdevito.runtime import derived
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic import Gather
from qdevito.symbolic.parameters import DENSITY

KINDS = ("forward", "born", "adjoint")


class DevitoOperator:
    """A `devito.Operator` for one shot, with its `Function`s, as `Operators.to_devito` returns it.

    All is in SI units. The grid holds the PML too, and Devito's `time` counts the time steps.
    """

    def __init__(
        self, scheme: Scheme, medium: Medium, resources: Resources, shot: int, kind: str, parameter: str
    ) -> None:
        require_choice("kind", kind, KINDS)
        if isinstance(shot, bool) or not isinstance(shot, int | np.integer) or not 0 <= shot < len(scheme.survey):
            raise InputError(f"shot = {shot!r}: give a whole number from 0 to {len(scheme.survey) - 1}.")
        self._kind, self._parameter, self._added = kind, parameter, list[Any]()
        # A uniform parameter is a Function too, so that it can be changed. A varying density needs another step.
        arrays = {
            name: values if name == DENSITY.name else np.broadcast_to(values, scheme.grid.shape)
            for name, values in medium.parameters.items()
        }
        if kind == "born":
            arrays[changed(parameter)] = np.zeros(scheme.grid.shape)
        self._stepper = DevitoStepper(_communicator())
        self._shot = Shot(scheme, int(shot), medium=Medium(arrays), stepper=self._stepper)
        self._recorded = self._shot.traces(self._shot.receivers)
        self._background: DevitoPropagation | None = None
        if kind == "forward":
            step = derived.forward_step(scheme, medium)
            self._main = self._bind(step, {SOURCE: self._shot.firing(), RECORD: self._recorded})
        else:
            self._steps = derived.derivative(scheme, medium, parameter)
            if kind == "born":
                self._main = self._bind(
                    self._steps.born, {SOURCE: self._shot.firing(), changed(RECORD): self._recorded}
                )
            else:
                self._background, self._main = self._bind_adjoint(resources)

    @property
    def operator(self) -> Any:
        """The `devito.Operator`. Printing it gives its C."""
        return _built(self._main, self._kind.capitalize(), self._added)

    @property
    def background(self) -> Any:
        """For "adjoint", the `devito.Operator` that runs first and stores the source's wavefield; otherwise None."""
        return self._background and _built(self._background, "Background", [])

    @property
    def equations(self) -> list[Any]:
        """The `devito.Eq`s of `operator`, in order."""
        return [*self._main.translation.equations, *self._added]

    @property
    def functions(self) -> dict[str, Any]:
        """The `Function`s of `operator`, by name: the fields, the parameters, `source`, `record` and the rest."""
        return dict(self._main.variables.functions)

    @property
    def grid(self) -> Any:
        """The `devito.Grid`, in the model's coordinates (m)."""
        return self._main.layout.grid

    @property
    def interior(self) -> Any:
        """The `devito.SubDomain` that the model covers, inside the PML."""
        return self._main.layout.subdomains["interior"][0]

    @property
    def window(self) -> tuple[slice, ...]:
        """Where the model lies in the `data` of a `Function` on `grid`."""
        axes = self._shot.domain.axes
        return tuple(slice(*(index - axis.computed[0] for index in axis.interior)) for axis in axes)

    @property
    def time_step(self) -> float:
        """The time step (s)."""
        return self._shot.scheme.time_step

    @property
    def steps(self) -> int:
        """The number of time steps in a run."""
        return self._shot.clock.steps

    def add(self, *equations: Any) -> None:
        """Add Devito equations, injections or interpolations to the end of each time step of `operator`."""
        self._added += flatten(equations)
        self._main.operator, self._main.extended = None, True

    def run(self, values: ArrayLike | Gather | None = None, **arguments: Any) -> Gather | Array:
        """Run the whole shot from rest, with the data that the functions hold now.

        Args:
            values: For "born", the change in the parameter, on the model's grid. For "adjoint", the traces (receivers,
                samples). None keeps those that were given last.
            **arguments: Passed on to the operator's `apply`.

        Returns:
            For "forward" and "born", the shot's `Gather`. For "adjoint", an array on the model's grid.

        Raises:
            InputError: If `values` have the wrong shape or are not finite.
            RunError: If the wavefield blows up.
        """
        if values is not None:
            self._take(values)
        elif self._kind != "forward" and not self._main.layout.largest(float(np.any(np.asarray(self._input.data)))):
            what = "the change in the parameter" if self._kind == "born" else "the traces"
            warn(f"The input of the {self._kind} operator is zero, and so is its result: give {what} to run(...).")
        if self._background:
            _built(self._background, "Background", [])
            _run(self._background)
        _built(self._main, self._kind.capitalize(), self._added)
        _run(self._main, **arguments)
        shot, survey = self._shot, self._shot.scheme.survey
        if self._kind != "adjoint":
            return Gather(
                shot.gather(self._recorded), survey.sources[shot.index], survey.receivers[shot.index], survey.times
            )
        sums = [(total, self._steps.symbols[key.port]) for key, total in self._main.totals.items()]
        return np.asarray(add((), (derived.fold(shot, sums),))[0], shot.precision)

    @property
    def _input(self) -> Any:
        variables = self._main.variables
        return variables.parameter(changed(self._parameter)) if self._kind == "born" else variables.traces[RECORD]

    def _take(self, values: ArrayLike | Gather) -> None:
        shot, survey = self._shot, self._shot.scheme.survey
        if self._kind == "forward":
            raise InputError('A forward operator takes no values: change the data of its functions, such as "source".')
        array = np.asarray(values.traces if isinstance(values, Gather) else values)
        shape = shot.scheme.grid.shape if self._kind == "born" else (len(survey.receivers[shot.index]), survey.samples)
        if array.shape not in (shape, (np.prod(shape),)):
            raise InputError(f"The values have shape {array.shape}, but the {self._kind} operator takes {shape}.")
        if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
            raise InputError("The values hold NaN, infinity or complex numbers: give finite, real ones.")
        if self._kind == "born":
            shot.medium.parameters[changed(self._parameter)] = array.reshape(shape)
            self._main.variables.load(self._input)
        else:
            self._input.data[:] = shot.gather_transpose(array.reshape(shape)).samples

    def _bind(
        self,
        step: Step,
        ports: Mapping[str, Traces | Array],
        direction: int = 1,
        sharing: DevitoPropagation | None = None,
    ) -> DevitoPropagation:
        shot = self._shot
        program, layout = shot.program(step), self._stepper.layout(shot.scheme, shot.domain)
        parameters = sharing.variables.parameters if sharing else {}
        propagation = DevitoPropagation(shot.scheme, program, shot.medium, layout, ports, direction, parameters)
        propagation.variables.load()
        return propagation

    def _bind_adjoint(self, resources: Resources) -> tuple[DevitoPropagation, DevitoPropagation]:
        shot, forward, backward = self._shot, self._steps.background, self._steps.adjoint
        needed = shot.stored_bytes(forward, backward, 1 << 62)
        if needed > resources.budget:
            raise InputError(
                f"An exported adjoint stores the source's whole wavefield, and needs {format_bytes(needed)}, but the "
                f"memory budget is {format_bytes(resources.budget)}: raise memory, or use born().H, which checkpoints."
            )
        frames = {port.variable: shot.frames(port) for port in forward.outputs if port.kind == "frames"}
        background = self._bind(forward, {SOURCE: shot.firing(), RECORD: self._recorded, **frames})
        return background, self._bind(backward, {RECORD: shot.traces(shot.receivers), **frames}, -1, background)


def _built(propagation: DevitoPropagation, name: str, added: list[Any]) -> Any:
    """Building takes Devito seconds, so it waits until the user has added all equations."""
    if propagation.operator is None:
        propagation.operator = propagation.build(name, added)
    return propagation.operator


def _run(propagation: DevitoPropagation, **arguments: Any) -> None:
    propagation.restore({})
    for total in propagation.variables.totals.values():
        total.data[:] = 0
    propagation.run(0, propagation.scheme.clock.steps, **arguments)


def _communicator() -> Any:
    """All the ranks, if the user has turned on Devito's MPI."""
    if not configuration["mpi"]:
        return None
    devito_mpi_init()
    return MPI.COMM_WORLD
