"""Ways to write a symbol that mixes position and wavenumber as a short sum of products of the two."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import sympy
from scipy.linalg import qr

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.ir.symbols import parse
from qdevito.generator.passes.operands import Measure
from qdevito.symbolic.parameters import DOMINANT_OMEGA, INVERSE_Q, VELOCITY, Expr, Values, evaluate

EXPANSIONS = ("low-rank", "taylor", "average", "pointwise")
TAYLOR_POWER = 1 / 16
MOST_MODES = 12


class Block(NamedTuple):
    """The symbol Σ coefficient · k^exponent on one operand, which is a time derivative of that order of `measure`."""

    powers: tuple[tuple[Expr, Expr], ...]
    time_order: int
    measure: Measure

    def at(self, k: float) -> Expr:
        """The symbol at one wavenumber."""
        return sympy.Add(*(coefficient * sympy.Float(k) ** exponent for coefficient, exponent in self.powers))

    def table(self, cells: Values, k: Array) -> Array:
        """The symbol in each of the `cells` (rows) at each `k` (columns)."""
        shape = (np.size(cells[VELOCITY]), 1)
        columns = ([np.broadcast_to(evaluate(expr, cells), shape[0]).reshape(shape) for expr in p] for p in self.powers)
        return np.asarray(sum(coefficient * k**exponent for coefficient, exponent in columns))


class Mode(NamedTuple):
    """`coefficient` times the inverse transform of the blocks' spectra, each times its function of |k|."""

    coefficient: Expr
    functions: dict[int, Callable[[Array], Array]]


@dataclass(frozen=True, eq=False)
class Expansion:
    """How to expand, for which media and for which waves."""

    method: str
    #: The parameters of cells that span the model, and of cells drawn evenly from it.
    extremes: Values
    typical: Values
    #: The lowest and highest frequency (Hz) that matter.
    band: tuple[float, float]
    #: The largest error of the low-rank method in the band, as a fraction of the largest spectral term.
    tolerance: float

    def modes(self, blocks: list[Block]) -> list[Mode]:
        """The expansion of the blocks of one update."""
        return _low_rank(blocks, self) if self.method == "low-rank" else _fixed_powers(blocks, self)


def _fixed_powers(blocks: list[Block], expansion: Expansion) -> list[Mode]:
    """Powers of k that do not vary in space, scaled to be exact at the dominant frequency."""
    dominant = DOMINANT_OMEGA / VELOCITY
    totals: dict[tuple[int, float], Expr] = defaultdict(lambda: sympy.S.Zero)
    for index, block in enumerate(blocks):
        for coefficient, exponent in block.powers:
            base = exponent
            if expansion.method == "taylor":
                base = exponent.xreplace({s: 0 for s in exponent.free_symbols if parse(s)[0] == INVERSE_Q.name})
            mean = float(np.mean(evaluate(sympy.sympify(base), expansion.typical)))
            excess = exponent - mean
            fraction = excess / TAYLOR_POWER if expansion.method == "taylor" and exponent.free_symbols else 0
            totals[index, mean] += coefficient * dominant**excess * (1 - fraction)
            if fraction:  # Chen et al. 2016
                totals[index, mean + TAYLOR_POWER] += coefficient * dominant ** (excess - TAYLOR_POWER) * fraction
    return [Mode(total, {index: partial(_power, power)}) for (index, power), total in totals.items()]


def _power(exponent: float, k: Array) -> Array:
    return np.asarray(k**exponent)


def _low_rank(blocks: list[Block], expansion: Expansion) -> list[Mode]:
    """Keep the symbols at a few wavenumbers as the coefficients, and fit the rest to those (Fomel et al. 2013).

    The coefficients stay expressions of the parameters, so they can be differentiated, and vanish without loss.
    """
    cells = expansion.extremes
    speed = np.ravel(cells[VELOCITY])[:, None]
    low, high = (2 * np.pi * frequency / speed for frequency in expansion.band)
    k = np.geomspace(low.min(), high.max(), 48)
    symbols = [block.table(cells, k) / speed**2 for block in blocks]
    effects = _effects(blocks, symbols, cells, k, (k >= low) & (k <= high))
    tables, effect = np.hstack(symbols), np.hstack(effects)
    largest = np.abs(tables * effect).max()
    if not largest:
        return []
    order = qr(tables * effect.max(axis=0), mode="r", pivoting=True)[1]

    def error(columns: list[int]) -> float:
        fitted = tables[:, columns] @ (_fit(tables[:, columns]) @ tables)
        return float(np.abs((fitted - tables) * effect).max() / largest)

    for rank in range(1, MOST_MODES + 1):
        columns = _polish(list(order[:rank]), tables.shape[1], error)
        if error(columns) <= expansion.tolerance:
            break
    else:
        raise InputError(f"expansion_tolerance = {expansion.tolerance:g} needs over {MOST_MODES} transforms: raise it.")
    weights = _fit(tables[:, columns]) / speed.T**2
    return [
        Mode(
            blocks[column // k.size].at(k[column % k.size]),
            {index: partial(_fitted, block, cells, row) for index, block in enumerate(blocks)},
        )
        for column, row in zip(columns, weights, strict=True)
    ]


def _effects(blocks: list[Block], symbols: list[Array], cells: Values, k: Array, band: Array) -> list[Array]:
    """The weight of each entry of each block's table: how large its operand is in a wave, beside a Laplacian.

    Operands of different quantities cannot be compared, so the largest term of each counts the same.
    """
    speed = np.ravel(cells[VELOCITY])[:, None]
    effects, peaks = [], defaultdict[frozenset[str], float](float)
    for block, symbol in zip(blocks, symbols, strict=True):
        effect = band * (speed * k) ** block.time_order * k ** (block.measure.space_order - 2)
        parts = max(np.abs(block._replace(powers=(power,)).table(cells, k) / speed**2).max() for power in block.powers)
        # Powers that cancel leave round-off, which is not to be fitted.
        effects.append(effect * (np.abs(symbol).max() > 1e-13 * parts))
        peaks[block.measure.quantity] = max(peaks[block.measure.quantity], np.abs(symbol * effects[-1]).max())
    largest = max(peaks.values())
    return [
        effect * (largest / (peaks[block.measure.quantity] or 1)) for block, effect in zip(blocks, effects, strict=True)
    ]


def _fit(columns: Array) -> Array:
    scale = np.abs(columns).max(axis=0) + 1e-300
    return np.asarray(np.linalg.pinv(columns / scale, 1e-10) / scale[:, None])


def _polish(columns: list[int], count: int, error: Callable[[list[int]], float]) -> list[int]:
    """Try other wavenumbers for each column in turn, which often saves a transform."""
    for position in range(len(columns)):
        choices = [columns[position], *(column for column in range(2, count, 6) if column not in columns)]
        columns = min(([*columns[:position], choice, *columns[position + 1 :]] for choice in choices), key=error)
    return columns


def _fitted(block: Block, cells: Values, weights: Array, k: Array) -> Array:
    # Powers are so smooth in log k that a short polynomial holds them to round-off, and spares a large table.
    knots = np.linspace(np.log(k.min()), np.log(k.max()) + 1e-9, 4096)
    curve = np.polynomial.Chebyshev.interpolate(lambda x: weights @ block.table(cells, np.exp(x)), 40, knots[[0, -1]])
    return np.asarray(np.interp(np.log(k), knots, curve(knots)))
