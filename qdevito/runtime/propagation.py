"""A program bound to arrays: one wavefield, which can be stepped, saved and restored."""

from collections.abc import Mapping
from itertools import pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.backend.call_list import CallList, Ring
from qdevito.backend.device import open_device
from qdevito.backend.native import usable_threads
from qdevito.backend.targets import TARGETS
from qdevito.backend.tiling import Tiling, choose_tiling
from qdevito.generator.ir.step import Port, Power
from qdevito.generator.lowering import kernels
from qdevito.generator.lowering.program import (
    Coefficient,
    Inject,
    Level,
    LoopNest,
    Program,
    Sample,
    Storage,
    SurfaceImage,
    Total,
    Transform,
)
from qdevito.parallel import check_cancelled
from qdevito.runtime.active_region import COLUMN, STRIDE
from qdevito.runtime.blow_up import BlowUpGuard, largest
from qdevito.runtime.domain import Domain
from qdevito.runtime.medium import Medium
from qdevito.runtime.points import Points
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.spectral import add_pointwise, add_transform
from qdevito.runtime.staging import Staging
from qdevito.symbolic.parameters import Expr, evaluate

_STEPS_BETWEEN_CHECKS = 8 * STRIDE
# With fewer points than this each, threads wait for one another longer than they work.
_POINTS_PER_THREAD = 40_000


class Traces(NamedTuple):
    """The `samples` (steps, points) that pass through a port at `points`."""

    points: Points
    samples: Array


def port_storage(port: Port) -> Storage:
    """The kind of array that a frame of this port is."""
    return port.region or "field"


def array_bytes(domain: Domain, storage: Storage, precision: str) -> int:
    """The size of one level of a variable."""
    return len(domain.boxes(storage)) * prod(domain.array_shape(storage)) * np.dtype(precision).itemsize


class Propagation:
    """The wavefield of `program` on `domain`, at rest.

    `ports` gives `Traces` for each port at points, and for each other port a ring of frames, in which step n uses frame
    n // interval, modulo their count. With `direction` −1, time runs backwards. With `active_region`, only that part of
    the grid is stepped.
    """

    def __init__(
        self,
        scheme: Scheme,
        program: Program,
        medium: Medium,
        domain: Domain,
        ports: Mapping[str, Traces | Array],
        *,
        direction: int = 1,
        threads: int = 1,
        active_region: Array | None = None,
    ) -> None:
        self.scheme, self.program, self.medium, self.domain = scheme, program, medium, domain
        self.ports, self.direction, self.active_region = ports, direction, active_region
        self.precision = scheme.numerics.precision
        threads = usable_threads(min(threads, max(1, domain.points // _POINTS_PER_THREAD)))
        self._device = device = open_device(scheme.numerics.target, self.precision, threads, scheme.numerics.fft)
        self._totals: dict[Total, Any] = {}
        # A stored variable has the axes (strip, level, *grid).
        self._buffers = {
            name: device.zeros((len(domain.boxes(buffer.storage)), buffer.levels, *domain.array_shape(buffer.storage)))
            for name, buffer in program.buffers.items()
        }
        self._operands = [self._buffers[name] for name in program.step.transformed]
        coefficients = medium.coefficients(program.coefficients, scheme.uniform, domain, self.precision)
        self._coefficients = {each: device.put(coefficients[each]) for each in program.coefficients}
        self._stagings = {
            port: Staging(device, given.samples if isinstance(given, Traces) else given, port.interval)
            for port in program.step.inputs + program.step.outputs
            if (given := ports.get(port.variable)) is not None
        }
        cell = program.grids * np.dtype(self.precision).itemsize
        tiled = TARGETS[scheme.numerics.target].time_tiling
        tiling = choose_tiling(domain.shape, cell, threads, program.spectral) if tiled else Tiling()
        self._call_list = CallList(device, direction, domain.shape, tiling)
        self._injected: dict[str, float] = {}
        binders = {
            LoopNest: self._loop_nest,
            Inject: self._inject,
            Sample: self._sample,
            SurfaceImage: self._surface_image,
            Transform: self._transform,
        }
        for action in program.actions:
            binders[type(action)](action)  # type: ignore[operator]
        self._guard = BlowUpGuard(scheme, program, self._injected, self._coefficients, self._evaluate)

    def run(self, first: int, stop: int) -> None:
        """Take the steps `first` ≤ n < `stop`, in this propagation's direction."""
        for port in self.program.step.outputs:
            if isinstance(traces := self.ports[port.variable], Traces):
                traces.samples[first:stop] = 0
        edges = [first, *range(first - first % STRIDE + STRIDE, stop, STRIDE), stop]
        for start, end in list(pairwise(edges))[:: self.direction]:
            check_cancelled()
            if self.active_region is not None:
                self._call_list.set_active_region(self.active_region[start // STRIDE], COLUMN)
                # A transform reads all of its operand, so what was left outside would go on acting.
                for operand in self._operands:
                    operand.fill(0)
            for port, staging in self._stagings.items():
                if port.kind != "frames" or port in self.program.step.inputs:
                    staging.send(start, end)
            self._call_list.run(start, end)
            for port in self.program.step.outputs:
                if port.kind != "product":
                    self._stagings[port].fetch(start, end)
            last = end == self.scheme.clock.steps if self.direction > 0 else start == 0
            if last or start % _STEPS_BETWEEN_CHECKS == 0:
                self._guard.check(self._buffers, end, every_field=last)

    @property
    def totals(self) -> dict[Total, Array]:
        """The sums of the product ports."""
        return {total: self._device.get(array) for total, array in self._totals.items()}

    def save(self) -> dict[str, Array]:
        """A copy of all that the next step depends on."""
        return {
            name: self._device.get(self._buffers[name]).copy() for name, b in self.program.buffers.items() if b.state
        }

    def restore(self, state: Mapping[str, Array]) -> None:
        """Go back to a state from `save`; an empty one is rest."""
        for name, array in self._buffers.items():
            array[...] = self._device.put(state[name]) if name in state else 0

    def _storage(self, variable: str) -> Storage:
        buffer = self.program.buffers.get(variable)
        return buffer.storage if buffer else port_storage(self.program.step.port(variable))

    def _ring(self, level: Level, strip: int = 0) -> Ring:
        if buffer := self.program.buffers.get(level.variable):
            arrays = self._buffers[level.variable]
            return Ring(arrays[strip if len(arrays) > 1 else 0], buffer.interval, level.lag)
        port = self.program.step.port(level.variable)
        return Ring(self._stagings[port].on_device, port.interval, level.lag)

    def _array(self, array: Level | Total | Coefficient, strip: int) -> Any:
        if isinstance(array, Coefficient):
            return self._coefficients[array]
        if isinstance(array, Level):
            return self._ring(array, strip)
        return self._totals.setdefault(array, self._device.zeros(self.domain.array_shape(self._storage(array.port))))

    def _evaluate(self, expr: Expr, index: tuple[Array, ...] = ()) -> Array:
        return evaluate(expr, self.medium.at(self.scheme.uniform, self.domain, index))

    def _loop_nest(self, nest: LoopNest) -> None:
        region, interval, lag = nest.support
        arguments: dict[str, Any] = {
            f"s{index}": float(self._evaluate(expr)) for index, expr in enumerate(nest.scalars)
        }
        for strip, box in enumerate(self.domain.boxes(region)):
            arguments |= {f"a{index}": self._array(array, strip) for index, array in enumerate(nest.arrays)}
            for kind, which in set(nest.kernel.layouts):
                if kind in ("box", "strip"):
                    start = self.domain.array_start(
                        which if kind == "strip" else "spectral" if which else "interior", strip
                    )
                    arguments |= {f"{kind}{which}_start{axis}": first for axis, first in enumerate(start)}
            self._call_list.call(nest.kernel, arguments, box, interval=interval, lag=lag, active_only=True)

    def _put(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: value if isinstance(value, Ring) else self._device.put(value) for name, value in arguments.items()
        }

    def _traces(self, port: str) -> Traces:
        traces = self.ports[port]
        assert isinstance(traces, Traces)
        return traces

    def _cells(self, variable: str, points: Points) -> Array:
        """Where the points' cells lie in the flattened array of a variable."""
        storage = self._storage(variable)
        index = [cell - first for cell, first in zip(points.cells, self.domain.array_start(storage), strict=True)]
        return np.ravel_multi_index(index, self.domain.array_shape(storage)).astype(np.int32)

    def _inject(self, inject: Inject) -> None:
        points, samples = self._traces(inject.port)
        points = points.at(inject.location)
        entries, weights = points.by_cell
        strongest = float(np.abs(weights).sum(axis=1).max(initial=0)) * largest(samples)
        arguments: dict[str, Any] = {
            "source": self._ring(Level(inject.port)),
            "entries": entries,
            "weights": weights.astype(self.precision),
        }
        for index, (gain, level) in enumerate(inject.gains):
            gains = np.broadcast_to(self._evaluate(gain, points.cells), len(entries)).astype(self.precision)
            arguments |= {
                f"a{index}": self._ring(level),
                f"cells{index}": self._cells(level.variable, points),
                f"gains{index}": gains,
            }
            most = largest(gains) * strongest if gains.size else 0.0
            self._injected[level.variable] = self._injected.get(level.variable, 0.0) + most
        interval = max((self._ring(level).interval for _, level in inject.gains), default=1)
        self._call_list.call(
            kernels.Inject(len(inject.gains)),
            self._put(arguments),
            [(0, size) for size in entries.shape],
            interval=interval,
            cells=points.cells,
        )

    def _sample(self, sample: Sample) -> None:
        points = self._traces(sample.port).points.at(sample.location)
        if not len(points.cells[0]):
            return
        numbers, cells, spread = points.in_order
        entries, weights = (table[numbers] for table in points.by_point)
        gains = np.broadcast_to(self._evaluate(sample.gain, points.cells), len(points.cells[0]))
        source = self._ring(sample.level)
        arguments = {
            "a0": self._ring(Level(sample.port)),
            "numbers": numbers,
            "source": source,
            "entries": self._cells(sample.level.variable, points)[entries],
            "weights": (weights * gains[entries]).astype(self.precision),
        }
        self._call_list.call(
            kernels.Sample(),
            self._put(arguments),
            [(0, size) for size in entries.shape],
            interval=source.interval,
            lag=source.lag,
            cells=tuple(cells),
            spread=spread,
        )

    def _surface_image(self, image: SurfaceImage) -> None:
        storage, depth = self._storage(image.variable), self.domain.axes[-1]
        shape = self.domain.array_shape(storage)
        top, stop = depth.computed
        # The index of a point and that of its image add up to `index_sum`.
        if storage == "spectral":  # The image lies at the far end, which the transform wraps around to the top.
            span, index_sum = (shape[-1] - (stop - top) + 1, shape[-1]), shape[-1]
        else:
            span, index_sum = (top - depth.radius, top), 2 * top
        if image.staggered:
            index_sum -= 1
            if storage == "spectral":  # No half point lies on the surface, so one more has an image.
                span = (span[0] - 1, span[1])
        partner = (index_sum - np.arange(shape[-1])).astype(np.int32)
        ring = self._ring(Level(image.variable))
        kernel = kernels.SurfaceImage(len(shape), 1 if image.staggered else -1)
        box = [*((0, size) for size in shape[:-1]), span]
        arguments = {"a0": ring, "a1": ring, "partner": self._device.put(partner)}
        # It counts from the start of its array, which need not be the start of the grid.
        spread = np.abs(self.domain.array_start(storage)).tolist()
        self._call_list.call(kernel, arguments, box, interval=image.interval, spread=spread)

    def _transform(self, transform: Transform) -> None:
        buffers = {name: array[0] for name, array in self._buffers.items()}
        spacing = self.scheme.grid.spacing
        pointwise = tuple(u for u in transform.updates if isinstance(u.terms[0].operator, Power))
        if pointwise:
            ranges = zip(self.domain.array_start("spectral"), self.domain.array_shape("spectral"), strict=True)
            index = np.ix_(*(np.arange(first, first + size) for first, size in ranges))
            add_pointwise(
                self._call_list,
                transform._replace(updates=pointwise),
                buffers,
                spacing,
                lambda e: self._evaluate(e, index),
                self.scheme.clock.time,
            )
        if separable := tuple(update for update in transform.updates if update not in pointwise):
            add_transform(
                self._call_list, transform._replace(updates=separable), buffers, spacing, self.scheme.clock.time
            )
