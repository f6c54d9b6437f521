"""Where in space each field lives, as the derivatives that couple the fields imply.

A first derivative is compact only between points half a cell apart. Centred, it does not couple odd and even cells, and
a point source then draws a checkerboard. So fields that one first derivative couples are staggered along its axis, and
fields that are coupled without any along an axis share their place on it. That gives Virieux's grid to velocities and
stresses, and Yee's to Maxwell's equations. Equations of second order in space need none of this, and stay on the nodes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from qdevito.errors import InputError
from qdevito.generator.ir.symbols import Location
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.parameters import Expr
from qdevito.symbolic.system import System
from qdevito.symbolic.terms import Derivative, Field, Fractional, Operand, Part, Sum

Locations = Mapping[Field, Location]


class _Coupling(NamedTuple):
    """The equation of `field` reads `other` through derivatives of these `orders`, by axis."""

    field: Field
    other: Field
    orders: tuple[int, ...]

    def lone(self, axis: int) -> bool:
        """Whether that is one first derivative along `axis`, and no more."""
        return self.orders[axis] == sum(self.orders) == 1


def locate(system: System) -> Locations:
    """The location of each field.

    Raises:
        InputError: If no placement couples odd and even cells.
    """
    couplings = list(_couplings(system))
    fields = list(dict.fromkeys([system.record, *(evolution.field for evolution in system.evolutions)]))
    placements = [_place(system, couplings, [first, *fields]) for first in fields]
    # A pressure goes on the nodes, with the components of its flux around it. Otherwise the recorded field does.
    locations = next(filter(has_pressure, placements), placements[0])
    _refuse_checkerboard(system, couplings, locations)
    depth = system.ndim - 1
    if any(depth in locations[field] for field in system.surface) and all(field.axis is None for field in fields):
        return {field: moved(location, depth) for field, location in locations.items()}
    return locations


def has_pressure(locations: Locations) -> bool:
    """Whether the fields lie as in acoustics: on the nodes, or half a cell from them along one axis."""
    return all(len(location) <= 1 for location in locations.values())


def require_surface_image(system: System, locations: Locations) -> None:
    """Refuse a free surface that an image cannot give: odd for the fields at the nodes' depths, and even between."""
    depth = system.ndim - 1
    upside_down = {field: moved(location, depth) for field, location in locations.items()}
    acoustic = has_pressure(locations) or (system.surface and has_pressure(upside_down))
    if not acoustic or any(depth in locations[field] for field in system.surface):
        raise InputError(
            "The fields of this equation have no free-surface image: a solid's shear and normal tractions cannot both "
            "vanish by symmetry. Set free_surface = false."
        )


def moved(location: Location, axis: int) -> Location:
    """The points half a cell from `location` along `axis`."""
    return tuple(sorted({*location} ^ {axis}))


def by_side(inner: Sum, axis: int, locations: Locations) -> dict[bool, Sum]:
    """A sum, split by whether the shortest stencils put its terms between the nodes along `axis`."""
    sides: dict[bool, list[tuple[Expr, Operand]]] = defaultdict(list)
    for coefficient, operand in inner:
        if isinstance(operand, Fractional):
            for side, terms in by_side(operand.inner, axis, locations).items():
                sides[side].append((coefficient, replace(operand, inner=terms)))
        elif isinstance(operand, Derivative):
            parts: dict[bool, list[Part]] = defaultdict(list)
            for part in operand.parts:
                crosses = (part.axis, part.order) == (axis, 1)
                for side, terms in by_side(part.inner, axis, locations).items():
                    parts[side != crosses].append(part._replace(inner=terms))
            for side, group in parts.items():
                sides[side].append((coefficient, replace(operand, parts=tuple(group))))
        else:
            assert isinstance(operand, Field)
            sides[axis in locations[operand]].append((coefficient, operand))
    return {side: tuple(terms) for side, terms in sides.items()}


def _couplings(system: System) -> Iterator[_Coupling]:
    def reads(operand: Operand, orders: tuple[int, ...]) -> Iterator[tuple[Field, tuple[int, ...]]]:
        if isinstance(operand, Field):
            yield operand, orders
        elif isinstance(operand, Fractional):
            yield from (read for _, each in operand.inner for read in reads(each, orders))
        elif isinstance(operand, Derivative):
            for axis, order, inner in operand.parts:
                raised = (*orders[:axis], orders[axis] + order, *orders[axis + 1 :])
                yield from (read for _, each in inner for read in reads(each, raised))

    for evolution in system.evolutions:
        for term in evolution.terms:
            yield from (_Coupling(evolution.field, *read) for read in reads(term.operand, (0,) * system.ndim))


def _place(system: System, couplings: list[_Coupling], fields: Sequence[Field]) -> Locations:
    """The locations, with the earliest of the `fields` on the nodes wherever there is a choice."""
    between = [_place_along(axis, couplings, fields) for axis in range(system.ndim)]
    return {field: tuple(axis for axis in range(system.ndim) if between[axis][field]) for field in fields}


def _place_along(axis: int, couplings: list[_Coupling], fields: Sequence[Field]) -> dict[Field | None, bool]:
    """Whether each field lies between the nodes along `axis`. None stands for the nodes themselves."""
    between: dict[Field | None, bool] = dict.fromkeys([None, *fields], False)
    groups: dict[Field | None, set[Field | None]] = {member: {member} for member in between}

    def tie(one: Field | None, other: Field, apart: bool) -> None:
        """Shift the group of `other` to suit, unless earlier ties have settled the two already."""
        if other not in groups[one]:
            if None in groups[other] and one is not None:
                one, other = other, one
            shift = (between[one] != between[other]) != apart
            between.update({member: between[member] != shift for member in groups[other]})
            joined = groups[one] | groups[other]
            groups.update(dict.fromkeys(joined, joined))

    for field in fields:
        if field.axis is not None:
            tie(None, field, field.axis == axis)
    for coupling in couplings:
        if coupling.orders[axis] % 2 == 0:
            tie(coupling.field, coupling.other, False)
    for coupling in couplings:
        if coupling.lone(axis):
            tie(coupling.field, coupling.other, True)
    for field in fields:
        tie(None, field, False)
    return between


def _refuse_checkerboard(system: System, couplings: list[_Coupling], locations: Locations) -> None:
    for axis, letter in enumerate(AXIS_NAMES[system.ndim]):
        apart = [(axis in locations[each.field]) != (axis in locations[each.other]) for each in couplings]
        compact = {c.field for c, staggered in zip(couplings, apart, strict=True) if staggered or c.orders[axis] > 1}
        for coupling in couplings:
            # A field that is carried along by a flow may rely on the compact derivatives of the others.
            coupled = bool(compact) if coupling.field == coupling.other else coupling.field in compact
            if coupling.lone(axis) and not coupled:
                raise InputError(
                    f"No staggered grid suits the term {coupling.other.name}.d{letter} in the equation of "
                    f"{coupling.field.name}: other terms put both on the same points along {letter}, where a first "
                    "derivative draws a checkerboard. Eliminate fields until the space derivatives come in pairs, as "
                    "in Eq(u.dt2, (a * u.dx + b * u.dz).dx + ...)."
                )
