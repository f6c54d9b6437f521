"""What one shot contributes to each derived operator."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.generator import pipeline
from qdevito.generator.ir.step import RECORD, SOURCE, Step
from qdevito.generator.ir.symbols import parse
from qdevito.generator.passes.observe import SNAPSHOT
from qdevito.parallel import Patch
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.symbolic.parameters import DENSITY, Expr


class Derivative(NamedTuple):
    """The steps of a derivative by one parameter.

    `born` runs the background and the change together. `background` gives frames of the scattering sources, which
    `adjoint` correlates with the adjoint wavefield; `symbols` says which symbol each of those sums belongs to.
    """

    born: Step
    background: Step
    adjoint: Step
    symbols: dict[str, Expr]


def forward_step(scheme: Scheme, medium: Medium, parameter: str = "") -> Step:
    """The step for `medium`; with density in its place if that varies, or is to be varied."""
    return scheme.step(DENSITY.name in medium.varying | {parameter})


def scattering_interval(scheme: Scheme) -> int:
    """The steps between those at which waves scatter."""
    # Double precision is asked for where round-off matters, and a spectral interval above 1 aliases already.
    exact = scheme.numerics.precision == "float64" or scheme.interval > 1
    return 1 if exact else scheme.clock.correlation_interval


def derivative(scheme: Scheme, medium: Medium, parameter: str, energy: bool = False) -> Derivative:
    """The steps of the derivative by `parameter`; with `energy`, the adjoint also sums the scattering's squares."""
    step = forward_step(scheme, medium, parameter)

    def build() -> Derivative:
        interval = scattering_interval(scheme)
        adjoint = pipeline.adjoint_born_steps(step, parameter, interval, energy=energy)
        return Derivative(pipeline.born_step(step, parameter, interval), *adjoint)

    return scheme.cached((step, parameter, energy), build)


def record(shot: Shot, step: Step, port: str = RECORD, source: Array | None = None) -> Array:
    """The traces (receivers, samples) of an output, for the wavelet or for a `source` on the user's sampling."""
    samples = None if source is None else shot.clock.inject(source[:, None].astype(shot.precision), step.port(SOURCE))
    recorded = shot.traces(shot.receivers)
    shot.propagate(step, {SOURCE: shot.firing(samples), port: recorded}).run(0, shot.clock.steps)
    return shot.gather(recorded)


def record_transpose(shot: Shot, step: Step, traces: Array) -> Array:
    """The transpose of `record`, from traces to a source time function."""
    at_source = shot.traces(shot.source)
    adjoint = shot.scheme.cached(("transpose", step), lambda: pipeline.adjoint_step(step))
    shot.propagate(adjoint, {RECORD: shot.gather_transpose(traces), SOURCE: at_source}, -1).run(0, shot.clock.steps)
    return shot.clock.inject_transpose(at_source.samples, step.port(SOURCE))[:, 0]


def watch(shot: Shot, step: Step, interval: int, callback: Callable[[int, float, Array], None]) -> Array:
    """`record`, handing the wavefield in the model to `callback` at every `interval`-th step."""
    observed = pipeline.snapshot_step(step, interval, with_traces=True)
    port, steps = observed.port(SNAPSHOT), shot.clock.steps
    frame, recorded = shot.frames(port, 1), shot.traces(shot.receivers)
    propagation = shot.propagate(observed, {SOURCE: shot.firing(), RECORD: recorded, SNAPSHOT: frame})
    for first in range(0, steps, interval):
        propagation.run(first, min(first + interval, steps))
        wavefield = np.zeros(shot.scheme.grid.shape, shot.precision)
        wavefield[shot.domain.window] = shot.domain.trim(frame[0])
        if (time := shot.clock.start + (first + port.delay) * shot.clock.time_step) <= shot.scheme.survey.duration:
            callback(shot.index, time, wavefield)
    return shot.gather(recorded)


def back_project(
    shot: Shot, steps: Derivative, residual: Callable[[Callable[[], Array]], Array], memory: int
) -> tuple[Patch, ...]:
    """The adjoint Born operator on the traces that `residual` returns, and the energy if `steps` sums it.

    `residual` is handed a function that gives the background's traces.
    """
    recorded = shot.traces(shot.receivers)
    ports = {SOURCE: shot.firing(), RECORD: recorded}

    def adjoint_source() -> dict[str, Traces]:
        return {RECORD: shot.gather_transpose(residual(lambda: shot.gather(recorded)))}

    totals = shot.forward_then_adjoint(steps.background, ports, steps.adjoint, adjoint_source, memory).totals
    for key in totals:
        if key.of == "energy":
            totals[key] = totals[key] * steps.adjoint.port(key.port).interval
    kinds = ["product", "energy"] if steps.adjoint.outputs[0].energy else ["product"]
    return tuple(
        fold(shot, [(totals[key], steps.symbols[key.port]) for key in totals if key.of == kind], kind == "energy")
        for kind in kinds
    )


def fold(shot: Shot, sums: list[tuple[Array, Expr]], squares: bool = False) -> Patch:
    """Add sums over the domain into the cells whose parameters they belong to."""
    everywhere = tuple(range(shot.scheme.grid.ndim))
    slices, counts = shot.domain.fold(np.ones(shot.domain.shape, np.float32), everywhere)
    total = np.zeros(counts.shape)
    for values, symbol in sums:
        own, folded = shot.domain.fold(values, parse(symbol)[1])
        total[tuple(slice(part.stop - part.start) for part in own)] += folded
    # An edge cell scatters from all the boundary cells that continue it, coherently.
    return Patch(shot.scheme.grid.shape, slices, total * np.maximum(counts, 1) if squares else total)
