"""From an equation to its time step."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from qdevito.errors import InputError
from qdevito.generator.ir.stencils import derivative
from qdevito.generator.ir.step import RECORD, SOURCE, Port, Power, Step, Term, Update
from qdevito.generator.ir.symbols import SPACINGS, TIME_STEP, Location, staggered
from qdevito.generator.passes.staggering import Locations, by_side, locate, moved, require_surface_image
from qdevito.generator.passes.timing import newest_times, source_timing, time_weights, update_order
from qdevito.symbolic import terms as language
from qdevito.symbolic.parameters import INVERSE_Q, Expr
from qdevito.symbolic.system import Evolution, System
from qdevito.symbolic.terms import Derivative, Field, Fractional, Operand, Source, Sum

ONE = sympy.S.One


def discretize(system: System, space_order: int | None, free_surface: bool = False) -> Step:
    """Leapfrog in time, with Taylor stencils of `space_order` (None for exact derivatives), staggered where need be."""
    times = newest_times(system)
    locations = locate(system)
    if free_surface:
        require_surface_image(system, locations)
    builder = _Builder(system, space_order, free_surface, times, locations)
    for evolution in update_order(system, times):
        builder.advance(evolution)
    record = Update(RECORD, (Term(ONE, builder.rate(system.record, system.record_order)),), locations[system.record])
    delay, integrals = source_timing(system, times)
    source_port = Port(SOURCE, delay=delay, integrals=integrals)
    record_port = Port(RECORD, delay=times[system.record.family] - system.record_order / 2)
    return Step(system.ndim, (*builder.updates, record), (source_port,), (record_port,))


def _stands_for_laplacian(power: Fractional) -> bool:
    """Whether this power of a plain field is what makes it a wave, or absorbs one, so that the PML must stretch it.

    Any other power multiplies derivatives that are stretched already, and stretching it too would amplify.
    """
    lossless = power.exponent.xreplace({INVERSE_Q: sympy.S.Zero})
    plain = all(isinstance(operand, Field) for _, operand in power.inner)
    return plain and not (lossless.is_Number and lossless < sympy.S.Half)


def _rejoined(terms: tuple[language.Term, ...]) -> list[language.Term]:
    """The terms, with the w of a marked `fraclap(w, a) - w` as one operand again, so that the two can nearly cancel."""
    joined = list(terms)
    for power in terms:
        if power.mark and isinstance(power.operand, Fractional):
            alike = {t.operand: t for t in joined if (t.order, t.mark) == (power.order, power.mark)}
            if all(operand in alike for _, operand in power.operand.inner):
                ratios = {alike[operand].coefficient / factor for factor, operand in power.operand.inner}
                if len(ratios) == 1:
                    parts = [alike[operand] for _, operand in power.operand.inner]
                    whole = replace(power.operand, exponent=sympy.S.Zero)
                    joined = [term for term in joined if term not in parts]
                    joined.append(replace(power, coefficient=ratios.pop(), operand=whole))
    return joined


class _Builder:
    """Collects the updates, and gives an operand that two equations share one variable."""

    def __init__(
        self, system: System, space_order: int | None, free_surface: bool, times: dict[str, float], locations: Locations
    ) -> None:
        self.locations = locations
        self.ndim = system.ndim
        self.space_order = space_order
        self.free_surface = free_surface
        self.times = times
        self.updates: list[Update] = []
        self.pending = {evolution.field for evolution in system.evolutions}
        self.shared: dict[Update, str] = {}

    def advance(self, evolution: Evolution) -> None:
        """Append the update of one field, as its extrapolation from earlier steps plus a change."""
        field, location = evolution.field, self.locations[evolution.field]
        centre = self.times[field.family] - evolution.order / 2
        extrapolation = [Term(ONE, field.name, 1)]
        if evolution.order == 2:
            extrapolation = [Term(2 * ONE, field.name, 1), Term(-ONE, field.name, 2)]
        terms: list[Term] = []
        implicit = sympy.S.Zero
        for term in _rejoined(evolution.terms):
            if term.operand == field and not term.mark:
                # The field's own new value enters pointwise, so it can be solved for: damping is then always stable.
                coefficient = staggered(term.coefficient, location)
                newest, *older = time_weights(term.order, -evolution.order / 2)
                implicit += coefficient * newest
                terms += [each.scaled(coefficient * newest) for each in extrapolation]
                terms += [Term(coefficient * weight, field.name, lag) for lag, weight in enumerate(older, 1)]
            else:
                terms += self._explicit(term, location, centre)
        gain = TIME_STEP**evolution.order / (1 - TIME_STEP**evolution.order * implicit)
        change = (term.scaled(gain) for term in terms if term.coefficient != 0)
        self.updates.append(Update(field.name, (*extrapolation, *change), location, evolves=evolution.order))
        self.pending.remove(field)

    def rate(self, field: Field, order: int) -> str:
        """The variable that holds the newest time derivative of that order of a field."""
        if not order:
            return field.name
        taps = tuple(Term(weight, field.name, lag) for lag, weight in enumerate(time_weights(order, -order / 2)))
        return self._share(Update("", taps, self.locations[field], time_order=order))

    def _lag(self, family: str) -> int:
        return int(any(field.family == family for field in self.pending))

    def _explicit(self, term: language.Term, location: Location, centre: float) -> Iterator[Term]:
        coefficient = staggered(term.coefficient, location)
        if isinstance(term.operand, Source):
            yield Term(coefficient, SOURCE)
            return
        family = term.operand.family
        read = self._read(term.operand, location)
        weights = time_weights(term.order, centre - (self.times[family] - self._lag(family)))
        taps = [Term(weight, read.variable, read.lag + lag) for lag, weight in enumerate(weights) if weight != 0]
        if len(taps) > 1 and (term.mark or read.operator):
            # One variable, so that one Fourier transform serves all its time levels.
            taps = [Term(ONE, self._share(Update("", tuple(taps), location, time_order=term.order)))]
        for tap in taps:
            yield replace(tap.scaled(coefficient * read.coefficient), operator=read.operator, mark=term.mark)

    def _read(self, operand: Operand, location: Location, *, nested: bool = False) -> Term:
        """The newest known value of an operand on the points of `location`; `nested` if another operator acts on it."""
        match operand:
            case Fractional(exponent, inner):
                sign = 1
                if not nested and _stands_for_laplacian(operand):
                    # As a multiplier on the Laplacian, which the PML stretches.
                    sign, exponent, inner = -1, exponent - 1, ((ONE, language.laplacian(inner, self.ndim)),)
                read = self._gather(inner, location).scaled(sign)
                return replace(read, operator=Power(staggered(2 * exponent, location))) if exponent != 0 else read
            case Derivative(parts):
                terms = tuple(term for part in parts for term in self._differentiate(part, location))
                return Term(ONE, self._share(Update("", terms, location)))
        assert isinstance(operand, Field)
        if self.locations[operand] != location:
            raise InputError(
                f"The field {operand.name} is used half a cell from where it lives. "
                "Couple scalar and vector fields through grad and div."
            )
        return Term(ONE, operand.name, self._lag(operand.family))

    def _differentiate(self, part: language.Part, location: Location) -> Iterator[Term]:
        """A first derivative is staggered on the terms that lie half a cell away, and centred on the rest."""
        axis, order = part.axis, part.order
        if order == 1 and self.space_order is None:
            raise InputError(
                'space_order = "spectral" needs second derivatives only: use a second-order equation at constant '
                "density, or an even space_order."
            )
        here = axis in location
        sides = by_side(part.inner, axis, self.locations) if order == 1 else {here: part.inner}
        for side, inner in sides.items():
            if order == 1 and side == here and self.free_surface and axis == self.ndim - 1:
                raise InputError(
                    "A lone z derivative has no free-surface image, so this equation cannot have a free surface."
                )
            stencil = derivative(axis, order, self.space_order, here - side)
            operand = self._gather(inner, location if side == here else moved(location, axis))
            yield replace(operand.scaled(SPACINGS[axis] ** -order), operator=stencil)

    def _gather(self, inner: Sum, location: Location) -> Term:
        """A sum as one variable, which a stencil can read."""
        terms = tuple(self._scaled(coefficient, operand, location) for coefficient, operand in inner)
        if len(terms) == 1 and terms[0].coefficient == 1 and terms[0].operator is None:
            return terms[0]
        return Term(ONE, self._share(Update("", terms, location)))

    def _scaled(self, coefficient: Expr, operand: Operand, location: Location) -> Term:
        return self._read(operand, location, nested=True).scaled(staggered(coefficient, location))

    def _share(self, update: Update) -> str:
        if update not in self.shared:
            self.shared[update] = f"w.{len(self.shared)}"
            self.updates.append(replace(update, variable=self.shared[update]))
        return self.shared[update]
