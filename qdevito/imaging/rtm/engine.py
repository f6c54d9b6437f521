"""The extended Q-compensated reverse-time image, and its tomographic operator from the generator's linearisation."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import correlate1d

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.generator.ir.step import SOURCE, Step
from qdevito.generator.passes.linearize import changed, linearize, scatter
from qdevito.generator.passes.observe import SNAPSHOT, correlate, keep
from qdevito.generator.passes.transpose import transpose
from qdevito.imaging.compensation.gain import LARGEST_GAIN, TAPER, Losses
from qdevito.imaging.engine import Imaging, Parameter, Scope
from qdevito.imaging.rtm import offsets
from qdevito.imaging.rtm.backscatter import CURVATURE
from qdevito.imaging.rtm.correlation import snapshot_interval, snapshots
from qdevito.imaging.rtm.injection import receiver_sources
from qdevito.parallel import Patch, Resources, Share, fingerprint, sum_tasks
from qdevito.runtime import Tukey
from qdevito.runtime.cost import Estimate, estimate, largest_shot
from qdevito.runtime.derived import fold
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic import Model
from qdevito.seismic.data import muted
from qdevito.symbolic.parameters import INVERSE_Q, VELOCITY, Expr, symbol_name


class TwoWay:
    """The two-way `Engine`. It holds a shot's snapshots of both wavefields in memory."""

    def __init__(self, imaging: Imaging, model: Model, scope: Scope, resources: Resources | None) -> None:
        self._imaging, self._resources, survey = imaging, resources, imaging.data.survey
        lossy = model.lossy or scope.inverse_q is not None
        ranges = {INVERSE_Q.name: scope.inverse_q, VELOCITY.name: scope.velocity}
        self._scheme = Scheme(
            find_equation(imaging.equation, lossy=lossy),
            model,
            survey,
            form="compensating" if lossy else "lossless",
            free_surface=imaging.free_surface,
            numerics=imaging.numerics,
            stabiliser=_stabiliser(model, imaging, scope) if lossy else None,
            span={name: ends for name, ends in ranges.items() if ends is not None},
        )
        interval = snapshot_interval(self._scheme)
        self._step = snapshots(self._scheme, interval.value)
        self._scale = -interval.value * self._scheme.time_step * model.velocity.astype(np.float64) ** 2 / 4
        self.settings = self._scheme.settings | {"snapshot_interval": interval}

    def image(self, model: Model, offset_cells: int = 0) -> Array:
        """The extended image."""
        medium = Medium.of(model, self._scheme.equation)
        image = self._sum(partial(self._image, offset_cells), medium, "migration", offset_cells, 2, (self._step,))
        return np.asarray(self._scale * self._laplacian(image))

    def linearised(self, model: Model, parameter: Parameter, change: Array, offset_cells: int = 0) -> Array:
        """The change of the extended image for a `change` of the parameter."""
        name = symbol_name(parameter)
        medium = Medium.of(model, self._scheme.equation).including(changed(name), change)
        step = self._scheme.cached((self._step, name, "born"), lambda: linearize(self._step, name))
        task = partial(self._linearised, step, offset_cells)
        return np.asarray(
            self._scale * self._laplacian(self._sum(task, medium, "linearisation", offset_cells, 4, (step,)))
        )

    def adjoint(self, model: Model, parameter: Parameter, residual: Array) -> Array:
        """The transpose of `linearised`."""
        steps = self._adjoint_steps(parameter)
        task = partial(self._adjoint, steps[0], steps[1], steps[2], self._laplacian(self._scale * residual))
        medium = Medium.of(model, self._scheme.equation)
        return self._sum(task, medium, "gradient", len(residual) // 2, 2, steps[:2], (parameter, residual))

    def estimate(self, model: Model, offset_cells: int = 0, parameter: Parameter | None = None) -> Estimate:
        """What `image` would take; or, with a `parameter`, `adjoint`."""
        scheme, resources = self._scheme, self._resources or Resources()
        shot = largest_shot(scheme, Medium.of(model, scheme.equation))
        held = self._held_bytes(shot, offset_cells, 2)
        if parameter is None:
            return estimate(scheme, resources, [self._step] * 2, held + shot.working_bytes(self._step))
        meeting = self._adjoint_steps(parameter)[:2]
        share = resources.share(len(scheme.survey), held + shot.least_bytes(*meeting))
        memory = held + shot.stored_bytes(*meeting, share.memory - held)
        return estimate(scheme, resources, [self._step, *meeting] * 2, memory)

    def _adjoint_steps(self, parameter: Parameter) -> tuple[Step, Step, dict[str, Expr]]:
        def build() -> tuple[Step, Step, dict[str, Expr]]:
            background, scattered, symbols = scatter(self._step, symbol_name(parameter))
            return keep(background, *symbols), correlate(transpose(scattered)), symbols

        return self._scheme.cached((self._step, parameter, "adjoint"), build)

    def _held_bytes(self, shot: Shot, offset_cells: int, wavefields: int) -> int:
        """The snapshots of that many `wavefields`, and the extended image."""
        port = self._step.port(SNAPSHOT)
        return shot.frames(port, 1).nbytes * (wavefields * -(-shot.clock.steps // port.interval) + 4 * offset_cells + 2)

    def _image(self, offset_cells: int, shot: Shot, memory: int) -> Patch:
        (source,), (receiver,) = (_frames(shot, self._step, *side) for side in self._sides(shot))
        return self._patch(shot, offsets.correlate(shot.domain.trim(source), shot.domain.trim(receiver), offset_cells))

    def _linearised(self, step: Step, offset_cells: int, shot: Shot, memory: int) -> Patch:
        names = (SNAPSHOT, changed(SNAPSHOT))
        source, receiver = ([*map(shot.domain.trim, _frames(shot, step, *side, names))] for side in self._sides(shot))
        return self._patch(
            shot,
            offsets.correlate(source[1], receiver[0], offset_cells)
            + offsets.correlate(source[0], receiver[1], offset_cells),
        )

    def _adjoint(
        self, background: Step, adjoint: Step, symbols: dict[str, Expr], residual: Array, shot: Shot, memory: int
    ) -> Patch:
        residual, sides, sums = (
            residual[(slice(None), *shot.domain.window)].astype(shot.precision),
            self._sides(shot),
            [],
        )
        # Each wavefield's adjoint is driven by the other wavefield, times the residual.
        for (sources, direction), other, by_offset in zip(sides, sides[::-1], (residual, residual[::-1]), strict=True):
            (frames,) = _frames(shot, self._step, *other)
            offsets.spread(by_offset, shot.domain.trim(frames))
            totals = shot.forward_then_adjoint(
                background, {SOURCE: sources}, adjoint, partial(dict, {SNAPSHOT: frames}), memory, direction
            ).totals
            sums += [(values, symbols[key.port]) for key, values in totals.items()]
        return fold(shot, sums)

    def _sides(self, shot: Shot) -> list[tuple[Traces, int]]:
        """The sources of the two wavefields, each with its direction in time."""
        traces = muted(self._imaging.data[shot.index], self._imaging.mute)
        return [(shot.firing(), 1), (receiver_sources(shot, traces, integrate_twice=True), -1)]

    def _patch(self, shot: Shot, image: Array) -> Patch:
        return Patch((len(image), *self._scheme.grid.shape), (slice(None), *shot.domain.window), image)

    def _laplacian(self, image: Array) -> Array:
        """It removes backscatter, as in `migrate`. These edges make it its own transpose."""
        steps = enumerate(self._scheme.grid.spacing, start=1)
        return np.asarray(sum(correlate1d(image, CURVATURE, axis, mode="reflect") / h**2 for axis, h in steps))

    def _sum(
        self,
        task: Callable[[Shot, int], Patch],
        medium: Medium,
        label: str,
        offset_cells: int,
        wavefields: int,
        steps: tuple[Step, ...],
        inputs: object = None,
    ) -> Array:
        """The sum over shots of `task`, which holds the snapshots of that many `wavefields` while `steps` run."""
        scheme, shot = self._scheme, largest_shot(self._scheme, medium)
        held = self._held_bytes(shot, offset_cells, wavefields)
        least = shot.least_bytes(*steps) if len(steps) == 2 else shot.working_bytes(*steps)

        def run(index: int, share: Share) -> tuple[Patch]:
            return (task(Shot(scheme, index, share.threads, medium, everywhere=True), share.memory - held),)

        key = partial(fingerprint, scheme.inputs, self._imaging, medium.parameters, offset_cells, inputs)
        return sum_tasks(run, len(scheme.survey), self._resources, label=label, bytes_per_task=held + least, key=key)[0]


def _frames(
    shot: Shot, step: Step, sources: Traces, direction: int, names: tuple[str, ...] = (SNAPSHOT,)
) -> list[Array]:
    frames = {name: shot.frames(step.port(name)) for name in names}
    shot.propagate(step, {SOURCE: sources, **frames}, direction).run(0, shot.clock.steps)
    return list(frames.values())


def _stabiliser(model: Model, imaging: Imaging, scope: Scope) -> Tukey:
    if scope.frequency is None:
        return Losses(find_equation(imaging.equation), model, imaging.data.survey).limit(Tukey(), LARGEST_GAIN)
    slowest, fastest = scope.velocity or (model.velocity.min(), model.velocity.max())
    return Tukey(float(scope.frequency * fastest / slowest / (1 - TAPER)), TAPER)
