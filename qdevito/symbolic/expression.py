"""Expressions that are linear in the fields: what the arguments of an equation are, and what it builds from them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from operator import mul
from typing import Any

import sympy

from qdevito.errors import InputError
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.parameters import Expr, split_uniform, varying_symbols
from qdevito.symbolic.slopes import Slope
from qdevito.symbolic.terms import Derivative, Mark, Operand, Part, Source, Sum, Term, spell


class Linear(sympy.AtomicExpr):  # type: ignore[misc]
    """A scalar expression, linear in the fields, with Devito's attributes for derivatives.

    To SymPy it is an atom, which lets SymPy's and Devito's `Eq` hold it, and lets `sin(p)` be refused by name.
    """

    _op_priority = 1000
    is_commutative = True
    terms: tuple[Term, ...]
    ndim: int

    def __new__(cls, terms: Iterable[Term], ndim: int) -> "Linear":
        """Collect like terms."""
        totals: dict[tuple[Operand, int, Mark], Expr] = defaultdict(lambda: sympy.S.Zero)
        for term in terms:
            totals[term.operand, term.order, term.mark] += term.coefficient
        self: Linear = super().__new__(cls)
        self.terms = tuple(Term(total, *key) for key, total in totals.items() if total != 0)
        self.ndim = ndim
        return self

    def _hashable_content(self) -> tuple[str]:
        return (self._sympystr(None),)

    def _sympystr(self, printer: Any) -> str:
        text = " + ".join(spell(term, self.ndim) for term in self.terms) or "0"
        return f"({text})" if len(self.terms) > 1 else text

    def each(self, change: Callable[[Term], Term]) -> "Linear":
        """The expression with `change` applied to every term."""
        return Linear(map(change, self.terms), self.ndim)

    def __add__(self, other: Any) -> "Linear":
        return Linear(self.terms + as_linear(other, self.ndim).terms, self.ndim)

    __radd__ = __add__

    def __neg__(self) -> "Linear":
        return self.each(lambda term: replace(term, coefficient=-term.coefficient))

    def __sub__(self, other: Any) -> "Linear":
        return self + -as_linear(other, self.ndim)

    def __rsub__(self, other: Any) -> "Linear":
        return as_linear(other, self.ndim) - self

    def __mul__(self, other: Any) -> "Linear":
        factor = as_coefficient(other, f"{self}*{other}")
        if factor.has(Slope):
            return self._times_slopes(factor)
        return self.each(lambda term: replace(term, coefficient=factor * term.coefficient))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Linear":
        return self.__mul__(1 / as_coefficient(other, f"{self}/{other}"))

    def __rtruediv__(self, other: Any) -> "Linear":
        raise _nonlinear(f"{other}/{self}")

    def __pow__(self, other: Any) -> "Linear":
        raise _nonlinear(f"{self}**{other}")

    def __rpow__(self, other: Any) -> "Linear":
        raise _nonlinear(f"{other}**{self}")

    def _times_slopes(self, factor: Expr) -> "Linear":
        """The product with a factor that holds derivatives of parameters, by the product rule."""
        if factor.is_Add:
            return sum((self * each for each in factor.args), Linear((), self.ndim))
        if isinstance(factor, Slope):
            parameter, name = factor.args[0], "xyz"[factor.args[1]]
            if not varying_symbols(parameter):
                return Linear((), self.ndim)
            product: Linear = self * parameter
            rest: Linear = self._along(name, 1) * parameter
            return product._along(name, 1) - rest
        if factor.is_Mul:
            # The derivatives come first, so that the other factors stay outside them.
            return reduce(mul, sorted(factor.args, key=lambda each: not each.has(Slope)), self)
        if factor.is_Pow and factor.exp.is_Integer and factor.exp > 0:
            return reduce(mul, [factor.base] * int(factor.exp), self)
        raise InputError(
            f"The coefficient {factor} is no polynomial in the derivatives of parameters: compute it on the model's "
            "grid, and declare it as a parameter."
        )

    def _along(self, name: str, order: int) -> "Linear":
        axes = AXIS_NAMES[self.ndim]
        return differentiate([(axes.index(name), order, self)]) if name in axes else Linear((), self.ndim)

    def diff(self, *symbols: Any, **_: Any) -> "Linear":
        """The derivative that `sympy.diff` asks for, by symbols named t, x, y or z. To SymPy it would be zero."""
        names: list[str] = []
        for symbol in sympy.flatten(symbols):
            if isinstance(symbol, int | sympy.Integer) and names:
                names += [names.pop()] * int(symbol)
            else:
                names.append(str(symbol))
        if not names or set(names) - set("txyz"):
            raise InputError(
                f"{self} cannot be differentiated by {', '.join(names) or 'nothing'}: use .dt, .dx, .dy or .dz."
            )
        derivative = self
        for name in names:
            derivative = derivative.dt if name == "t" else derivative._along(name, 1)
        return derivative

    @property
    def dt(self) -> "Linear":
        """∂/∂t."""
        return self.each(lambda term: replace(term, order=term.order + 1))

    @property
    def laplace(self) -> "Linear":
        """∇²."""
        return differentiate([(axis, 2, self) for axis in range(self.ndim)])

    dt2 = property(lambda self: self.dt.dt, doc="∂²/∂t².")
    dx = property(lambda self: self._along("x", 1), doc="∂/∂x.")
    dy = property(lambda self: self._along("y", 1), doc="∂/∂y; zero in 2D.")
    dz = property(lambda self: self._along("z", 1), doc="∂/∂z.")
    dx2 = property(lambda self: self._along("x", 2), doc="∂²/∂x².")
    dy2 = property(lambda self: self._along("y", 2), doc="∂²/∂y²; zero in 2D.")
    dz2 = property(lambda self: self._along("z", 2), doc="∂²/∂z².")


class Vector:
    """One linear expression for each axis."""

    def __init__(self, components: Iterable[Linear]) -> None:
        self.components = tuple(components)

    def __iter__(self) -> Iterator[Linear]:
        return iter(self.components)

    def __getitem__(self, axis: int) -> Linear:
        return self.components[axis]

    def __repr__(self) -> str:
        return f"the vector {list(self.components)}"

    def __add__(self, other: Any) -> "Vector":
        if not isinstance(other, Vector):
            if other == 0:
                return self
            raise InputError(f"{other} is a scalar, and cannot be added to {self}.")
        return Vector(a + b for a, b in zip(self, other, strict=True))

    __radd__ = __add__

    def __neg__(self) -> "Vector":
        return self * -1

    def __sub__(self, other: Any) -> "Vector":
        return self.__add__(-other)

    def __mul__(self, other: Any) -> "Vector":
        return Vector(component * other for component in self)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Vector":
        return Vector(component / other for component in self)

    @property
    def dt(self) -> "Vector":
        """∂/∂t."""
        return Vector(component.dt for component in self)

    @property
    def dt2(self) -> "Vector":
        """∂²/∂t²."""
        return self.dt.dt


def _nonlinear(text: str) -> InputError:
    return InputError(f"The term {text} is not linear in the fields. A field may be multiplied by parameters only.")


def as_coefficient(value: Any, term: str) -> Expr:
    """`value` as an expression of parameters alone; `term` names the place in a refusal."""
    if isinstance(value, Vector):
        raise _nonlinear(term)
    try:
        expr = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise InputError(f"A {type(value).__name__} cannot be a coefficient: declare it as a parameter.") from None
    if expr.has(Linear):
        raise _nonlinear(term)
    return expr


def as_linear(value: Any, ndim: int) -> Linear:
    """`value` as a scalar linear expression; only zero may lack a field."""
    if isinstance(value, Linear):
        return value
    if isinstance(value, Vector):
        raise InputError(f"A scalar is needed in place of {value}: take its div, or one component.")
    if as_coefficient(value, str(value)) != 0:
        raise InputError(f"The term {value} holds no field. Every term must be linear in a field or in `source`.")
    return Linear((), ndim)


def spatial_groups(expression: Linear) -> Iterator[tuple[Expr, Sum, int, Mark]]:
    """Split what a space operator acts on into (uniform factor, sum, time order, mark), with one field to a sum."""
    groups: dict[tuple[str, int, Mark], list[tuple[Expr, Operand]]] = defaultdict(list)
    for term in expression.terms:
        if isinstance(term.operand, Source):
            raise InputError('`source` cannot be differentiated in space: use source_type = "force_z" for a dipole.')
        groups[term.operand.family, term.order, term.mark].append((term.coefficient, term.operand))
    for (_, order, mark), inner in groups.items():
        factor = sympy.S.One
        if len(inner) == 1:
            factor, rest = split_uniform(inner[0][0])
            inner = [(rest, inner[0][1])]
        yield factor, tuple(inner), order, mark


def differentiate(derivatives: list[tuple[int, int, Linear]]) -> Linear:
    """The sum of derivatives (axis, order, expression), kept as one operand wherever their factors agree."""
    parts: dict[tuple[Expr, str, int, Mark], list[Part]] = defaultdict(list)
    for axis, order, expression in derivatives:
        for factor, inner, time_order, mark in spatial_groups(expression):
            parts[factor, inner[0][1].family, time_order, mark].append(_compact(Part(axis, order, inner)))
    terms = (
        Term(c, Derivative(tuple(group), family), order, mark) for (c, family, order, mark), group in parts.items()
    )
    return Linear(terms, derivatives[0][2].ndim)


def _compact(part: Part) -> Part:
    """Two first derivatives with nothing between them make one second derivative, which takes one loop nest."""
    match part:
        case Part(axis, 1, ((1, Derivative((Part(inner_axis, 1, inner),))),)) if inner_axis == axis:
            return Part(axis, 2, inner)
    return part
