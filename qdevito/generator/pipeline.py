"""The generator's passes, in the order in which they run.

An equation becomes a `discrete_step`, and that a `forward_step`. Every other step is derived from the forward one, and
`program` lowers any of them to loop nests.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from qdevito.arrays import Array
from qdevito.generator.ir.step import Step
from qdevito.generator.lowering.lower import lower
from qdevito.generator.lowering.program import Program
from qdevito.generator.passes.absorb import absorb, sponge
from qdevito.generator.passes.compensate import compensate
from qdevito.generator.passes.discretize import discretize
from qdevito.generator.passes.expansions import Expansion
from qdevito.generator.passes.linearize import changed, linearize, scatter
from qdevito.generator.passes.observe import SNAPSHOT, correlate, keep, observe
from qdevito.generator.passes.operands import measures
from qdevito.generator.passes.separate import Window, damp, separate, transform_derivatives
from qdevito.generator.passes.simplify import drop_loss, inline, prune, rescale
from qdevito.generator.passes.transpose import transpose
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import Expr


class AdjointBorn(NamedTuple):
    """The two runs of the adjoint-state method.

    `background` stores frames of the scattering sources. `adjoint` runs the other way in time and correlates the
    adjoint wavefield with them. `symbols` gives, for each frame's port, the symbol whose gradient that sum is.
    """

    background: Step
    adjoint: Step
    symbols: dict[str, Expr]


def discrete_step(
    equation: Equation, form: str, ndim: int, *, varying_density: bool, stencil_order: int | None, free_surface: bool
) -> Step:
    """The step of `equation` in an unbounded medium, still with its powers of |k|: what stability analysis reads."""
    system = compensate(equation, equation.systems[ndim, varying_density], form)
    return discretize(system, stencil_order, free_surface)


def forward_step(
    discrete: Step,
    *,
    exact_derivatives: bool,
    expansion: Expansion,
    window: Window | None,
    damping: Callable[[Array], Array] | None,
    spectral_interval: int,
    time_step: float,
    with_sponge: bool,
) -> Step:
    """The `discrete` step with its absorbing boundary, its Fourier transforms, and a stabiliser's window or damping."""
    # The PML comes before `separate`, so that the spectral terms act on the stretched Laplacian.
    step = discrete if with_sponge else absorb(discrete)
    if exact_derivatives:
        step = transform_derivatives(step)
    step = separate(step, expansion, window, spectral_interval, measures(discrete))
    if with_sponge:
        # A sponge comes after, since its decay is no part of the symbols that are expanded.
        step = sponge(step)
    if damping:
        step = damp(step, damping, time_step)
    return step


def snapshot_step(forward: Step, interval: int, *, with_traces: bool = False) -> Step:
    """The step that gives the wavefield in the model at every `interval`-th step, and its traces only if asked."""
    step = observe(forward, interval)
    return step if with_traces else keep(step, SNAPSHOT)


def correlation_step(snapshots: Step, energy: bool = False) -> Step:
    """A `snapshot_step` that correlates its wavefield with stored frames; with `energy`, it sums their squares."""
    return correlate(snapshots, energy)


def adjoint_step(forward: Step) -> Step:
    """The exact transpose, from the receivers' traces to the source's. It runs backwards in time."""
    return transpose(forward)


def born_step(forward: Step, parameter: str, interval: int = 1, *, with_background: bool = False) -> Step:
    """The step that gives the change in each output for a change in `parameter`, and the outputs too only if asked.

    Waves scatter at every `interval`-th step.
    """
    step = linearize(forward, parameter, interval)
    return step if with_background else keep(step, *(changed(port.variable) for port in forward.outputs))


def adjoint_born_steps(
    forward: Step,
    parameters: str | tuple[str, ...],
    interval: int = 1,
    *,
    energy: bool = False,
    with_source: bool = False,
) -> AdjointBorn:
    """The transpose of `born_step`, for one parameter or for several in one run.

    With `energy`, it also sums the squares of the scattering sources. `with_source` also records the adjoint wavefield
    at the source. The background still gives the traces of `forward`, for a residual, but not its snapshots.
    """
    names = (parameters,) if isinstance(parameters, str) else parameters
    background, scattered, symbols = scatter(forward, names, interval, with_source=with_source)
    traces = [port.variable for port in forward.outputs if port.kind == "points"]
    return AdjointBorn(keep(background, *traces, *symbols), correlate(transpose(scattered), energy), symbols)


def program(step: Step, varying: Collection[str], *, lossless: bool, free_surface: bool) -> Program:
    """Any step as loop nests, for a model whose parameters named in `varying` are arrays, and the rest numbers."""
    # Only now, after differentiation: the derivative by 1/Q does not vanish where 1/Q does.
    if lossless:
        step = drop_loss(step)
    step = prune(step)
    step = inline(step)
    step = rescale(step)
    return lower(step, varying, free_surface)
