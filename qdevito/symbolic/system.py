"""An equation in one dimension count, solved for the highest time derivative of each field."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qdevito.errors import InputError
from qdevito.symbolic.expression import Linear, Vector, as_linear
from qdevito.symbolic.parameters import Expr
from qdevito.symbolic.terms import Derivative, Field, Fractional, Operand, Part, Source, Sum, Term, spell


@dataclass(frozen=True)
class Evolution:
    """The time derivative of `field` of the given `order` equals the sum of `terms`."""

    field: Field
    order: int
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class System:
    """One evolution for each field, and the field that receivers record."""

    ndim: int
    evolutions: tuple[Evolution, ...]
    record: Field
    #: The fields that are declared to vanish on a free surface.
    surface: tuple[Field, ...] = ()
    #: The particle velocity or displacement along each of "x", "y" and "z", where that is declared.
    motion: tuple[tuple[str, Field], ...] = ()
    #: Receivers record the time derivative of this order.
    record_order: int = 0

    @property
    def terms(self) -> Iterator[Term]:
        """Every term of every evolution."""
        return (term for evolution in self.evolutions for term in evolution.terms)

    @property
    def expressions(self) -> Iterator[Expr]:
        """Every coefficient and exponent."""
        return (expr for term in self.terms for expr in _expressions(((term.coefficient, term.operand),)))

    def each(self, change: Callable[[Term], Term]) -> "System":
        """The system with `change` applied to every term; those that become zero are dropped."""
        evolutions = (
            replace(evolution, terms=Linear(map(change, evolution.terms), self.ndim).terms)
            for evolution in self.evolutions
        )
        return replace(self, evolutions=tuple(evolutions))

    def substitute(self, mapping: dict[Expr, Expr]) -> "System":
        """The system with parameters replaced, all at once."""
        return self.each(
            lambda t: replace(t, coefficient=t.coefficient.xreplace(mapping), operand=_substitute(t.operand, mapping))
        )


def _expressions(inner: Sum) -> Iterator[Expr]:
    for coefficient, operand in inner:
        yield coefficient
        if isinstance(operand, Fractional):
            yield operand.exponent
            yield from _expressions(operand.inner)
        elif isinstance(operand, Derivative):
            yield from (expr for part in operand.parts for expr in _expressions(part.inner))


def _substitute(operand: Operand, mapping: dict[Expr, Expr]) -> Operand:
    def within(inner: Sum) -> Sum:
        return tuple((coefficient.xreplace(mapping), _substitute(nested, mapping)) for coefficient, nested in inner)

    if isinstance(operand, Fractional):
        return replace(operand, exponent=operand.exponent.xreplace(mapping), inner=within(operand.inner))
    if isinstance(operand, Derivative):
        return replace(operand, parts=tuple(Part(p.axis, p.order, within(p.inner)) for p in operand.parts))
    return operand


def solve(equations: Any, fields: Sequence[Field], ndim: int) -> tuple[Evolution, ...]:
    """Pair what an equation function returned with its `fields`, and solve each for its highest time derivative."""
    evolutions: dict[Field, Evolution] = {}
    for lhs, rhs in _sides(equations, ndim):
        evolution = _solve_one(lhs, rhs)
        if evolutions.setdefault(evolution.field, evolution) is not evolution:
            raise InputError(f"Two equations advance the field {evolution.field.name}: give each field exactly one.")
    for field in fields:
        if field not in evolutions:
            raise InputError(f"The field {field.family} has no equation: add one with {field.family}.dt on its left.")
    return tuple(evolutions[field] for field in fields)


def _sides(equations: Any, ndim: int) -> Iterator[tuple[Linear, Linear]]:
    if hasattr(equations, "lhs"):
        lhs, rhs = equations.lhs, equations.rhs
        if isinstance(lhs, Vector):
            yield from ((left, left - difference) for left, difference in zip(lhs, lhs - rhs, strict=True))
        else:
            yield as_linear(lhs, ndim), as_linear(rhs, ndim)
    elif isinstance(equations, list | tuple | Iterator):
        for equation in equations:
            yield from _sides(equation, ndim)
    else:
        raise InputError(f"It returns {equations!r}: return Eq(left, right), or a list of them.")


def _solve_one(lhs: Linear, rhs: Linear) -> Evolution:
    candidates = [term for term in lhs.terms if isinstance(term.operand, Field) and term.order > 0 and not term.mark]
    if not candidates:
        raise InputError(f"The left side {lhs} advances no field: it needs a term such as p.dt or p.dt2.")
    first = max(candidates, key=lambda term: term.order)
    field, order = first.operand, first.order
    assert isinstance(field, Field)
    if order > 2:
        raise InputError(f"The term {spell(first, lhs.ndim)} is of order {order} in time: introduce another field.")
    terms = (rhs - lhs).terms
    leading = [term for term in terms if (term.operand, term.order, term.mark) == (field, order, None)]
    if not leading:
        raise InputError(f"The term {spell(first, lhs.ndim)} cancels between the two sides, so nothing advances it.")
    rest = [term for term in terms if term not in leading]
    for term in rest:
        _check_time_order(term, field, order, lhs.ndim)
    return Evolution(field, order, (Linear(rest, lhs.ndim) / -leading[0].coefficient).terms)


def _check_time_order(term: Term, field: Field, order: int, ndim: int) -> None:
    text = spell(term, ndim)
    if isinstance(term.operand, Source):
        if term.order > 0 or term.mark:
            raise InputError(f"The term {text} is not allowed: `source` enters unmarked, as itself or its integral.")
    elif not 0 <= term.order <= 2:
        raise InputError(f"The term {text} is not of order 0, 1 or 2 in time: introduce another field for it.")
    elif term.operand.family == field.family and term.order >= order:
        raise InputError(f"The term {text} makes the equation of {field.name} implicit: only explicit ones can run.")
