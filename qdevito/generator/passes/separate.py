"""Turning powers of the wavenumber, filters and exact derivatives into Fourier transforms."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.step import Multiplier, Power, Step, Term, TimeFactor, Update
from qdevito.generator.ir.symbols import SPACINGS, parse, staggered
from qdevito.generator.passes.expansions import Block, Expansion
from qdevito.generator.passes.operands import Measure, measures
from qdevito.symbolic.parameters import DOMINANT_OMEGA, INVERSE_Q, VELOCITY

ONE = sympy.S.One


@dataclass(frozen=True, eq=False)
class Window:
    """A `function` of |k| (rad/m) that multiplies the terms with these `marks`.

    `loss`, if given, takes its place on the loss terms, and must vanish where it does. `loss_in_time`, if given,
    is a further factor on the loss terms.
    """

    function: Callable[[Array], Array]
    marks: tuple[str, ...]
    loss: Callable[[Array], Array] | None = None
    loss_in_time: TimeFactor | None = None


def separate(
    step: Step,
    expansion: Expansion,
    window: Window | None = None,
    interval: int = 1,
    operand_measures: Mapping[str, Measure] | None = None,
) -> Step:
    """Give each update's spectral terms forward transforms of their operands, and a few shared inverse ones.

    With an `interval` (the spectral interval) they act at every `interval`-th step only, that many times as strongly.
    `operand_measures` are needed if the step has its boundary or its exact derivatives already.
    """
    measured = operand_measures or measures(step)
    time_orders = {update.variable: update.time_order for update in step.updates}

    def split(update: Update) -> Iterator[Update]:
        powered = {(t.variable, t.lag, t.mark) for t in update.terms if isinstance(t.operator, Power)}
        groups: dict[tuple[str, int, str | None], list[Term]] = defaultdict(list)
        local: list[Term] = []
        for term in _with_local_parts(update):
            key = (term.variable, term.lag, term.mark)
            # A marked local term joins the powers beside it, since together they are the small correction.
            spectral = isinstance(term.operator, Power) or (term.mark and key in powered) or filter_of(term.mark)
            (groups[key] if spectral else local).append(term)
        helper = Update("", (), update.location, interval=interval)
        operands = [
            replace(helper, variable=f"{update.variable}.in{index}", terms=(Term(ONE, variable, lag),))
            for index, (variable, lag, _) in enumerate(groups)
        ]
        blocks = [
            Block(tuple(map(_power, terms)), time_orders[key[0]], measured[key[0]]) for key, terms in groups.items()
        ]
        filters = [filter_of(mark) for _, _, mark in groups]
        in_time = [window.loss_in_time if window and mark == "loss" else None for _, _, mark in groups]
        yield from operands
        for index, (coefficient, terms) in enumerate(_results(operands, blocks, filters, in_time, expansion)):
            yield replace(helper, variable=f"{update.variable}.out{index}", terms=terms)
            local.append(Term(interval * coefficient, f"{update.variable}.out{index}"))
        yield replace(update, terms=tuple(local))

    def filter_of(mark: str | None) -> Callable[[Array], Array] | None:
        if not window or mark not in window.marks:
            return None
        return window.loss if mark == "loss" and window.loss else window.function

    return step.rewrite(split)


def _with_local_parts(update: Update) -> Iterator[Term]:
    """The terms, with each unmarked power that tends to |k|⁰ without loss split into a local term and a small rest.

    The expansion then errs by a fraction of the rest alone, and the mean, which a transform drops, is kept.
    """
    for term in update.terms:
        yield term
        if isinstance(term.operator, Power) and not term.mark:
            exponent = term.operator.exponent
            lossless = {s: sympy.S.Zero for s in exponent.free_symbols if parse(s)[0] == INVERSE_Q.name}
            if exponent.xreplace(lossless) == 0:
                local = term.scaled((DOMINANT_OMEGA / staggered(VELOCITY, update.location)) ** exponent)
                yield replace(local, operator=None)
                yield replace(local.scaled(-1), operator=Power(sympy.S.Zero))


def _power(term: Term) -> tuple[sympy.Expr, sympy.Expr]:
    return term.coefficient, term.operator.exponent if isinstance(term.operator, Power) else sympy.S.Zero


def _results(
    operands: list[Update],
    blocks: list[Block],
    filters: list[Callable[[Array], Array] | None],
    in_time: list[TimeFactor | None],
    expansion: Expansion,
) -> Iterator[tuple[sympy.Expr, tuple[Term, ...]]]:
    """The coefficient and the terms of each inverse transform."""
    if expansion.method == "pointwise":
        for operand, block, window, factor in zip(operands, blocks, filters, in_time, strict=True):
            yield from ((c, (Term(ONE, operand.variable, operator=Power(e, window, factor)),)) for c, e in block.powers)
    elif blocks:
        for coefficient, functions in expansion.modes(blocks):
            multipliers = {i: Multiplier(partial(_radial, f, filters[i]), in_time[i]) for i, f in functions.items()}
            yield coefficient, tuple(Term(ONE, operands[i].variable, operator=m) for i, m in multipliers.items())


def magnitude(components: tuple[Array, ...]) -> Array:
    """|k| from its components."""
    return np.asarray(np.sqrt(sum(component**2 for component in components)))


def _radial(
    function: Callable[[Array], Array], window: Callable[[Array], Array] | None, components: tuple[Array, ...]
) -> Array:
    # Powers of k are singular at zero, where the derivatives that they multiply have nothing.
    k = magnitude(components)
    result = np.zeros(k.shape)
    waves = k > 0
    result[waves] = function(k[waves]) * (window(k[waves]) if window else 1)
    return result


def transform_derivatives(step: Step) -> Step:
    """Take the exact second derivatives by Fourier transform, one pair for each sum of them."""

    def transform(update: Update) -> Iterator[Update]:
        axes: dict[tuple[str, int], list[int]] = defaultdict(list)
        for term in update.terms:
            if isinstance(term.operator, Stencil):
                assert term.coefficient == SPACINGS[term.operator.axis] ** -2
                axes[term.variable, term.lag].append(term.operator.axis)
        parts = [
            (Term(ONE, *read), Multiplier(partial(_second_derivatives, tuple(along)))) for read, along in axes.items()
        ]
        yield from _through_spectrum(replace(update, terms=()), parts) if parts else [update]

    return step.rewrite(transform)


def _second_derivatives(axes: tuple[int, ...], components: tuple[Array, ...]) -> Array:
    return np.asarray(-sum(components[axis] ** 2 for axis in axes))


def damp(step: Step, rate: Callable[[Array], Array], time_step: float) -> Step:
    """Let each mode of every field decay at `rate`(|k|) (1/s), by a factor on all its time levels, so never stiffly."""

    def survival(components: tuple[Array, ...]) -> Array:
        return np.asarray(np.exp(-rate(magnitude(components)) * time_step))

    def damped(update: Update) -> Iterator[Update]:
        if not update.evolves:
            yield update
            return
        plain = replace(update, variable=f"{update.variable}.plain", evolves=0)
        # Only the change passes through the transforms, so their rounding errors stay as small as it is.
        parts = [(Term(ONE, plain.variable), Multiplier(lambda k: survival(k) - 1))]
        if update.evolves == 2:
            parts.append((Term(ONE, update.variable, 2), Multiplier(lambda k: survival(k) * (1 - survival(k)))))
        yield plain
        yield from _through_spectrum(replace(update, terms=(Term(ONE, plain.variable),)), parts)

    return step.rewrite(damped)


def _through_spectrum(update: Update, parts: list[tuple[Term, Multiplier]]) -> Iterator[Update]:
    """`update` plus the sum of multipliers on terms."""
    name, location = update.variable, update.location
    yield from (Update(f"{name}.to{index}", (term,), location) for index, (term, _) in enumerate(parts))
    terms = tuple(Term(ONE, f"{name}.to{index}", operator=multiplier) for index, (_, multiplier) in enumerate(parts))
    yield Update(f"{name}.from", terms, location)
    yield replace(update, terms=(*update.terms, Term(ONE, f"{name}.from")))
