"""Equations as LaTeX, with short names for their long coefficients."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

import sympy
from sympy.core.function import AppliedUndef

from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.parameters import INVERSE_Q, Expr, split_uniform
from qdevito.symbolic.system import Evolution, System
from qdevito.symbolic.terms import Derivative, Field, Fractional, Operand, Source, Sum, Term, laplacian

# A coefficient with more operations than this gets a name.
_SHORT = 3
_TERMS_A_LINE = 4
# Values that only decide which way round a difference is written.
_TYPICAL = {INVERSE_Q.name: 0.02, "dt": 0.001}


def plain_symbol(symbol: Expr) -> Expr:
    """What is shown for a symbol of the language."""
    return 1 / sympy.Symbol("Q") if symbol.name == INVERSE_Q.name else sympy.Symbol(symbol.name)


def field_name(name: str) -> str:
    """A field's name, such as "phi" or "r[0]"."""
    return str(sympy.latex(sympy.Symbol(name.replace("[", "_").removesuffix("]"))))


def aligned(rows: Iterable[str]) -> str:
    """Rows, each with one `&`, as one formula."""
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def total(terms: Sequence[str], *, wrap: bool = False) -> str:
    """The sum of terms that carry their own minus signs; with `wrap`, over several rows of `aligned`."""
    text = terms[0] if terms else "0"
    for index, term in enumerate(terms[1:], 1):
        if wrap and index % _TERMS_A_LINE == 0:
            text += " \\\\\n&\\qquad {}"
        text += f" {term}" if term.startswith("-") else f" + {term}"
    return text


class Legend:
    """Prints coefficients, naming the long ones c₁, c₂, … and the parts that those repeat b₁, b₂, …

    `shown` gives the expression that stands for each symbol.
    """

    def __init__(self, shown: Callable[[Expr], Expr] = plain_symbol) -> None:
        self._shown = shown
        self._names: dict[Expr, Expr] = {}
        self._parts: dict[Expr, Expr] = {}
        self._derivatives: set[Expr] = set()
        self._undefined: list[tuple[Expr, Expr]] = []

    def shorten(self, coefficient: Expr) -> Expr:
        """The coefficient with named functions of the parameters in place of its long parts."""
        uniform, varying = split_uniform(sympy.Mul(*_positive_factors(coefficient)))
        factors = sympy.Mul.make_args(uniform)
        plain = sympy.Mul(*(f for f in factors if f.as_base_exp()[0].is_Atom or isinstance(f, AppliedUndef)))
        return plain * self._named(uniform / plain) * self._named(varying)

    def _named(self, expr: Expr) -> Expr:
        if sympy.count_ops(expr) <= _SHORT or expr.has(AppliedUndef):
            return expr
        if expr not in self._names:
            function = sympy.Function(rf"\mathsf{{c}}_{{{len(self._names) + 1}}}")
            self._names[expr] = function(*sorted(expr.free_symbols, key=str))
            self._undefined.append((self._names[expr], expr))
        return self._names[expr]

    def latex(self, expr: Expr) -> str:
        """An expression, which may hold names from `shorten` and their derivatives."""
        derivatives = sorted(expr.atoms(sympy.Derivative), key=str)
        for derivative in derivatives:
            self._define_derivative(derivative)
        shown = {symbol: self._shown(symbol) for symbol in expr.free_symbols}
        shown |= {number: sympy.Float(f"{float(number):.4g}", 4) for number in expr.atoms(sympy.Float)}
        shown |= {name: sympy.Symbol(name.name) for name in expr.atoms(AppliedUndef)}
        for derivative in derivatives:
            by = self.latex(derivative.variables[0]).replace(r"\frac{1}{Q}", "1/Q")
            shown[derivative] = sympy.Symbol(rf"(\partial_{{{by}}} {derivative.expr.name})")
        return str(sympy.latex(expr.xreplace(shown), inv_trig_style="full"))

    def times(self, coefficient: Expr, operand: str) -> str:
        """A term, with a minus sign in front if it has one."""
        coefficient = self.shorten(coefficient)
        negative = coefficient.as_coeff_Mul()[0].is_negative
        size = -coefficient if negative else coefficient
        factor = rf"\left({self.latex(size)}\right)" if size.is_Add else self.latex(size)
        text = operand if size == 1 else rf"{factor}\, {operand}"
        return f"- {text}" if negative else text

    def definitions(self) -> list[str]:
        """Rows for `aligned` that define the names that are new since the last call."""
        named, self._undefined = self._undefined, []
        parts: list[Expr] = []
        while part := self._repeated([expr for _, expr in named] + [arg for each in parts for arg in each.args]):
            self._parts[part] = sympy.Symbol(rf"\mathsf{{b}}_{{{len(self._parts) + 1}}}")
            parts.append(part)
        pairs = [(name, expr.xreplace(self._parts)) for name, expr in named]
        pairs += [(self._parts[part], part.func(*(arg.xreplace(self._parts) for arg in part.args))) for part in parts]
        return [f"{self.latex(name)} &= {self.latex(expr)}" for name, expr in pairs]

    def _define_derivative(self, derivative: Expr) -> None:
        meanings = {name: expr for expr, name in self._names.items()}
        if derivative.expr in meanings and derivative not in self._derivatives:
            self._derivatives.add(derivative)
            factor, rest = meanings[derivative.expr].as_independent(*derivative.variables, as_Add=False)
            change = rest.diff(*derivative.variables)
            short = sympy.count_ops(ratio := sympy.powsimp(change / rest)) <= 2 * _SHORT
            self._undefined.append((derivative, derivative.expr * ratio if short else factor * change))

    def _repeated(self, exprs: list[Expr]) -> Expr | None:
        """The largest part that occurs twice and has no name."""

        def walk(expr: Expr) -> Iterator[Expr]:
            if expr not in self._parts and not isinstance(expr, AppliedUndef):
                if expr.is_Function or (expr.is_Add and sympy.count_ops(expr) > _SHORT):
                    yield expr
                yield from (part for arg in expr.args for part in walk(arg))

        counts = Counter(part for expr in exprs for part in walk(expr))
        repeated = (part for part, count in counts.items() if count > 1 and (part.is_Add or part.args[0].is_Symbol))
        return max(repeated, key=sympy.count_ops, default=None)


def _positive_factors(coefficient: Expr) -> Iterator[Expr]:
    """The factors of a coefficient, with signs chosen so that each difference is positive in ordinary rock."""
    for factor in sympy.Mul.make_args(coefficient):
        values = {symbol: sympy.Float(_TYPICAL.get(symbol.name, 1.5)) for symbol in factor.free_symbols}
        negated = factor.is_Add and coefficient.is_Mul and factor.xreplace(values).evalf().is_negative
        yield from (sympy.S.NegativeOne, -factor) if negated else (factor,)


def system_rows(system: System, legend: Legend) -> list[str]:
    """Rows for `aligned`: each field's highest time derivative, with the components of a vector as one."""
    writer = _Writer(system.ndim, legend)
    rows: list[str] = []
    for _, family in groupby(system.evolutions, lambda evolution: evolution.field.family):
        members = list(family)
        as_vector = {writer.evolution(each, each.field.axis) for each in members}
        rows += as_vector if len(as_vector) == 1 else [writer.evolution(each, None) for each in members]
    return rows


def system_latex(system: System) -> str:
    """The system and the meaning of its coefficients, as one formula."""
    legend = Legend()
    return aligned([*system_rows(system, legend), *legend.definitions()])


class _Writer:
    """Where a method takes `along`, that axis is written as the direction of a vector."""

    def __init__(self, ndim: int, legend: Legend) -> None:
        self.ndim, self.legend = ndim, legend

    def evolution(self, evolution: Evolution, along: int | None) -> str:
        terms = [self._term(term, along) for term in evolution.terms if not term.mark]
        for mark in ("dispersion", "loss"):
            if marked := [self._term(term, along) for term in evolution.terms if term.mark == mark]:
                terms.append(rf"\underbrace{{\left[{total(marked)}\right]}}_{{\text{{{mark}}}}}")
        rate = self._term(Term(sympy.S.One, evolution.field, evolution.order), along)
        return f"{rate} &= {total(terms, wrap=True)}"

    def _term(self, term: Term, along: int | None) -> str:
        in_time = {-2: r"\partial_t^{-2} ", -1: r"\partial_t^{-1} ", 0: "", 1: r"\partial_t ", 2: r"\partial_t^2 "}
        return self.legend.times(term.coefficient, in_time[term.order] + self._operand(term.operand, along))

    def _sum(self, inner: Sum, along: int | None) -> str:
        text = total([self.legend.times(coefficient, self._operand(each, along)) for coefficient, each in inner])
        return text if len(inner) == 1 and inner[0][0] == 1 else rf"\left({text}\right)"

    def _operand(self, operand: Operand, along: int | None) -> str:
        match operand:
            case Field(name, family, axis):
                return rf"\boldsymbol{{{field_name(family)}}}" if axis == along is not None else field_name(name)
            case Source():
                return r"\mathrm{source}"
            case Fractional(exponent, inner):
                return rf"(-\nabla^2)^{{{self.legend.latex(exponent)}}}\, {self._sum(inner, along)}"
            case Derivative():
                return self._derivative(operand, along)

    def _derivative(self, derivative: Derivative, along: int | None) -> str:
        parts = derivative.parts
        if derivative == laplacian(parts[0].inner, self.ndim):
            return rf"\nabla^2 {self._sum(parts[0].inner, along)}"
        if [(part.axis, part.order) for part in parts] == [(axis, 1) for axis in range(self.ndim)]:
            vector, *others = {self._sum(part.inner, part.axis) for part in parts}
            if not others:
                return rf"\nabla \cdot {vector}"
        texts = [
            (
                r"\nabla "
                if (axis, order) == (along, 1)
                else rf"\partial_{AXIS_NAMES[self.ndim][axis]}{'^2' if order == 2 else ''} "
            )
            + self._sum(inner, along)
            for axis, order, inner in parts
        ]
        return texts[0] if len(texts) == 1 else rf"\left({total(texts)}\right)"
