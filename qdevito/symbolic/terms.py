"""The normal form of a linear expression: a sum of terms, each a coefficient on a time derivative of an operand."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.parameters import Expr

Mark: TypeAlias = Literal["loss", "dispersion"] | None


@dataclass(frozen=True)
class Field:
    """A scalar field, or the component along `axis` of the vector field `family`."""

    name: str
    family: str
    axis: int | None = None


@dataclass(frozen=True)
class Source:
    """The wavelet times a delta function at the source."""

    family: str = "source"


#: A sum of operands, each with its coefficient.
Sum: TypeAlias = "tuple[tuple[Expr, Operand], ...]"


class Part(NamedTuple):
    """The first or second derivative of a sum along one axis."""

    axis: int
    order: int
    inner: Sum


@dataclass(frozen=True)
class Derivative:
    """A sum of space derivatives, such as a Laplacian or a divergence."""

    parts: tuple[Part, ...]
    family: str


@dataclass(frozen=True)
class Fractional:
    """(−∇²) to the power `exponent`, of a sum."""

    exponent: Expr
    inner: Sum
    family: str


Operand: TypeAlias = Field | Source | Derivative | Fractional


@dataclass(frozen=True)
class Term:
    """`coefficient` times the time derivative of `operand` of the given `order`; −1 is the integral."""

    coefficient: Expr
    operand: Operand
    order: int = 0
    mark: Mark = None


def laplacian(inner: Sum, ndim: int) -> Derivative:
    """∇² of a sum."""
    return Derivative(tuple(Part(axis, 2, inner) for axis in range(ndim)), inner[0][1].family)


def spell(term: Term, ndim: int) -> str:
    """A term as it would be typed, for messages."""
    text = _spell_operand(term.operand, ndim)
    if term.order < 0:
        text = f"integral({text})"
    else:
        text += ".dt2" * (term.order // 2)
        if term.order % 2:
            text += ".dt"
    text = _scaled(term.coefficient, text)
    return f"{term.mark}({text})" if term.mark else text


def _scaled(coefficient: Expr, text: str) -> str:
    if coefficient == 1:
        return text
    return f"({coefficient})*{text}" if coefficient.is_Add else f"{coefficient}*{text}"


def _spell_sum(inner: Sum, ndim: int) -> str:
    text = " + ".join(_scaled(coefficient, _spell_operand(operand, ndim)) for coefficient, operand in inner)
    return text if len(inner) == 1 and inner[0][0] == 1 else f"({text})"


def _spell_part(part: Part, ndim: int) -> str:
    first_derivative = f"{_spell_sum(part.inner, ndim)}.d{AXIS_NAMES[ndim][part.axis]}"
    return first_derivative if part.order == 1 else f"{first_derivative}2"


def _spell_operand(operand: Operand, ndim: int) -> str:
    match operand:
        case Field(name=name):
            return name
        case Source():
            return "source"
        case Fractional(exponent, inner):
            return f"fraclap({_spell_sum(inner, ndim)}, {exponent})"
        case Derivative(parts):
            if operand == laplacian(parts[0].inner, ndim):
                return f"{_spell_sum(parts[0].inner, ndim)}.laplace"
            texts = [_spell_part(part, ndim) for part in parts]
            return texts[0] if len(texts) == 1 else f"({' + '.join(texts)})"
