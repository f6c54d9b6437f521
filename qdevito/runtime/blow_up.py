"""The guard that stops a run whose wavefield has blown up, in whichever field.

Fields differ in their units, so each has a ceiling of its own. It follows from the size of what is injected, carried
from field to field by the largest coefficients of the time step.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from math import prod
from typing import Any

import numpy as np

from qdevito.errors import RunError
from qdevito.generator.ir.step import Multiplier, Power, Term
from qdevito.generator.lowering.program import Coefficient, Level, LoopNest, Program, Transform
from qdevito.runtime.scheme import Scheme
from qdevito.symbolic.parameters import DOMINANT_OMEGA, VELOCITY, Expr, evaluate


def largest(array: Any) -> float:
    """The largest absolute value in an array on any device; NaN if it holds one."""
    return max(float(array.max()), -float(array.min()))


class BlowUpGuard:
    """Watches the fields of `program`.

    `injected` is the most that the sources add to each variable in one step. `coefficients` are the program's arrays,
    and `scalar` evaluates its uniform factors.
    """

    def __init__(
        self,
        scheme: Scheme,
        program: Program,
        injected: Mapping[str, float],
        coefficients: Mapping[Coefficient, Any],
        scalar: Callable[[Expr], Any],
    ) -> None:
        # `scalar` is not kept: it belongs to the wavefield, whose arrays a cycle of references would keep alive.
        self._scheme = scheme
        self._checks = 0
        fields = _fields(program)
        sizes = defaultdict(float, injected)
        if len(fields) > 1 or not all(sizes[name] for name in fields):
            maxima = {each: largest(array) for each, array in coefficients.items()}
            self._spread(program, fields, sizes, maxima, scalar)
        # The size of frames that enter is not known beforehand.
        known = all(port.kind == "points" for port in program.step.inputs)
        overflow = float(np.finfo(scheme.numerics.precision).max)
        self._ceilings = dict.fromkeys(fields, overflow)
        for name in fields:
            # A field that others drive may add up their pushes over the whole run.
            pushes = 1 if injected.get(name) else scheme.clock.steps
            if known and sizes[name]:
                self._ceilings[name] = min(overflow, scheme.growth_limit * pushes * sizes[name])

    def check(self, buffers: Mapping[str, Any], step: int, *, every_field: bool) -> None:
        """Look at the next field in turn, or at every one.

        Raises:
            RunError: If a field is above its ceiling at this `step`, or is not finite.
        """
        names = list(self._ceilings)
        if names and not every_field:
            names = [names[self._checks % len(names)]]
            self._checks += 1
        for name in names:
            if not largest(buffers[name][0, 0]) <= self._ceilings[name]:
                time = step * self._scheme.time_step
                raise RunError(f"The wavefield blew up near t = {time:.3g} s. {self._scheme.cure}")

    def _spread(
        self,
        program: Program,
        fields: list[str],
        sizes: dict[str, float],
        maxima: Mapping[Coefficient, float],
        scalar: Callable[[Expr], Any],
    ) -> None:
        """Raise each of the `sizes` to that of the largest term that feeds it, until the sources reach every field."""
        links = []
        for action in program.actions:
            if isinstance(action, Transform):
                links += [(u.variable, t.variable, self._spectral_gain(t)) for u in action.updates for t in u.terms]
            elif isinstance(action, LoopNest) and not isinstance(action.support.region, int):
                links += self._links(action, maxima, scalar)
        for _ in range(len(program.buffers)):
            complete = all(sizes[name] for name in fields)
            for written, read, gain in links:
                if written != read:
                    sizes[written] = max(sizes[written], gain * sizes[read])
            if complete:
                break

    def _links(
        self, nest: LoopNest, maxima: Mapping[Any, float], scalar: Callable[[Expr], Any]
    ) -> list[tuple[str, str, float]]:
        """Each variable that a loop nest writes, with each that it reads and the largest factor between the two."""
        scalars = [abs(float(scalar(expr))) for expr in nest.scalars]
        temporaries: list[dict[str, float]] = []
        for products in nest.kernel.temporaries:
            gains: dict[str, float] = defaultdict(float)
            for product in products:
                factor = abs(product.number) * prod(maxima.get(nest.arrays[i], 0.0) for i in product.factors)
                if product.scalar is not None:
                    factor *= scalars[product.scalar]
                if product.temporary is not None:
                    for name, gain in temporaries[product.temporary].items():
                        gains[name] = max(gains[name], factor * gain)
                elif product.array is not None and isinstance(read := nest.arrays[product.array], Level):
                    gains[read.variable] = max(gains[read.variable], factor)
            temporaries.append(gains)
        return [
            (written.variable, name, gain)
            for store in nest.kernel.stores
            if isinstance(written := nest.arrays[store.array], Level)
            for name, gain in temporaries[store.temporary].items()
        ]

    def _spectral_gain(self, term: Term) -> float:
        """The factor of a spectral term on an oblique wave of the wavelet's peak frequency."""
        cells, ndim = self._scheme.cells, self._scheme.grid.ndim
        k = cells[DOMINANT_OMEGA] / cells[VELOCITY].max()
        if isinstance(term.operator, Power):
            return largest(k ** evaluate(term.operator.exponent, cells))
        assert isinstance(term.operator, Multiplier)
        return largest(term.operator.function((np.array([k / np.sqrt(ndim)]),) * ndim))


def _fields(program: Program) -> list[str]:
    """The variables on the whole grid that carry on from their own past."""
    return [
        update.variable
        for update in program.step.updates
        if (buffer := program.buffers.get(update.variable))
        and buffer.state
        and buffer.storage == "field"
        and (update.evolves or any(term.variable == update.variable for term in update.terms))
    ]
