"""Absorbing boundaries for any step: a PML, or a sponge."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from qdevito.generator.ir.stencils import Stencil, derivative
from qdevito.generator.ir.step import Step, Term, Update
from qdevito.generator.ir.symbols import DAMPINGS, PML_FREQUENCY_SHIFT, SPACINGS, TIME_STEP, LayerDepth
from qdevito.symbolic.system import System
from qdevito.symbolic.terms import Derivative, Fractional, Operand

ONE = sympy.S.One
#: Damping rises with this power of the depth into the layer.
PROFILE_POWER = 2


def absorb(step: Step) -> Step:
    """Add a convolutional PML (perfectly matched layer), by stretching every derivative in the strips of its axis.

    The strips extend one stencil radius beyond the layer. So what a stencil spreads from the layer stays inside them,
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


def outgrows_pml(system: System) -> bool:
    """Whether a power of |k| acts on a fourth derivative along one axis, as in kx⁴/k².

    The PML would stretch that term four times and the power not at all, which turns its sign.
    """

    def order(operand: Operand, axis: int) -> int:
        if isinstance(operand, Fractional):
            return max(order(each, axis) for _, each in operand.inner)
        parts = operand.parts if isinstance(operand, Derivative) else ()
        orders = (order(each, axis) + (p.order if p.axis == axis else 0) for p in parts for _, each in p.inner)
        return max(orders, default=0)

    def has_power(operand: Operand) -> bool:
        parts = operand.parts if isinstance(operand, Derivative) else ()
        return isinstance(operand, Fractional) or any(has_power(each) for part in parts for _, each in part.inner)

    powered = [term.operand for term in system.terms if has_power(term.operand)]
    return any(order(operand, axis) >= 4 for operand in powered for axis in range(system.ndim))


def _define(strip: Update, suffix: str, *terms: Term) -> Update:
    return replace(strip, variable=f"{strip.variable}.{suffix}", terms=terms)


def _memory(strip: Update, suffix: str, plain: Update) -> Update:
    """The memory variable that stretching adds to the derivative `plain`: a recursive filter (Roden & Gedney 2000)."""
    assert isinstance(strip.region, int)
    depth = LayerDepth.along(strip.region, strip.location)
    damping = DAMPINGS[strip.region] * depth**PROFILE_POWER
    rate = damping + PML_FREQUENCY_SHIFT
    decay = sympy.exp(-rate * TIME_STEP)
    own = f"{strip.variable}.{suffix}"
    return _define(strip, suffix, Term(decay, own, 1), Term(damping / rate * (decay - 1), plain.variable))


def _first(strip: Update, term: Term) -> list[Update]:
    plain = _define(strip, "first", term)
    return [plain, _memory(strip, "psi", plain)]


def _second(strip: Update, term: Term) -> list[Update]:
    """Stretch twice, keeping the compact second derivative (Pasalic & McGarry 2010)."""
    assert isinstance(term.operator, Stencil)
    axis = term.operator.axis
    stencil = derivative(axis, 1, len(term.operator.taps) - 1)
    first, psi = _first(strip, replace(term.scaled(SPACINGS[axis]), operator=stencil))
    psi_derivative = _define(strip, "dpsi", Term(1 / SPACINGS[axis], psi.variable, operator=stencil))
    # The second derivative with only its inner derivative stretched.
    second = _define(strip, "second", term, Term(ONE, psi_derivative.variable))
    zeta = _memory(strip, "zeta", second)
    correction = _define(strip, "sum", Term(ONE, psi_derivative.variable), Term(ONE, zeta.variable))
    return [first, psi, psi_derivative, second, zeta, correction]


def sponge(step: Step) -> Step:
    """Let every field decay in the layer. This needs no stencil and amplifies no wave, but is wider than a PML."""

    def damp(update: Update) -> list[Update]:
        if not update.evolves:
            return [update]
        depths = [LayerDepth.along(axis, update.location) for axis in range(step.ndim)]
        decay = sympy.Mul(*(sympy.exp(-DAMPINGS[d.axis] * d**PROFILE_POWER * TIME_STEP) for d in depths))
        terms = (term.scaled(decay ** (term.lag if term.variable == update.variable else 1)) for term in update.terms)
        return [replace(update, terms=tuple(terms))]

    return step.rewrite(damp)
