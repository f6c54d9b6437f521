"""An equation: a function of fields and parameters, with what it declares about them."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy

from qdevito.errors import InputError, suggest
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic.expression import Linear, Vector, as_coefficient
from qdevito.symbolic.latex import system_latex
from qdevito.symbolic.parameters import RESERVED, UNIFORM_DENSITY, VELOCITY, Expr, own_parameter, symbol_name
from qdevito.symbolic.slopes import Slope, with_slopes
from qdevito.symbolic.system import Evolution, System, solve
from qdevito.symbolic.terms import Field, Source, Term


@dataclass(frozen=True, eq=False)
class Equation:
    """A wave equation, as made by the `equation` decorator."""

    name: str
    #: The equation by dimension count and by whether density varies.
    systems: Mapping[tuple[int, bool], System] = field(repr=False)
    #: The reserved parameters that it takes.
    uses: frozenset[str]
    #: Its own parameters, with their example values.
    parameters: Mapping[str, float]
    #: The substitution of symbols that gives its amplifying medium (the opposite loss), if it declares one.
    mirror: dict[Expr, Expr] | None = field(repr=False)

    @property
    def marks(self) -> frozenset[str]:
        """Which of "loss" and "dispersion" it marks."""
        return frozenset(term.mark for term in self.systems[max(self.systems)[0], False].terms if term.mark)

    def _repr_latex_(self) -> str:
        """The equation in its most general form, as a notebook shows it."""
        return f"$${system_latex(self.systems[max(self.systems)])}$$"


def equation(
    fields: str,
    *,
    vectors: str = "",
    source: str | None = None,
    record: str | None = None,
    parameters: Mapping[str, float] | None = None,
    mirror: Callable[..., Mapping[str, Any]] | None = None,
    surface: str = "",
    motion: str = "",
) -> Callable[[Callable[..., Any]], Equation]:
    """Turn a function that returns `Eq`s into an equation that qdevito can run.

    The function's arguments are its fields and parameters. These names are reserved: `v` (m/s), `q`, `rho` (kg/m³),
    `w0` and `wd` (the reference and the wavelet's peak angular frequency, rad/s), and `source`.

    Args:
        fields: The scalar fields, such as "p r". "r[3]" is a tuple of three. Those that first derivatives couple are
            staggered to suit.
        vectors: The vector fields, which lie on a staggered grid.
        source: The fields that the source drives; the first by default. A function that takes the argument
            `source` places the term itself instead.
        record: The field that receivers record, or a component such as "u_z"; the first field by default.
        parameters: Its own parameters, each with an example value for `verify`. A model gives the real values.
        mirror: A function from parameters to a dict of those that change in the amplifying medium, which has the
            opposite loss.
        surface: The fields that vanish on a free surface; by default the pressure, and all that lie with it.
        motion: The particle velocity or displacement, on which forces and geophones act: a vector, or fields along x
            and z, or along x, y and z. Without it they are derived from pressure, which suits isotropic fluids only.
    """

    def declare(function: Callable[..., Any]) -> Equation:
        return declare_equation(
            function, fields, vectors, source, record, surface, motion, dict(parameters or {}), mirror
        )

    return declare


def declare_equation(
    function: Callable[..., Any],
    fields: str,
    vectors: str,
    source: str | None,
    record: str | None,
    surface: str,
    motion: str,
    own: dict[str, float],
    mirror: Callable[..., Mapping[str, Any]] | None,
    dimensions: Iterable[int] = tuple(AXIS_NAMES),
) -> Equation:
    """What the `equation` decorator makes, for a function that holds in these numbers of `dimensions`."""
    try:
        systems = _Systems(
            ((ndim, varying), _build(function, fields, vectors, source, record, surface, motion, own, ndim, varying))
            for ndim in dimensions
            for varying in (False, True)
        )
        uses = frozenset(inspect.signature(function).parameters) & frozenset(RESERVED)
        return Equation(function.__name__, systems, uses, own, _mirror_map(mirror, own) if mirror else None)
    except InputError as error:
        raise InputError(f"Equation {function.__name__!r}: {error}") from None


class _Systems(dict[tuple[int, bool], System]):
    """An equation's systems. One that was written on a 2D grid of Devito's says nothing of a third axis."""

    def __missing__(self, key: tuple[int, bool]) -> System:
        raise InputError(f"The equation was written on a 2D grid, so it cannot run in {key[0]}D: write it on a 3D one.")


def derivative_names(equation: Equation) -> tuple[str, ...]:
    """The parameters by which it can be differentiated."""
    optional = {"q": "1/q", "rho": "rho"}
    return "v", *(name for argument, name in optional.items() if argument in equation.uses), *equation.parameters


def derivative_symbol(equation: Equation, parameter: str) -> str:
    """The name of the symbol behind `parameter`, which must be one of the equation's `derivative_names`."""
    names = derivative_names(equation)
    if parameter not in names:
        raise InputError(f"The equation {equation.name!r} has no parameter {parameter!r}. {suggest(parameter, names)}")
    return symbol_name(parameter)


def _select(function: Callable[..., Any], known: Mapping[str, Any]) -> dict[str, Any]:
    names = inspect.signature(function).parameters
    for name in names:
        if name not in known:
            raise InputError(
                f"The parameter {name!r} is unknown. Declare your own as parameters={{{name!r}: example value}}. "
                + suggest(name, known)
            )
    return {name: known[name] for name in names}


def _mirror_map(mirror: Callable[..., Mapping[str, Any]], own: Mapping[str, float]) -> dict[Expr, Expr]:
    known = {name: RESERVED[name] for name in ("v", "q", "w0", "wd")} | {name: own_parameter(name) for name in own}
    mapping = {}
    for name, value in mirror(**_select(mirror, known)).items():
        if name not in known:
            raise InputError(f"mirror sets the unknown parameter {name!r}. {suggest(name, known)}")
        expr = as_coefficient(value, name)
        mapping.update({1 / known[name]: 1 / expr} if name == "q" else {known[name]: expr})
    return mapping


def _declare_fields(fields: str, vectors: str, ndim: int) -> tuple[list[Field], dict[str, Any]]:
    """Every scalar unknown, and the argument that the function receives for each declared name."""
    unknowns: list[Field] = []

    def unknown(name: str, family: str, axis: int | None = None) -> Linear:
        unknowns.append(Field(name, family, axis))
        return Linear([Term(sympy.S.One, unknowns[-1])], ndim)

    arguments: dict[str, Any] = {}
    for word in fields.replace(",", " ").split():
        match = re.fullmatch(r"([^\W\d]\w*)(?:\[([1-9]\d*)\])?", word)
        if not match:
            raise InputError(f'fields holds {word!r}: give names such as "p r", or "r[3]" for three fields.')
        name, count = match.groups()
        members = [
            unknown(member, member) for member in ([f"{name}[{i}]" for i in range(int(count))] if count else [name])
        ]
        arguments[name] = tuple(members) if count else members[0]
    for name in vectors.replace(",", " ").split():
        arguments[name] = Vector(
            [unknown(f"{name}_{letter}", name, axis) for axis, letter in enumerate(AXIS_NAMES[ndim])]
        )
    return unknowns, arguments


def _build(
    function: Callable[..., Any],
    fields: str,
    vectors: str,
    source: str | None,
    record: str | None,
    surface: str,
    motion: str,
    own: Mapping[str, float],
    ndim: int,
    varying_density: bool,
) -> System:
    unknowns, arguments = _declare_fields(fields, vectors, ndim)
    scalars = {unknown.name: unknown for unknown in unknowns if unknown.axis is None}
    if not scalars:
        raise InputError('fields is empty: name at least one scalar field, such as fields="p".')
    reserved = RESERVED | {"source": Linear([Term(sympy.S.One, Source())], ndim)}
    if clash := (set(arguments) & set(own)) | ((set(arguments) | set(own)) & {*reserved, *map(str, RESERVED.values())}):
        raise InputError(f"The name {min(clash)!r} is reserved or declared twice: choose another.")
    if not varying_density:
        reserved["rho"] = UNIFORM_DENSITY
    selected = _select(function, arguments | reserved | {name: own_parameter(name) for name in own})
    if unused := set(own) - set(selected):
        raise InputError(f"The parameter {min(unused)!r} is declared but is no argument of the function.")
    if "source" in selected and source:
        raise InputError(f"It takes the argument `source` and also declares source={source!r}: keep one.")

    named = {unknown.name: unknown for unknown in unknowns}

    def scalar(key: str, name: str) -> Field:
        if name not in named:
            raise InputError(f"{key} names {name!r}, which is no scalar field or component. {suggest(name, named)}")
        return named[name]

    first = next(iter(scalars))
    returned, originals = _call(function, selected)
    evolutions = solve(returned, unknowns, ndim)
    if "source" not in selected:
        driven = [scalar("source", name) for name in (source or first).replace(",", " ").split()]
        evolutions = tuple(_driven(e) if e.field in driven else e for e in evolutions)
    vanishing = tuple(scalar("surface", name) for name in surface.replace(",", " ").split())
    moving = tuple((axis, scalar("motion", name)) for axis, name in _components(motion, arguments, ndim).items())
    system = System(ndim, evolutions, scalar("record", record or first), vanishing, moving)
    if originals:
        system = system.substitute(originals)
    _check_symbols(system, selected)
    return system


def _components(motion: str, arguments: Mapping[str, Any], ndim: int) -> dict[str, str]:
    """The name of the field along each axis."""
    names = motion.replace(",", " ").split()
    if isinstance(arguments.get(motion), Vector):
        return {axis: f"{motion}_{axis}" for axis in AXIS_NAMES[ndim]}
    if names and len(names) not in AXIS_NAMES:
        raise InputError(f'motion = {motion!r}: name a vector, or two or three fields, such as "vx vz".')
    return dict(zip(AXIS_NAMES[len(names)], names, strict=True)) if names else {}


def _call(function: Callable[..., Any], arguments: Mapping[str, Any]) -> tuple[Any, dict[Expr, Expr]]:
    """What the function returns, and the symbols behind any twins that it was given."""
    try:
        try:
            return function(**arguments), {}
        except AttributeError:
            # SymPy's symbols have no `.dx`, so an equation that differentiates a parameter gets twins that do.
            twins = {name: with_slopes(each) for name, each in arguments.items() if isinstance(each, sympy.Symbol)}
            return function(**{**arguments, **twins}), {twin: arguments[name] for name, twin in twins.items()}
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"{error}. Parameters and fields are symbols: use SymPy's functions on parameters, and on fields only "
            "+, −, a parameter as factor, and the derivatives of the language. Only a plain parameter has "
            "derivatives: write (1 / rho).dx as -rho.dx / rho**2."
        ) from error


def _driven(evolution: Evolution) -> Evolution:
    """Add the source that makes a lossless 3D trace s(t − r/v)/(4πr)."""
    return replace(evolution, terms=(*evolution.terms, Term(VELOCITY**2, Source(), evolution.order - 2)))


def _check_symbols(system: System, arguments: Mapping[str, Any]) -> None:
    if not any(isinstance(term.operand, Source) for term in system.terms):
        raise InputError("It takes the argument `source` but never uses it: add it to a right side.")
    known = {VELOCITY}.union(*(value.free_symbols for value in arguments.values() if isinstance(value, sympy.Expr)))
    for expr in system.expressions:
        if expr.has(Slope):
            raise InputError(f"The exponent {expr} holds the derivative of a parameter: declare that as a parameter.")
        if unknown := expr.free_symbols - known:
            raise InputError(
                f"The parameter {min(map(str, unknown))!r} is unknown: make it an argument, and declare it."
            )
