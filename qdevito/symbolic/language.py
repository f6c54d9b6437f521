"""The functions with which an equation is written."""

from dataclasses import replace
from typing import Any, NamedTuple

from qdevito.errors import InputError
from qdevito.seismic.foreign import devito_kind
from qdevito.symbolic.expression import Linear, Vector, as_coefficient, as_linear, differentiate, spatial_groups
from qdevito.symbolic.terms import Fractional, Mark, Term


class Eq(NamedTuple):
    """`lhs` = `rhs`. The left side holds the highest time derivative of the field that the equation advances."""

    lhs: Any
    rhs: Any = 0


def grad(expression: Linear) -> Vector:
    """The gradient of a scalar expression."""
    scalar = _scalar("grad", expression)
    return Vector(differentiate([(axis, 1, scalar)]) for axis in range(scalar.ndim))


def div(vector: Vector) -> Linear:
    """The divergence of a vector expression."""
    if not isinstance(vector, Vector):
        raise InputError(f"div({vector}) needs a vector: a gradient, or a field declared in `vectors`.")
    return differentiate([(axis, 1, component) for axis, component in enumerate(vector)])


def fraclap(expression: Any, exponent: Any) -> Any:
    """(−∇²) to the power `exponent`, which may depend on parameters and so vary in space; of a vector, by component."""
    if isinstance(expression, Vector):
        return Vector(fraclap(component, exponent) for component in expression)
    if devito_kind(expression):
        return _on_devito("fraclap", expression, exponent)
    scalar = _scalar("fraclap", expression)
    power = as_coefficient(exponent, f"fraclap({expression}, {exponent})")
    terms = (
        Term(factor, Fractional(power, inner, inner[0][1].family), order, mark)
        for factor, inner, order, mark in spatial_groups(scalar)
    )
    return Linear(terms, scalar.ndim)


def integral(source: Any) -> Any:
    """The time integral of `source`, which is how it enters an equation of first order in time."""
    if devito_kind(source):
        return _on_devito("integral", source)
    return _scalar("integral", source).each(lambda term: replace(term, order=term.order - 1))


def loss(expression: Any) -> Any:
    """Mark the terms that absorb energy. Compensation reverses their sign."""
    return _marked(expression, "loss")


def dispersion(expression: Any) -> Any:
    """Mark the terms that make velocity depend on frequency. Compensation keeps their sign."""
    return _marked(expression, "dispersion")


def _marked(expression: Any, mark: Mark) -> Any:
    if devito_kind(expression):
        return _on_devito(str(mark), expression)
    if isinstance(expression, Vector):
        return Vector(_marked(component, mark) for component in expression)
    scalar = _scalar(str(mark), expression)
    if any(term.mark not in (None, mark) for term in scalar.terms):
        raise InputError(f"{mark}({scalar}) marks a term as both loss and dispersion: mark each term once.")
    return scalar.each(lambda term: replace(term, mark=mark))


def _on_devito(function: str, expression: Any, *arguments: Any) -> Any:
    from qdevito.interop.devito.marks import apply

    return apply(function, expression, *arguments)


def _scalar(function: str, expression: Any) -> Linear:
    if not isinstance(expression, Linear):
        as_linear(expression, 2)
        raise InputError(f"{function}({expression}) needs an expression that holds a field.")
    return expression
