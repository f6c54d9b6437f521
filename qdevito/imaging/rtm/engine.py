"""Reverse-time migration as an `Engine`, with its tomographic operator from the generator's linearisation."""

from functools import partial

from qdevito.arrays import Array
from qdevito.generator import pipeline
from qdevito.generator.ir.step import SOURCE, Step
from qdevito.generator.passes.linearize import changed
from qdevito.generator.passes.observe import SNAPSHOT
from qdevito.imaging.engine import Parameter, Scope
from qdevito.imaging.rtm import offsets
from qdevito.imaging.rtm.correlation import held_bytes, stored_wavefields
from qdevito.imaging.rtm.migration import ReverseTime, extended_patch
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.parallel import Key, Patch, Resources
from qdevito.runtime.cost import Estimate, estimate, largest_shot
from qdevito.runtime.derived import fold
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.shot import Shot
from qdevito.seismic import Data, Model
from qdevito.symbolic.parameters import Expr, symbol_name


class TwoWay:
    """The two-way `Engine`: the image of a `ReverseTime` with a scope, and that image's derivatives."""

    def __init__(self, data: Data, model: Model, options: RtmOptions, scope: Scope) -> None:
        self._rtm, self._resources = ReverseTime(data, model, options, scope), options.resources or Resources()
        self._scheme, self._step = self._rtm.scheme, self._rtm.correlation().steps[0]
        self.settings = self._rtm.settings

    def image(self, model: Model, offset_cells: int = 0) -> Array:
        """The extended image."""
        return self._rtm.image(Medium.of(model, self._scheme.equation), offset_cells)

    def image_key(self, model: Model, offset_cells: int = 0) -> Key:
        """The resume key of `image`."""
        return self._rtm.key(Medium.of(model, self._scheme.equation), offset_cells)

    def linearised(self, model: Model, parameter: Parameter, change: Array, offset_cells: int = 0) -> Array:
        """The change of the extended image for a `change` of the parameter."""
        name = symbol_name(parameter)
        medium = Medium.of(model, self._scheme.equation).including(changed(name), change)
        build = partial(pipeline.born_step, self._step, name, with_background=True)
        step = self._scheme.cached((self._step, name, "born"), build)
        shot = largest_shot(self._scheme, medium)
        needed = held_bytes(shot, self._step, offset_cells, 4) + shot.working_bytes(step)
        task = partial(self._linearised, step, offset_cells)
        return self._rtm.filter_stack(self._rtm.stack(task, "linearisation", needed, medium, offset_cells))

    def adjoint(self, model: Model, parameter: Parameter, residual: Array) -> Array:
        """The transpose of `linearised`."""
        background, adjoint, symbols = self._adjoint_steps(parameter)
        medium, offset_cells = Medium.of(model, self._scheme.equation), len(residual) // 2
        shot = largest_shot(self._scheme, medium)
        held = held_bytes(shot, self._step, offset_cells, 2)
        task = partial(self._adjoint, background, adjoint, symbols, self._rtm.filter_stack_transpose(residual), held)
        needed = held + shot.least_bytes(background, adjoint)
        return self._rtm.stack(task, "gradient", needed, medium, offset_cells, (parameter, residual))

    def estimate(self, model: Model, offset_cells: int = 0, parameter: Parameter | None = None) -> Estimate:
        """What `image` would take; or, with a `parameter`, `adjoint`."""
        scheme, medium = self._scheme, Medium.of(model, self._scheme.equation)
        if parameter is None:
            return self._rtm.estimate(medium, offset_cells)
        shot, (background, adjoint, _) = largest_shot(scheme, medium), self._adjoint_steps(parameter)
        held = held_bytes(shot, self._step, offset_cells, 2)
        share = self._resources.share(len(scheme.survey), held + shot.least_bytes(background, adjoint))
        memory = held + shot.stored_bytes(background, adjoint, share.memory - held)
        return estimate(scheme, self._resources, [self._step, background, adjoint] * 2, memory)

    def _adjoint_steps(self, parameter: Parameter) -> pipeline.AdjointBorn:
        build = partial(pipeline.adjoint_born_steps, self._step, symbol_name(parameter))
        return self._scheme.cached((self._step, parameter, "adjoint"), build)

    def _linearised(self, step: Step, offset_cells: int, shot: Shot, memory: int) -> Patch:
        names = (SNAPSHOT, changed(SNAPSHOT))
        (source, source_change), (receiver, receiver_change) = (
            [shot.domain.trim(frames) for frames in stored_wavefields(shot, step, *side, names)]
            for side in self._sides(shot)
        )
        image = offsets.correlate(source_change, receiver, offset_cells)
        return extended_patch(shot, image + offsets.correlate(source, receiver_change, offset_cells))

    def _adjoint(
        self,
        background: Step,
        adjoint: Step,
        symbols: dict[str, Expr],
        residual: Array,
        held: int,
        shot: Shot,
        memory: int,
    ) -> Patch:
        residual = residual[(slice(None), *shot.domain.window)].astype(shot.precision)
        sides, sums = self._sides(shot), []
        # Each wavefield's adjoint source is the other wavefield, times the residual.
        for (sources, direction), other, by_offset in zip(sides, sides[::-1], (residual, residual[::-1]), strict=True):
            (frames,) = stored_wavefields(shot, self._step, *other)
            offsets.spread(by_offset, shot.domain.trim(frames))
            totals = shot.forward_then_adjoint(
                background, {SOURCE: sources}, adjoint, partial(dict, {SNAPSHOT: frames}), memory - held, direction
            ).totals
            sums += [(values, symbols[key.port]) for key, values in totals.items()]
        return fold(shot, sums)

    def _sides(self, shot: Shot) -> list[tuple[Traces, int]]:
        """The sources of the two wavefields, each with its direction in time."""
        return [(shot.firing(), 1), (self._rtm.receiver_sources(shot), -1)]
