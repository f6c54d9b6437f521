"""The CFL limit of the time step, by von Neumann analysis of the discrete step."""

from collections import ChainMap
from itertools import product

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.ir.stencils import Stencil
from qdevito.generator.ir.step import Power, Step, Term
from qdevito.generator.ir.symbols import SPACINGS, TIME_STEP, parse
from qdevito.symbolic.parameters import DENSITY, INVERSE_Q, VELOCITY, Values, evaluate, varying_symbols

# Double eigenvalues are found to about the square root of the precision.
GROWTH_TOLERANCE = 1e-6
# Samples from zero to the Nyquist wavenumber along each axis, by the count of axes.
_SAMPLES = {2: 8, 3: 4}
# The most cells in which all those wavenumbers are tried.
_CONTENDERS = 48


def stable_time_step(step: Step, cells: Values) -> float:
    """The largest time step (s) at which no wave grows in a uniform medium like any one of the `cells`.

    The step must still hold its powers of k, and no boundary.
    """
    speeds = np.ravel(cells[VELOCITY])
    crossing = min(cells[h] for h in SPACINGS[: step.ndim]) / speeds.max()
    phases = np.pi * np.array([p for p in product((0, 1), repeat=step.ndim) if any(p)] + [[0.6] * step.ndim])
    limit = 4 * crossing
    # The fastest cell nearly always decides, so search on it alone, and then check the others.
    worst = int(speeds.argmax())
    while True:
        low = 0.0
        for _ in range(16):
            middle = (low + limit) / 2
            stable = _growth(step, cells, middle, phases, [worst]).max() <= GROWTH_TOLERANCE
            low, limit = (middle, limit) if stable else (low, middle)
        if low < 2e-3 * crossing:
            raise InputError(
                "The equation lets waves grow at any useful time step: check the sign of each term, and the values of "
                "its parameters."
            )
        limit, searched = low, worst
        growth = _growth(step, cells, limit, phases, list(range(speeds.size))).max(axis=1)
        worst = int(growth.argmax())
        if growth[worst] > GROWTH_TOLERANCE:
            continue
        # The corners of the spectrum decide for most equations, but mixed derivatives peak between them.
        rows, every = _contenders(step, cells, limit, phases, searched), _all_phases(step.ndim)
        growth = _growth(step, cells, limit, every, rows)
        if growth.max() <= GROWTH_TOLERANCE:
            return float(limit)
        row, phase = np.unravel_index(growth.argmax(), growth.shape)
        worst, phases = rows[row], np.vstack([phases, every[phase]])


def _all_phases(ndim: int) -> Array:
    """Phases (rad a cell) that cover the spectrum evenly; a wave and its opposite grow alike."""
    count = _SAMPLES[ndim]
    across, down = range(1 - count, count + 1), range(count + 1)
    return np.asarray(np.pi / count * np.array([p for p in product(*[across] * (ndim - 1), down) if any(p)]))


def _contenders(step: Step, cells: Values, limit: float, phases: Array, deciding: int) -> list[int]:
    """The `deciding` cell, and others near their limit if the equation's own parameters may make them anisotropic."""
    symbols = {symbol for term in step.terms for symbol in varying_symbols(term.coefficient)}
    own = [s for s in symbols if parse(s)[0] not in (VELOCITY.name, INVERSE_Q.name, DENSITY.name)]
    if not any(np.ptp(cells[symbol]) for symbol in own):
        return [deciding]
    growth = _growth(step, cells, 1.25 * limit, phases, list(range(np.size(cells[VELOCITY])))).max(axis=1)
    return [deciding, *np.argsort(-growth)[:_CONTENDERS].tolist()]


def _growth(step: Step, cells: Values, time_step: float, phases: Array, rows: list[int]) -> Array:
    """For each chosen cell and each of the `phases`, by how much its fastest mode grows in one step."""
    values = ChainMap({TIME_STEP: time_step}, cells)  # type: ignore[arg-type]
    spacing = np.array([cells[h] for h in SPACINGS[: step.ndim]])
    k = np.linalg.norm(phases / spacing, axis=1)

    def in_rows(expr: object) -> Array:
        return np.broadcast_to(evaluate(expr, values), np.size(cells[VELOCITY]))[rows, None]

    def factor(term: Term) -> Array:
        if isinstance(term.operator, Stencil):
            return np.asarray(in_rows(term.coefficient) * term.operator.symbol(phases[:, term.operator.axis]))
        return in_rows(term.coefficient) * (
            k ** in_rows(term.operator.exponent) if isinstance(term.operator, Power) else 1
        )

    levels = sorted({(term.variable, lag) for term in step.terms for lag in range(1, term.lag + 1)})
    shape = (len(rows), len(phases), len(levels))
    known = {level: np.broadcast_to(unit, shape) for level, unit in zip(levels, np.eye(len(levels)), strict=True)}
    for update in step.updates:
        terms = (factor(t)[..., None] * known[t.variable, t.lag] for t in update.terms if (t.variable, t.lag) in known)
        known[update.variable, 0] = sum(terms, np.zeros(shape))
    matrix = np.stack([known[variable, lag - 1] for variable, lag in levels], axis=-2)
    if not np.isfinite(matrix).all():
        raise InputError(
            "A coefficient of the equation is not finite in this model. Where Q may be infinite, write it with 1/q."
        )
    return np.asarray(np.abs(np.linalg.eigvals(matrix)).max(axis=2) - 1)
