"""The Devito `Function`s that hold a program's wavefields, parameters and ports."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from devito import Constant, Dimension, Function, TimeFunction
from devito.data.allocators import DataReference

from qdevito.arrays import Array
from qdevito.fft import aligned_zeros
from qdevito.generator.ir.step import Port
from qdevito.generator.ir.symbols import Location
from qdevito.generator.lowering.program import Program, Storage, Total
from qdevito.interop.devito.layout import Layout
from qdevito.runtime.medium import Medium
from qdevito.runtime.points import Points
from qdevito.runtime.propagation import Traces, port_storage
from qdevito.runtime.scheme import Scheme
from qdevito.symbolic.parameters import Expr, evaluate

# What Devito's C uses for its own variables, and the words of C that an equation might take for names.
_TAKEN = re.compile(
    r"(i?[xyz]|t|time|dt|[rt]\d+|[ho]_[xyz]|(i?[xyz]|time)_(m|M|size)|timers|comm|nb|nthreads|auto|break|case|char|const"
    r"|default|do|double|else|float|for|if|int|long|register|return|short|signed|static|switch|union|void|while)"
)


class Weights(NamedTuple):
    """The weights of a port that fall on this rank. Each `entry` ties a `point`'s trace to a `cell` of this rank."""

    entry: Any
    point: Any
    cell: tuple[Any, ...]
    weight: Any


class _Zeros(DataReference):  # type: ignore[misc]
    """Allocates zeros. Under MPI, Devito zeroes only what it takes for the outer halo of an array."""

    def __init__(self) -> None:
        super().__init__(None)

    def alloc(self, shape: tuple[int, ...], dtype: Any, padding: int = 0) -> tuple[Array, None]:
        return aligned_zeros(shape, dtype), None


class Variables:
    """The `functions` and `constants` of one program, by their names in C. None takes memory before `load`.

    `parameters` are those that it shares with another program.
    """

    def __init__(
        self,
        scheme: Scheme,
        program: Program,
        medium: Medium,
        layout: Layout,
        ports: Mapping[str, Traces | Array],
        parameters: Mapping[str, Any],
    ) -> None:
        self.scheme, self.medium, self.layout, self.grid = scheme, medium, layout, layout.grid
        self.parameters = dict(parameters)
        self.functions = {function.name: function for function in parameters.values()}
        self.constants: dict[str, Any] = {}
        self._contents: dict[str, Callable[[], Array]] = {}
        #: Each stored variable: one function, or one for each strip.
        self.buffers = {
            name: self._buffer(name, buffer.storage, buffer.levels) for name, buffer in program.buffers.items()
        }
        #: For each port at points, its samples (steps, points).
        self.traces: dict[str, Any] = {}
        self._points: dict[str, Points] = {}
        self._weights: dict[tuple[str, Location], Weights] = {}
        #: For each other port, its ring of frames, and the table of the frame that each step uses.
        self.frames: dict[str, tuple[Any, Any]] = {}
        self.totals: dict[Total, Any] = {}
        for port in program.step.inputs + program.step.outputs:
            given = ports.get(port.variable)
            if isinstance(given, Traces):
                self._add_traces(port, given)
            elif given is not None:
                self._add_frames(port, given)
            if port.kind == "product":
                self._add_total(Total(port.variable, "product"), port)
            if port.energy:
                self._add_total(Total(port.variable, "energy"), port)

    def load(self, only: Any = None) -> None:
        """Fill the functions that hold the model, the PML's profiles and the ports; or `only` one of them."""
        for name in self._contents if only is None else [only.name]:
            function, contents = self.functions[name], self._contents[name]
            if function.grid is None:
                function.data[:] = contents()
            else:
                np.asarray(function.data_with_halo)[...] = contents()

    def parameter(self, name: str) -> Any:
        """A parameter of the medium. Its halo continues the model, for averages between the nodes."""
        if name not in self.parameters:
            function = self.parameters[name] = self._add(Function, name, grid=self.grid, space_order=1)

            def contents() -> Array:
                axes, owned = self.layout.domain.axes, self.layout.owned
                # Devito shows a halo only at the edges of the whole grid.
                cells = (
                    axis.cell(np.arange(first - (first == axis.computed[0]), stop + (stop == axis.computed[1])))
                    for axis, (first, stop) in zip(axes, owned, strict=True)
                )
                return np.asarray(self.medium.parameters[name][np.ix_(*cells)])

            self._contents[function.name] = contents
        return self.parameters[name]

    def profile(self, expr: Expr, axis: int) -> Any:
        """An expression that varies only with the depth into the PML along `axis`."""
        dimension, domain = self.grid.dimensions[axis], self.layout.domain
        shape = (self.grid.shape[axis],)
        function = self._add(Function, "profile", grid=self.grid, dimensions=(dimension,), shape=shape, space_order=0)
        index = [np.arange(*self.layout.owned[axis])] * len(domain.axes)
        self._contents[function.name] = lambda: evaluate(expr, self.medium.at(self.scheme.uniform, domain, index))
        return function

    def coefficient(self) -> Any:
        """An array for an expression of the parameters."""
        return self._add(Function, "coefficient", grid=self.grid, space_order=0)

    def weights(self, port: str, location: Location) -> Weights:
        """The weights of a port for the variables that live at `location`."""
        if (port, location) not in self._weights:
            self._weights[port, location] = self._add_weights(port, self._points[port].at(location))
        return self._weights[port, location]

    def gains(self, port: str, weights: Weights) -> Any:
        """An array with a value for each of a port's weights."""
        return self._table(f"{port}_gain", (weights.entry,), weights.weight.shape, self.grid.dtype)

    def constant(self, value: float) -> Any:
        """A number that the compiler cannot fold into a stencil's weights, whose rounding it would change."""
        name = self._name("scale")
        self.constants[name] = Constant(name=name, value=value, dtype=self.grid.dtype)
        return self.constants[name]

    def _buffer(self, variable: str, storage: Storage, levels: int) -> list[Any]:
        radius = self.layout.domain.axes[0].radius
        kind, time = (TimeFunction, {"time_order": levels - 1}) if levels > 1 else (Function, {})
        if storage == "field":
            places = {variable: self.grid}
        else:
            places = {f"{variable}_{subdomain.name}": subdomain for subdomain in self.layout.subdomains[storage]}
        return [
            self._add(kind, name, grid=place, space_order=(2 * radius, radius, radius), **time)
            for name, place in places.items()
        ]

    def _add_traces(self, port: Port, traces: Traces) -> None:
        name = port.variable
        dimensions = (self.grid.time_dim, Dimension(f"{self._name(name)}_trace"))
        self.traces[name] = self._table(name, dimensions, traces.samples.shape, self.grid.dtype, traces.samples)
        self._points[name] = traces.points

    def _add_weights(self, name: str, points: Points) -> Weights:
        matrix, owned = points.matrix.tocoo(), self.layout.owned
        index = [cells[matrix.col] - first for cells, (first, _) in zip(points.cells, owned, strict=True)]
        inside = [(each >= 0) & (each < stop - first) for each, (first, stop) in zip(index, owned, strict=True)]
        here = np.logical_and.reduce(inside)
        entry = Dimension(f"{self.traces[name].name}_entry{len(self._weights)}")

        def column(suffix: str, values: Array, dtype: Any) -> Any:
            # Devito has no empty arrays, so a rank without points gets one weight of zero.
            kept = values[here] if here.any() else np.zeros(1)
            return self._table(f"{name}_{suffix}", (entry,), kept.shape, dtype, kept)

        return Weights(
            entry,
            column("point", matrix.row, np.int32),
            tuple(column(f"i{d.name}", each, np.int32) for d, each in zip(self.grid.dimensions, index, strict=True)),
            column("weight", matrix.data, self.grid.dtype),
        )

    def _add_frames(self, port: Port, ring: Array) -> None:
        place, steps = self._place(port), self.scheme.clock.steps
        frames = self._add(
            Function,
            port.variable,
            grid=place,
            dimensions=(Dimension(f"{self._name(port.variable)}_frame"), *place.dimensions),
            shape=(len(ring), *place.shape),
            space_order=0,
            allocator=DataReference(ring),
        )
        slots = np.arange(steps) // port.interval % len(ring)
        table = self._table(f"{port.variable}_slot", (self.grid.time_dim,), (steps,), np.int32, slots)
        self.frames[port.variable] = frames, table

    def _add_total(self, total: Total, port: Port) -> None:
        self.totals[total] = self._add(Function, total.of, grid=self._place(port), space_order=0)

    def _place(self, port: Port) -> Any:
        storage = port_storage(port)
        return self.grid if storage == "field" else self.layout.subdomains[storage][0]

    def _table(
        self, name: str, dimensions: tuple[Any, ...], shape: tuple[int, ...], dtype: Any, values: Array | None = None
    ) -> Any:
        """An array that is not on the grid, and so is not divided among the ranks."""
        function = self._add(Function, name, dimensions=dimensions, shape=shape, dtype=dtype, space_order=0)
        if values is not None:
            self._contents[function.name] = lambda: values
        return function

    def _add(self, kind: Any, name: str, **arguments: Any) -> Any:
        function = kind(name=self._name(name), **{"allocator": _Zeros()} | arguments)
        self.functions[function.name] = function
        return function

    def _name(self, wanted: str) -> str:
        """A name for C that is still free. The change in a variable, δ.p, becomes dp."""
        stem = re.sub(r"[^A-Za-z0-9]+", "_", wanted.replace("δ.", "d")).strip("_")
        if not stem[:1].isalpha():
            stem = f"f{stem}"
        name, count = stem, 0
        while name in self.functions or name in self.constants or _TAKEN.fullmatch(name):
            count += 1
            name = f"{stem}_{count}"
        return name
