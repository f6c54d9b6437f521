"""A wave equation in Devito's objects, as an `Equation`."""

import inspect
import keyword
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import devito
import numpy as np
import sympy

from qdevito.errors import InputError, suggest
from qdevito.interop.devito.expressions import Reader
from qdevito.interop.devito.marks import Applied
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.symbolic import Eq, Equation
from qdevito.symbolic.equation import declare_equation
from qdevito.symbolic.expression import Linear
from qdevito.symbolic.parameters import RESERVED

_FORM = (
    "Write the differential equation itself, such as Eq(u.dt2 / v**2, u.laplace), without solve, u.forward, u.backward "
    "or indices. The time step and the stencils are derived from it."
)
# The example value, for `verify`, of a parameter whose Function is still empty.
_EXAMPLE = 0.1


def convert_equations(
    equations: Any,
    *,
    source: Any = None,
    record: Any = None,
    surface: Any = None,
    motion: Any = None,
    names: Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
    mirror: Callable[..., Mapping[str, Any]] | None = None,
    name: str | None = None,
) -> Equation:
    """The arguments are those of `from_devito`."""
    sides = list(_sides(equations))
    if not sides:
        raise InputError("There is no equation to convert: give a devito.Eq, or a list of them.")
    found = _functions(side for pair in sides for side in pair)
    renamed = _renamed(found, names or {})
    fields = _fields(sides, {key: each for key, each in found.items() if renamed[key] != "source"})
    grid_dimensions = next(iter(fields.values())).grid.dimensions
    if len(grid_dimensions) not in AXIS_NAMES:
        raise InputError(f"The equation lies on a {len(grid_dimensions)}D grid: write it on a 2D or a 3D one.")
    # A Constant is just its number, unless its name is one that the model gives a value to.
    symbols = {
        key: renamed[key]
        for key, each in found.items()
        if key not in fields and (each.is_AbstractFunction or renamed[key] in RESERVED or key in (names or {}))
    }
    own = {new: _example(found[key]) for key, new in symbols.items() if new not in (*RESERVED, "source")}
    for key in parameters or {}:
        if key not in own:
            raise InputError(f"parameters names {key!r}, which is no parameter of the equation. {suggest(key, own)}")

    vectors = _vectors(fields, len(grid_dimensions))
    taken = {*RESERVED, "source", *map(str, RESERVED.values()), *own}
    components = {key for vector in vectors for key in vector}
    scalar_names = {key: _free_name(renamed[key], taken) for key in fields if key not in components}
    vector_names = {_free_name(vector[0].removesuffix("x").rstrip("_") or "u", taken): vector for vector in vectors}

    def function(**arguments: Any) -> list[Eq]:
        ndim = arguments[next(iter(scalar_names.values()))].ndim
        axes = range(ndim) if ndim == len(grid_dimensions) else (0, None, 1)
        values = {key: arguments[new] for key, new in (symbols | scalar_names).items()}
        absent = set()
        for family, vector in vector_names.items():
            for key, axis in zip(vector, axes, strict=True):
                values[key] = Linear((), ndim) if axis is None else arguments[family][axis]
                if axis is None:
                    absent.add(key)
        reader = Reader(values, dict(zip(grid_dimensions, axes, strict=True)), ndim)
        return [Eq(reader.read(lhs), reader.read(rhs)) for lhs, rhs in sides if _advanced(lhs).name not in absent]

    def chosen(key: str, given: Any) -> str | None:
        if given is None:
            return None
        words = _field_names(given)
        for word in words:
            if word not in scalar_names:
                raise InputError(f"{key} names {word!r}, which is no scalar field. {suggest(word, scalar_names)}")
        return " ".join(scalar_names[word] for word in words)

    moving = next((family for family, vector in vector_names.items() if list(vector) == _field_names(motion)), None)
    every = dict.fromkeys([*scalar_names.values(), *vector_names, *symbols.values()])
    function.__name__ = name or "from_devito"
    function.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(each, inspect.Parameter.KEYWORD_ONLY) for each in every]
    )
    return declare_equation(
        function,
        " ".join(scalar_names.values()),
        " ".join(vector_names),
        chosen("source", source),
        chosen("record", record),
        chosen("surface", surface) or "",
        moving or chosen("motion", motion) or "",
        own | dict(parameters or {}),
        mirror,
        dimensions=range(2, len(grid_dimensions) + 1),
    )


def _sides(equations: Any) -> Iterator[tuple[Any, Any]]:
    """The two sides of each scalar equation, with the time derivative on the left."""
    if isinstance(equations, Eq | sympy.Eq):
        if isinstance(equations, devito.Inc) or getattr(equations, "_subdomain", None) is not None:
            raise InputError(f"{equations} is an increment, or holds on a sub-domain only. {_FORM}")
        lhs, rhs = sympy.sympify(equations.lhs), sympy.sympify(equations.rhs)
        if lhs.is_Matrix:
            # A symmetric tensor holds its off-diagonal components twice, and a diagonal one holds zeros.
            pairs = dict(zip(lhs, rhs if rhs.is_Matrix else [rhs] * len(lhs), strict=True))
            yield from _sides([Eq(left, right) for left, right in pairs.items() if left != 0])
            return
        for side in (lhs, rhs):
            _require_continuous(side)
        if _advanced(lhs) is None and _advanced(rhs) is None:
            raise InputError(f"Eq({lhs}, {rhs}) holds no time derivative of a TimeFunction. {_FORM}")
        yield (rhs, lhs) if _advanced(lhs) is None else (lhs, rhs)
    elif isinstance(equations, sympy.Expr) or getattr(equations, "is_Matrix", False):
        yield from _sides(Eq(equations, 0))
    elif isinstance(equations, list | tuple | Iterator):
        for equation in equations:
            yield from _sides(equation)
    else:
        raise InputError(
            f"from_devito cannot convert the {type(equations).__name__} that it was given. Give devito.Eq's, a "
            "SeismicModel or an AcquisitionGeometry. Leave out injection and interpolation: the survey supplies them."
        )


def _require_continuous(expr: Any) -> None:
    if getattr(expr, "is_AbstractFunction", False):
        if expr.is_SparseFunction or expr.is_SparseTimeFunction:
            raise InputError(f"{expr.name} is a sparse function: leave it out, since the survey supplies the source.")
        if tuple(expr.indices) != tuple(expr.indices_ref):
            raise InputError(f"The equation is discretised already, since it holds {expr}. {_FORM}")
    elif expr.is_Indexed or (isinstance(expr, devito.Derivative) and expr._ppsubs):
        raise InputError(f"The equation is discretised already, since it holds {expr}. {_FORM}")
    elif expr.is_Symbol and getattr(expr, "is_Constant", False) is not True:
        raise InputError(
            f"The equation holds the symbol {expr}, which is neither a Function nor a Constant. Put what varies with "
            f"position in a Function. {_FORM}"
        )
    else:
        for argument in _operands(expr):
            _require_continuous(argument)


def _operands(expr: Any) -> tuple[Any, ...]:
    if getattr(expr, "is_AbstractFunction", False):
        return ()
    return (expr.expr,) if isinstance(expr, devito.Derivative) else tuple(expr.args)


def _functions(exprs: Iterable[Any]) -> dict[str, Any]:
    """Devito's functions and constants, by name."""
    found: dict[str, Any] = {}
    for expr in exprs:
        leaf = expr.is_Symbol or getattr(expr, "is_AbstractFunction", False)
        for key, each in ({expr.name: expr} if leaf else _functions(_operands(expr))).items():
            if found.setdefault(key, each) != each:
                raise InputError(f"Two of Devito's objects are named {key!r}: give each a name of its own.")
    return found


def _advanced(side: Any) -> Any:
    """The field with the highest plain time derivative in `side`; None if there is none."""

    def orders(expr: Any, order: int) -> Iterator[tuple[int, Any]]:
        if isinstance(expr, Applied):
            return
        if isinstance(expr, devito.Derivative):
            if not all(dimension.is_Time for dimension in expr.dims):
                return
            order += sum(expr.deriv_order)
        if order and getattr(expr, "is_TimeFunction", False):
            yield order, expr
        for argument in _operands(expr):
            yield from orders(argument, order)

    return max(orders(side, 0), key=lambda pair: pair[0], default=(0, None))[1]


def _renamed(found: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, str]:
    for key in names:
        if key not in found:
            raise InputError(f"names holds {key!r}, which is not in the equation. {suggest(key, found)}")
    renamed = {key: names.get(key, key) for key in found}
    for key, new in renamed.items():
        if not new.isidentifier() or keyword.iskeyword(new):
            raise InputError(f"{new!r} is no name in Python: give another, as names={{{key!r}: ...}}.")
    return renamed


def _fields(sides: list[tuple[Any, Any]], found: Mapping[str, Any]) -> dict[str, Any]:
    """The TimeFunctions, in the order of their equations."""
    ordered = [*(_advanced(lhs).name for lhs, _ in sides), *found]
    fields = {key: found[key] for key in ordered if key in found and getattr(found[key], "is_TimeFunction", False)}
    if not fields:
        raise InputError(f"The equation holds no field but the source. {_FORM}")
    return fields


def _vectors(fields: Mapping[str, Any], ndim: int) -> list[tuple[str, ...]]:
    """The fields that make up staggered vectors, if the rest lie on the nodes; else the generator places them."""
    by_location: dict[tuple[int, ...], list[str]] = {(): []} | {(axis,): [] for axis in range(ndim)}
    for key, field in fields.items():
        location = tuple(axis for axis, each in enumerate(field.space_dimensions) if field.indices_ref[each] != each)
        by_location.setdefault(location, []).append(key)
    on_nodes, *along_axes = by_location.values()
    if not on_nodes or len(along_axes) > ndim or len(set(map(len, along_axes))) > 1:
        return []
    return list(zip(*along_axes, strict=True))


def _field_names(given: Any) -> list[str]:
    """The names in a text, or of a function, or of those in a list or a matrix."""
    if isinstance(given, list | tuple) or getattr(given, "is_Matrix", False):
        return [name for each in given for name in _field_names(each)]
    return str(getattr(given, "name", given)).replace(",", " ").split()


def _free_name(name: str, taken: set[str]) -> str:
    """A field's name, which in Devito may well be `v` or `q`, without a clash. It is added to `taken`."""
    while name in taken or keyword.iskeyword(name):
        name += "_"
    taken.add(name)
    return name


def _example(function: Any) -> float:
    return float(np.mean(np.asarray(function.data))) or _EXAMPLE
