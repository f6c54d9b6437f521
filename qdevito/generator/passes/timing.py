"""Where in time each field lives, and the formulas that carry a value from one time to another."""

from itertools import pairwise

import sympy

from qdevito.errors import InputError
from qdevito.generator.ir.symbols import TIME_STEP
from qdevito.symbolic.parameters import DOMINANT_OMEGA, Expr
from qdevito.symbolic.system import Evolution, System
from qdevito.symbolic.terms import Field, Source


def newest_times(system: System) -> dict[str, float]:
    """For each family of fields, the time of the level that step 0 computes, in steps: 1 or ½.

    A field of first order leapfrogs the field that drives it, so that its equation is centred on that one's level.
    """
    times = {e.field.family: 1.0 for e in system.evolutions if e.order == 2} or {system.record.family: 1.0}
    _follow_drivers(system, times)
    for _ in system.evolutions:
        # A field that drives the known ones, and that none of them drives, is centred on their equations.
        for evolution in system.evolutions:
            for term in evolution.terms:
                family = term.operand.family
                if evolution.field.family in times and family not in times and not isinstance(term.operand, Source):
                    centre = times[evolution.field.family] - evolution.order / 2
                    times[family] = 1 - (-centre - term.order / 2) % 1
                    _follow_drivers(system, times)
    return {e.field.family: times.get(e.field.family, 1.0) for e in system.evolutions}


def _follow_drivers(system: System, times: dict[str, float]) -> None:
    """Add to `times` the families that those in it drive."""
    for pointwise in (False, True):
        for _ in system.evolutions:
            for evolution in system.evolutions:
                drivers = [t for t in evolution.terms if t.operand.family in times]
                drivers = [t for t in drivers if pointwise or not isinstance(t.operand, Field)]
                if drivers:
                    centre = times[drivers[0].operand.family] - drivers[0].order / 2
                    times.setdefault(evolution.field.family, 1 - (0.5 - centre) % 1)


def update_order(system: System, times: dict[str, float]) -> list[Evolution]:
    """The evolutions, earliest first; at one time, each after those that it reads."""
    pending = sorted(system.evolutions, key=lambda evolution: times[evolution.field.family])
    ordered = []
    while pending:
        time = times[pending[0].field.family]
        peers = [evolution for evolution in pending if times[evolution.field.family] == time]
        waiting = {evolution.field.family for evolution in peers}
        free = (e for e in peers if not any(t.operand.family in waiting - {e.field.family} for t in e.terms))
        ordered.append(next(free, peers[0]))
        pending.remove(ordered[-1])
    return ordered


def source_timing(system: System, times: dict[str, float]) -> tuple[float, int]:
    """The time, in steps, at which step 0 reads the wavelet, and how often the wavelet is integrated."""
    timings = {
        (times[evolution.field.family] - evolution.order / 2 + term.order / 2, -term.order)
        for evolution in system.evolutions
        for term in evolution.terms
        if isinstance(term.operand, Source)
    }
    if len(timings) > 1:
        raise InputError("`source` enters equations that are centred at different times: give it to one group of them.")
    return timings.pop()


def time_weights(order: int, offset: float) -> list[Expr]:
    """The weights, newest level first, for the time derivative of that `order` at `offset` steps after the newest.

    Between levels, and beyond them, the formula is exact for a wave of the dominant frequency. So memory variables and
    one-sided loss terms share the time dispersion of the leapfrog, which the traces are cleared of.
    """
    if order:
        return [
            (newer - older) / TIME_STEP for older, newer in pairwise([0, *time_weights(order - 1, offset + 0.5), 0])
        ]
    skipped = max(0, int(-offset))
    position = sympy.Rational(offset + skipped)
    angle = DOMINANT_OMEGA * TIME_STEP
    weights = [sympy.sin(angle * (1 + position)) / sympy.sin(angle), -sympy.sin(angle * position) / sympy.sin(angle)]
    return [sympy.S.Zero] * skipped + weights[: 2 if position else 1]
