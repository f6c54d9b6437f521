"""A program bound to Devito's arrays, and stepped by a `devito.Operator`."""

import ctypes
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from devito import Operator, switchconfig

from qdevito.arrays import Array
from qdevito.generator.lowering.program import Program, Total
from qdevito.interop.devito.layout import Layout
from qdevito.interop.devito.translation import Translation
from qdevito.interop.devito.variables import Variables
from qdevito.runtime.blow_up import BlowUpGuard, largest
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces, port_storage
from qdevito.runtime.scheme import Scheme

# The generator has hoisted and fused already, so Devito's costly search for more is left out.
_PASSES = ("fuse", "blocking", "factorize", "cse", "denormals", "simd")
# Larger than any C library's floating-point environment.
_ENVIRONMENT_BYTES = 256


class DevitoPropagation:
    """The twin of `Propagation`, which steps every cell. It is ready to run after `load`, once it has an `operator`."""

    def __init__(
        self,
        scheme: Scheme,
        program: Program,
        medium: Medium,
        layout: Layout,
        ports: Mapping[str, Traces | Array],
        direction: int,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.scheme, self.program, self.layout, self.ports, self.direction = scheme, program, layout, ports, direction
        self.active_region: Array | None = None
        # Padding would keep two operators from sharing a ring of frames.
        with switchconfig(autopadding=False):
            self.variables = Variables(scheme, program, medium, layout, ports, parameters or {})
            self.translation = Translation(program, self.variables, direction)
        self.operator: Any = None
        #: None leaves the number of threads to Devito's configuration.
        self.threads: int | None = None
        #: Whether the operator holds more equations than the program's.
        self.extended = False

    def build(self, name: str, more: Sequence[Any] = (), **options: Any) -> Any:
        """An operator that takes the time steps, each followed by `more` equations."""
        return Operator([*self.translation.equations, *more], name=name, opt=_PASSES, **options)

    def run(self, first: int, stop: int, **arguments: Any) -> None:
        """Take the steps `first` ≤ n < `stop`, in this propagation's direction. `arguments` go to the operator."""
        recorded = [port.variable for port in self.program.step.outputs if port.kind == "points"]
        for port in recorded:
            self.variables.traces[port].data[first:stop] = 0
        # Passing everything lets one operator serve every shot.
        own = self.variables.functions | self.variables.constants | {"dt": self.scheme.time_step}
        if self.threads:
            own |= dict.fromkeys(("nthreads", "nthreads_nonaffine"), self.threads)
        wanted = {parameter.name for parameter in self.operator.parameters}
        arguments = {name: value for name, value in own.items() if name in wanted} | arguments
        with floating_point_restored():
            self.operator.apply(time_m=first, time_M=stop - 1, **arguments)
        for port in recorded:
            traces = self.ports[port]
            assert isinstance(traces, Traces)
            traces.samples[first:stop] = self.layout.add_up(np.array(self.variables.traces[port].data[first:stop]))
        self._check_bounded(stop if self.direction > 0 else first)

    @property
    def totals(self) -> dict[Total, Array]:
        """The sums of the product ports, over the whole domain."""
        return {
            total: self.layout.assemble(np.asarray(function.data), port_storage(self.program.step.port(total.port)))
            for total, function in self.variables.totals.items()
        }

    def save(self) -> dict[str, Array]:
        """A copy of this rank's part of all that the next step depends on."""
        return {function.name: _with_halo(function).copy() for function in self._states()}

    def restore(self, state: Mapping[str, Array]) -> None:
        """Go back to a state from `save`; an empty one is rest."""
        for function in self._states():
            _with_halo(function)[...] = state.get(function.name, 0)

    def _states(self) -> list[Any]:
        buffers = self.program.buffers
        return [each for name, functions in self.variables.buffers.items() if buffers[name].state for each in functions]

    def _check_bounded(self, step: int) -> None:
        """Show the runtime's guard each array's peak over all the ranks, so that they all fail or none does."""
        variables, translation = self.variables, self.translation
        injected: dict[str, float] = defaultdict(float)
        # Equations that a user has added may hold sources of any strength.
        if not self.extended:
            for port, variable, gains in translation.injections:
                injected[variable] += self._peak(gains).item() * self._peak(variables.traces[port]).item()
        coefficients = {each: self._peak(function) for each, function in translation.coefficients.items()}
        fields = (name for name, buffer in self.program.buffers.items() if buffer.state and buffer.storage == "field")
        guard = BlowUpGuard(self.scheme, self.program, injected, coefficients, translation.uniform)
        guard.check({name: self._peak(variables.buffers[name][0]) for name in fields}, step, every_field=True)

    def _peak(self, function: Any) -> Array:
        """The largest absolute value, as a stored variable of one point."""
        return np.full((1, 1, 1), self.layout.largest(largest(np.asarray(function.data))))


def _with_halo(function: Any) -> Array:
    """This rank's values. The halo above a free surface holds the image, which is part of the state."""
    return np.asarray(function.data_with_halo)


@contextmanager
def floating_point_restored() -> Iterator[None]:
    """Devito's code makes the thread flush tiny numbers to zero, and would leave NumPy doing so too."""
    process, environment = ctypes.CDLL(None), ctypes.create_string_buffer(_ENVIRONMENT_BYTES)
    process.fegetenv(environment)
    try:
        yield
    finally:
        process.fesetenv(environment)
