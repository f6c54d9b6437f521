"""Absorbing boundaries for any step."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from qdevito.generator.ir.stencils import Stencil, derivative
from qdevito.generator.ir.step import Step, Term, Update
from qdevito.generator.ir.symbols import DAMPINGS, LAYER_CUTOFF, SPACINGS, TIME_STEP, LayerDepth

ONE = sympy.S.One
#: Damping rises with this power of the depth into the layer.
PROFILE_POWER = 2


def absorb(step: Step) -> Step:
    """Add a convolutional perfectly matched layer, by stretching every derivative in the strips of its axis.

    The strips reach a stencil's radius beyond the layer. So what a stencil spreads from the layer stays inside them,
    in the step and in its transpose.
    """

    def stretch(update: Update) -> Iterator[Update]:
        extra = []
        for index, term in enumerate(update.terms):
            if isinstance(term.operator, Stencil):
                name = f"{update.variable}.{index}"
                strip = Update(name, (), update.location, term.operator.axis)
                *helpers, correction = (_first if term.operator.order == 1 else _second)(strip, term)
                yield from (*helpers, correction)
                extra.append(Term(ONE, correction.variable))
        yield replace(update, terms=(*update.terms, *extra))

    return step.rewrite(stretch)


def _define(strip: Update, suffix: str, *terms: Term) -> Update:
    return replace(strip, variable=f"{strip.variable}.{suffix}", terms=terms)


def _memory(strip: Update, suffix: str, plain: Update) -> Update:
    """What stretching adds to the derivative `plain`: a recursive filter of it (Roden & Gedney 2000)."""
    assert isinstance(strip.region, int)
    depth = LayerDepth.along(strip.region, strip.location)
    damping = DAMPINGS[strip.region] * depth**PROFILE_POWER
    rate = damping + LAYER_CUTOFF
    decay = sympy.exp(-rate * TIME_STEP)
    own = f"{strip.variable}.{suffix}"
    return _define(strip, suffix, Term(decay, own, 1), Term(damping / rate * (decay - 1), plain.variable))


def _first(strip: Update, term: Term) -> list[Update]:
    plain = _define(strip, "slope", term)
    return [plain, _memory(strip, "psi", plain)]


def _second(strip: Update, term: Term) -> list[Update]:
    """Stretch twice, keeping the compact second derivative (Pasalic & McGarry 2010)."""
    assert isinstance(term.operator, Stencil)
    axis = term.operator.axis
    slope = derivative(axis, 1, len(term.operator.taps) - 1)
    plain, inner = _first(strip, replace(term.scaled(SPACINGS[axis]), operator=slope))
    bend = _define(strip, "bend", Term(1 / SPACINGS[axis], inner.variable, operator=slope))
    once = _define(strip, "once", term, Term(ONE, bend.variable))
    outer = _memory(strip, "zeta", once)
    return [plain, inner, bend, once, outer, _define(strip, "sum", Term(ONE, bend.variable), Term(ONE, outer.variable))]


def sponge(step: Step) -> Step:
    """Let every field decay in the layer. This needs no stencil, but a wider layer than `absorb`."""

    def damp(update: Update) -> list[Update]:
        if not update.evolves:
            return [update]
        depths = [LayerDepth.along(axis, update.location) for axis in range(step.ndim)]
        decay = sympy.Mul(*(sympy.exp(-DAMPINGS[d.axis] * d**PROFILE_POWER * TIME_STEP) for d in depths))
        terms = (term.scaled(decay ** (term.lag if term.variable == update.variable else 1)) for term in update.terms)
        return [replace(update, terms=tuple(terms))]

    return step.rewrite(damp)
