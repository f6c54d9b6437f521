"""A time step as LaTeX."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import sympy

from qdevito.generator.ir.stencils import Stencil, derivative
from qdevito.generator.ir.step import RECORD, SOURCE, Multiplier, Step, Term, Update
from qdevito.generator.ir.symbols import SPACINGS, TIME_STEP, parse, perturbation
from qdevito.generator.passes.expansions import Block, Mode
from qdevito.generator.passes.linearize import changed, scattering_source
from qdevito.generator.passes.separate import separate
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.latex import Legend, field_name, plain_symbol, total
from qdevito.symbolic.parameters import Expr, varying_symbols


class _AnyExpansion:
    """One mode j, of unknown coefficient and multipliers, that stands for all the modes of any expansion."""

    method = "any"

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.count = 0

    def modes(self, blocks: list[Block]) -> list[Mode]:
        self.blocks += blocks
        symbols = {s for block in blocks for power in block.powers for expr in power for s in varying_symbols(expr)}
        subscript = f"j,{self.count}" if self.count else "j"
        weight = sympy.Function(rf"\mathsf{{a}}_{{{subscript}}}")
        self.count += 1
        coefficient = weight(*sorted(symbols, key=str)) if symbols else sympy.Symbol(weight.name)
        return [Mode(coefficient, dict.fromkeys(range(len(blocks)), abs))]


class SpectralSymbol(NamedTuple):
    """The spectral `block` that acts on the variable `operand`, to give `result`."""

    operand: str
    result: str
    block: Block


def _collected(terms: Iterable[Term]) -> list[Term]:
    """The terms, with those that differ only by a number added up."""
    numbers: dict[Term, Expr] = {}
    for term in terms:
        number, rest = term.coefficient.as_coeff_Mul()
        like = replace(term, coefficient=rest, mark=None)
        numbers[like] = numbers.get(like, 0) + number
    return [term.scaled(number) for term, number in numbers.items() if number != 0]


def _cell(offset: int) -> str:
    return f"f_{{i{offset:+d}}}" if offset else "f_{i}"


class Formulas:
    """Writes a `discrete` step, and the steps derived from its `step`, whose coefficients have short names."""

    def __init__(self, discrete: Step, space_order: int) -> None:
        self.letters, self.space_order = AXIS_NAMES[discrete.ndim], space_order
        self.legend = Legend(self._shown)
        self._stencils: dict[str, Stencil] = {}
        expansion: Any = _AnyExpansion()
        self._separated = separate(discrete, expansion)
        pairs = [(t.variable, u.variable) for u in self._separated.updates if u.spectral for t in u.terms]
        self.symbols = [SpectralSymbol(*pair, block) for pair, block in zip(pairs, expansion.blocks, strict=True)]
        intermediates = [u.variable for u in discrete.updates if not u.evolves and u.variable != RECORD]
        self._intermediates = {variable: number for number, variable in enumerate(intermediates)}
        reads = {(u.variable, s) for u in self._separated.updates for t in u.terms for s in t.coefficient.free_symbols}
        #: For each variable of the Born step that is a change, the variable of the background.
        self.background = {changed(update.variable): update.variable for update in self._separated.updates}
        #: For each scattering source, the variable that it drives and the symbol that it is the derivative by.
        self.scattering = {scattering_source(*read): read for read in reads}
        self._perturbed = {perturbation(symbol): symbol for _, symbol in reads}

    def step(self) -> Step:
        """The step to derive others from."""
        return self._separated.each(lambda term: replace(term, coefficient=self.legend.shorten(term.coefficient)))

    def rows(self, updates: Iterable[Update], *, adjoint: bool = False) -> list[str]:
        """Rows for `aligned`. An `adjoint` runs backwards, and its variables wear a hat."""
        return [
            f"{self.level(update.variable, adjoint=adjoint)} &= "
            + total([self._term(term, update, adjoint) for term in _collected(update.terms)], wrap=True)
            for update in updates
            if update.terms
        ]

    def level(self, variable: str, lag: int = 0, *, adjoint: bool = False) -> str:
        """A variable in step n, or `lag` steps before."""
        name = self._name(variable)
        when = f"n{'+' if adjoint else '-'}{lag}" if lag else "n"
        head, subscript = re.fullmatch(r"(.*?)(_\{.*\})?", name).groups("")  # type: ignore[union-attr]
        return rf"\widehat{{{head}}}{subscript}^{{\,{when}}}" if adjoint else f"{name}^{{{when}}}"

    def symbol_rows(self) -> list[str]:
        """Each spectral symbol, as a function of the position and the wavenumber, and its expansion."""
        rows = []
        for index, (_, result, block) in enumerate(self.symbols):
            powers = [
                self.legend.times(coefficient, f"|k|^{{{self.legend.latex(exponent)}}}")
                for coefficient, exponent in block.powers
            ]
            weight = next(term.coefficient for term in self._separated.terms if term.variable == result)
            expanded = rf"\sum_j {self.legend.latex(weight)}(x)\, \mathsf{{M}}_{{j,{index}}}(|k|)"
            rows.append(rf"\sigma_{{{index}}}(x, k) &= {total(powers)} \;\approx\; {expanded}")
        return rows

    def stencil_rows(self) -> list[str]:
        """The weights of each stencil that has been written, by cell along its axis."""
        kinds = {re.sub("[xyz]", "x", name): stencil for name, stencil in sorted(self._stencils.items())}
        return [
            f"({name} f)_i &= "
            + total([self.legend.times(sympy.Rational(weight), _cell(offset)) for offset, weight in each.taps])
            for name, each in kinds.items()
        ]

    def _term(self, term: Term, update: Update, adjoint: bool) -> str:
        text = self.level(term.variable, term.lag, adjoint=adjoint)
        if isinstance(term.operator, Stencil):
            text = f"{self._stencil(term.operator)} {text}"
        elif isinstance(term.operator, Multiplier):
            names = {self.background.get(name, name) for name in (term.variable, update.variable)}
            index = next(index for index, symbol in enumerate(self.symbols) if symbol.operand in names)
            text = rf"\mathcal{{F}}^{{-1}} \mathsf{{M}}_{{j,{index}}} \mathcal{{F}}\, {text}"
        text = self.legend.times(term.coefficient, text)
        if self._by_mode(term.variable) and not self._by_mode(update.variable):
            sign = "- " if text.startswith("-") else ""
            return rf"{sign}\sum_j {text.removeprefix('- ')}"
        return text

    def _by_mode(self, variable: str) -> bool:
        return any(symbol.result == self.background.get(variable, variable) for symbol in self.symbols)

    def _stencil(self, stencil: Stencil) -> str:
        subscript = self.letters[stencil.axis] * stencil.order
        for shift, superscript in ((0, ""), (1, "^{+}"), (-1, "^{-}")):
            known = derivative(stencil.axis, stencil.order, self.space_order, shift)
            name = rf"\mathsf{{D}}_{{{subscript}}}{superscript}"
            if stencil in (known, known.transposed()):
                self._stencils[name] = known
                return name if stencil == known else rf"({name})^{{\top}}"
        raise AssertionError(f"{stencil} has no name")

    def _name(self, variable: str) -> str:
        if variable in self.background:
            return rf"\delta {self._name(self.background[variable])}"
        if variable in self.scattering:
            driven, by = self.scattering[variable]
            return rf"\mathrm{{scatter}}_{{{self._name(driven)},\,{self.legend.latex(by)}}}"
        if variable in (SOURCE, RECORD):
            return rf"\mathrm{{{variable}}}"
        results = list(dict.fromkeys(symbol.result for symbol in self.symbols))
        operands = [symbol.operand for symbol in self.symbols]
        if variable in results:
            number = results.index(variable)
            return rf"\mathrm{{out}}_{{j,{number}}}" if number else r"\mathrm{out}_{j}"
        if variable in operands:
            return rf"\mathrm{{in}}_{{{operands.index(variable)}}}"
        if variable in self._intermediates:
            return rf"\mathsf{{w}}_{{{self._intermediates[variable]}}}"
        return field_name(variable)

    def _shown(self, symbol: Expr) -> Expr:
        if symbol == TIME_STEP:
            return sympy.Symbol(r"\Delta{t}")
        if symbol in SPACINGS:
            return sympy.Symbol(f"h_{self.letters[SPACINGS.index(symbol)]}")
        if symbol in self._perturbed:
            return sympy.Symbol(rf"\delta{{{sympy.latex(self._shown(self._perturbed[symbol]))}}}")
        name, location = parse(symbol)
        plain = plain_symbol(sympy.Symbol(name))
        if not location:
            return plain
        return sympy.Symbol(rf"\langle {sympy.latex(plain)} \rangle_{{{''.join(self.letters[a] for a in location)}}}")
