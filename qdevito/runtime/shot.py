"""One shot on its own window of the model: its instruments, and the wavefields that run there."""

from collections.abc import Callable, Mapping
from functools import cached_property
from math import prod

import numpy as np
from scipy.ndimage import map_coordinates

from qdevito.arrays import Array
from qdevito.fft import aligned_zeros
from qdevito.generator.ir.step import RECORD, SOURCE, Port, Step
from qdevito.generator.ir.symbols import staggered
from qdevito.generator.lowering.program import Program
from qdevito.generator.lowering.program import Storage as ArrayKind
from qdevito.runtime.active_region import active_region
from qdevito.runtime.checkpointing import Storage, least_bytes, plan_storage, reverse
from qdevito.runtime.domain import Axis, Domain
from qdevito.runtime.instruments import INSTRUMENTS, Instrument, acts_on_motion
from qdevito.runtime.medium import Medium
from qdevito.runtime.points import Points, interpolate
from qdevito.runtime.propagation import Propagation, Traces, array_bytes, port_storage
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.stepper import STEPPER, Stepper, Wavefield
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.parameters import DENSITY, VELOCITY

# Windows grow to multiples of this many cells, so that shots share few sizes, and so few transform plans.
_WINDOW_STEP = 8
_SPECTRAL_RADIUS = 8


def shot_domain(scheme: Scheme, index: int) -> Domain:
    """The domain of a shot: the model within the aperture of its source and receivers."""
    grid, numerics, survey = scheme.grid, scheme.numerics, scheme.survey
    radius = numerics.stencil_order // 2 if numerics.stencil_order else _SPECTRAL_RADIUS
    axes = []
    for number, cells in enumerate(grid.shape):
        deepest = number == grid.ndim - 1
        first, length = 0, cells
        if numerics.aperture is not None and not deepest:
            along = np.append(survey.receivers[index][:, number], survey.sources[index, number]) - grid.origin[number]
            low = max(0, int(np.floor((along.min() - numerics.aperture) / grid.spacing[number])))
            high = min(cells - 1, int(np.ceil((along.max() + numerics.aperture) / grid.spacing[number])))
            length = min(cells, -(-(high - low + 1) // _WINDOW_STEP) * _WINDOW_STEP)
            first = int(np.clip((low + high + 1 - length) // 2, 0, cells - length))
        axes.append(
            Axis(
                cells, (first, first + length), scheme.boundary.width, radius, deepest, deepest and scheme.free_surface
            )
        )
    return Domain(tuple(axes))


class Shot:
    """Shot `index` of a scheme's survey, in `medium` (by default the scheme's own), run on `threads`.

    Only the region that can affect the traces is stepped, unless `everywhere` asks for all that the source has reached.
    A `stepper`, by default that of the context, takes the place of this package's time loop.
    """

    def __init__(
        self,
        scheme: Scheme,
        index: int,
        threads: int = 1,
        medium: Medium | None = None,
        *,
        everywhere: bool = False,
        stepper: Stepper | None = None,
    ) -> None:
        self.scheme, self.index, self.threads, self.everywhere = scheme, index, threads, everywhere
        self.medium = medium or scheme.medium
        self.stepper = stepper or STEPPER.get()
        self.domain = shot_domain(scheme, index)
        self.clock = scheme.clock
        self.precision = scheme.numerics.precision
        self._source = scheme.grid.to_cells(scheme.survey.sources[index : index + 1])
        self._receivers = scheme.grid.to_cells(scheme.survey.receivers[index])

    def program(self, step: Step) -> Program:
        """`step` lowered for this shot's medium."""
        program = self.scheme.program(step, self.medium)
        return self.stepper.program(self.scheme, program, self.medium) if self.stepper else program

    def propagate(self, step: Step, ports: Mapping[str, Traces | Array], direction: int = 1) -> Wavefield:
        """A wavefield of `step`, at rest."""
        program = self.program(step)
        active_region = self._active_region if not self.stepper and self._uses_active_region(program) else None
        return self.bind(program, self.medium, ports, direction, active_region)

    def bind(
        self,
        program: Program,
        medium: Medium,
        ports: Mapping[str, Traces | Array],
        direction: int,
        active_region: Array | None,
    ) -> Wavefield:
        """A wavefield of `program` in any `medium` that it suits, at rest."""
        if self.stepper:
            return self.stepper.propagate(self.scheme, program, medium, self.domain, ports, direction, self.threads)
        return Propagation(
            self.scheme,
            program,
            medium,
            self.domain,
            ports,
            direction=direction,
            threads=self.threads,
            active_region=active_region,
        )

    def _uses_active_region(self, program: Program) -> bool:
        # Spectral terms act at a distance, if faintly. A migration with a spectral interval can neglect that; a dot
        # test or a reference cannot, and double precision is asked for where round-off matters.
        approximate = self.scheme.interval > 1 and not self.scheme.differentiable and self.scheme.numerics.stencil_order
        return self.precision == "float32" and bool(approximate or not program.spectral)

    @cached_property
    def source(self) -> Points:
        """The weights of the source term."""
        return self.emitters(self._source, self.scheme.survey.source_type)

    @cached_property
    def receivers(self) -> Points:
        """The weights that read the receivers, before any integration in time."""
        kind = self.scheme.survey.receiver_type
        points = self._instrument(self._receivers, kind)
        if self._from_pressure(kind).axis is None:
            return points
        return points.scaled(-1 / self.parameter(DENSITY.name, self._receivers))

    def emitters(self, positions: Array, kind: str) -> Points:
        """The weights of sources of that `kind` at `positions` (model cells)."""
        points = self._instrument(positions, kind)
        medium, domain = self.scheme.medium, self.domain

        def by_cell(each: Points) -> Array:
            return np.asarray(medium.at({}, domain, each.cells)[staggered(DENSITY, each.location)])

        return points.scaled(1 / (self.parameter(DENSITY.name, positions) * prod(self.scheme.grid.spacing)), by_cell)

    def parameter(self, name: str, positions: Array) -> Array:
        """A parameter of the scheme's own model at `positions` (model cells)."""
        values = self.scheme.medium.parameters[name]
        return map_coordinates(values, positions.T, np.float64, order=1, mode="nearest") if values.ndim else values

    def firing(self, samples: Array | None = None) -> Traces:
        """The source, with the wavelet or with other `samples` at the steps."""
        if samples is None:
            samples = self.scheme.cached("wavelet", lambda: self.clock.source(self.scheme.step().port(SOURCE)))
        return self.traces(self.source, samples)

    def traces(self, points: Points, samples: Array | None = None) -> Traces:
        """A port at `points` that holds `samples` (steps, points), or awaits them."""
        if samples is None:
            return Traces(points, np.zeros((self.clock.steps, points.matrix.shape[0]), self.precision))
        return Traces(points, np.ascontiguousarray(samples, self.precision))

    def gather(self, recorded: Traces) -> Array:
        """What the receivers read at the steps, as traces (receivers, samples)."""
        return np.ascontiguousarray(self.clock.record(recorded.samples, *self._timing).T)

    def gather_transpose(self, traces: Array) -> Traces:
        """The transpose of `gather`."""
        return self.traces(self.receivers, self.clock.record_transpose(traces.T.astype(self.precision), *self._timing))

    def frames(self, port: Port, steps: int | None = None) -> Array:
        """A ring of zero frames for that many steps of a port; by default, for the whole run."""
        count = -(-(steps or self.clock.steps) // port.interval)
        storage = port_storage(port)
        if self.stepper:
            return aligned_zeros((count, *self.stepper.frame_shape(self.scheme, self.domain, storage)), self.precision)
        return aligned_zeros((count, *self.domain.array_shape(storage)), self.precision)

    def on_window(self, frames: Array) -> Array:
        """Arrays that are laid out as `frames` of the model are, on the shot's whole window."""
        return self.stepper.assemble(self.scheme, self.domain, frames) if self.stepper else self.domain.trim(frames)

    def forward_then_adjoint(
        self,
        forward: Step,
        ports: Mapping[str, Traces],
        backward: Step,
        adjoint_source: Callable[[], Mapping[str, Traces | Array]],
        memory: int,
        direction: int = 1,
    ) -> Wavefield:
        """Run `forward` in `direction`; then run `backward` the other way, correlating with the frames of `forward`.

        `adjoint_source` gives the inputs of `backward` once `forward` has finished. All keeps within `memory` (bytes).
        """
        storage = self.storage(forward, backward, memory)
        frames = {port.variable: self.frames(port, storage.length) for port in forward.outputs if port.kind == "frames"}
        first = self.propagate(forward, {**ports, **frames}, direction)
        return reverse(
            first,
            lambda: self.propagate(backward, {**adjoint_source(), **frames}, -direction),
            self.clock.steps,
            storage,
        )

    def working_bytes(self, *steps: Step) -> int:
        """The memory that wavefields of these steps need side by side, with their coefficients and traces."""
        programs = [self.program(step) for step in steps]
        arrays = len({each for program in programs for each in program.coefficients if each.axis is None})
        total = (arrays + 6) * self.level_bytes("field")
        for program in programs:
            total += sum(buffer.levels * self.level_bytes(buffer.storage) for buffer in program.buffers.values())
            # Each buffer of a transform has its spectrum, and each of its terms a multiplier.
            spectra = sum(1 + 2 * len(update.terms) for update in program.step.updates if update.spectral)
            total += spectra * self.level_bytes("spectral")
        samples = 4 * max(self.clock.steps, self.scheme.survey.samples) + 6 * 8**self.scheme.grid.ndim
        return int(total + samples * len(self._receivers) * np.dtype(self.precision).itemsize)

    def least_bytes(self, forward: Step, backward: Step) -> int:
        """The least memory in which `forward_then_adjoint` runs."""
        return self.working_bytes(forward, backward) + least_bytes(self.clock.steps, *self._sizes(forward))

    def storage(self, forward: Step, backward: Step, memory: int) -> Storage:
        """How `forward_then_adjoint` keeps the forward wavefield within `memory` (bytes)."""
        return plan_storage(self.clock.steps, *self._sizes(forward), memory - self.working_bytes(forward, backward))

    def stored_bytes(self, forward: Step, backward: Step, memory: int) -> int:
        """The memory that `forward_then_adjoint` takes, given `memory` (bytes)."""
        (length, checkpoints), (interval, frame, state) = self.storage(forward, backward, memory), self._sizes(forward)
        return self.working_bytes(forward, backward) + length // interval * frame + checkpoints * state

    def _sizes(self, forward: Step) -> tuple[int, int, int]:
        """The steps between frames, and the bytes of those steps' frames and of one state."""
        ports = [port for port in forward.outputs if port.kind == "frames"]
        interval = int(np.lcm.reduce([port.interval for port in ports]))
        frame = sum(self.level_bytes(port_storage(port)) * (interval // port.interval) for port in ports)
        buffers = self.program(forward).buffers.values()
        return (
            interval,
            frame,
            sum(buffer.levels * self.level_bytes(buffer.storage) for buffer in buffers if buffer.state),
        )

    def level_bytes(self, storage: ArrayKind) -> int:
        """The size of one level of a variable, in one process."""
        if self.stepper:
            return self.stepper.largest_piece(self.domain, storage) * np.dtype(self.precision).itemsize
        return array_bytes(self.domain, storage, self.precision)

    @property
    def _timing(self) -> tuple[float, int]:
        """The delay of the recorded samples, and how often they are integrated: once, from acceleration to velocity."""
        integrals = 1 if self._from_pressure(self.scheme.survey.receiver_type).quantity == "velocity" else 0
        return self.scheme.step().port(RECORD).delay, integrals

    def _from_pressure(self, kind: str) -> Instrument:
        """What is to be made of the step's own source or record: nothing, if that is the instrument already."""
        return INSTRUMENTS["pressure" if acts_on_motion(self.scheme.equation, self.scheme.survey) else kind]

    def _instrument(self, positions: Array, kind: str) -> Points:
        """The weights that read pressure, or its derivative along the axis of an instrument of that `kind`."""
        letter = self._from_pressure(kind).axis
        if letter is None:
            return interpolate(self.domain, positions)
        axis = AXIS_NAMES[self.scheme.grid.ndim].index(letter)
        return interpolate(self.domain, positions, axis).scaled(1 / self.scheme.grid.spacing[axis])

    @cached_property
    def _active_region(self) -> Array:
        scheme = self.scheme
        velocity = np.broadcast_to(self.medium.parameters[VELOCITY.name], scheme.grid.shape)
        spacing = np.array(scheme.grid.spacing) / (
            scheme.time_step * scheme.speed_ratio * self.clock.leapfrog_speed_ratio
        )
        shift = [axis.interior[0] - axis.window[0] for axis in self.domain.axes]
        lead = 0.25 / (scheme.survey.wavelet.peak_frequency * scheme.time_step)
        receivers = None if self.everywhere else self._receivers + shift
        return active_region(self.domain, velocity, spacing, self.clock.steps, lead, self._source + shift, receivers)
