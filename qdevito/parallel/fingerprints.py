"""A digest of a job's inputs, by content."""

import copyreg
import hashlib
import types
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import numpy as np

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.dtype)


def fingerprint(*objects: Any) -> str:
    """A digest that changes with the content of `objects`, and is the same in every process and every release.

    It follows arrays, containers, functions and whatever else can be pickled. A sequence that loads its items on
    demand is read through, one item at a time. Moving a class, or giving it an option with a default, changes nothing.
    """
    return _digest(objects, ())


def _digest(item: Any, parents: tuple[int, ...]) -> str:
    digest = hashlib.sha256()
    for chunk in _chunks(item, parents):
        digest.update(chunk)
    return digest.hexdigest()


def _chunks(item: Any, parents: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, _PLAIN):
        yield f"{item!r};".encode()
    elif isinstance(item, np.ndarray) and not item.dtype.hasobject:
        yield f"array {item.dtype.str} {item.shape};".encode()
        for plane in item if item.ndim > 2 else [item]:
            yield plane.tobytes()
    elif id(item) in parents:
        yield f"cycle {parents.index(id(item))};".encode()
    else:
        parents = (*parents, id(item))
        yield b"("
        for part in _parts(item, parents):
            yield from _chunks(part, parents)
        yield b")"


def _parts(item: Any, parents: tuple[int, ...]) -> Any:
    if isinstance(item, type | types.ModuleType):
        return getattr(item, "__module__", "").partition(".")[0], item.__name__
    if hasattr(item, "free_symbols"):  # SymPy's text outlasts its pickles.
        return (str(item),)
    if isinstance(item, Mapping):
        return sorted(_digest(pair, parents) for pair in item.items())
    if isinstance(item, Set):
        return sorted(_digest(member, parents) for member in item)
    if isinstance(item, Sequence | Iterator):
        return item
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_consts, item.co_names, item.co_varnames
    if isinstance(item, types.FunctionType):
        return _function_parts(item)
    reduced = item.__reduce_ex__(4)
    if isinstance(reduced, str):
        return (reduced,)
    if len(reduced) > 2 and isinstance(reduced[2], dict):
        state = {name: value for name, value in reduced[2].items() if not _implied(type(item), name, value)}
        plain = reduced[0] is getattr(copyreg, "__newobj__", None)
        return *reduced[plain:2], state, *reduced[3:]
    return reduced


def _implied(kind: type, name: str, value: Any) -> bool:
    """Whether an attribute is derived from the others, or is a default of ours. A user's default may be edited."""
    default = getattr(kind, name, ...)
    ours = kind.__module__.partition(".")[0] == "qdevito" and isinstance(default, _PLAIN)
    return isinstance(default, cached_property) or (ours and type(value) is type(default) and value == default)


def _function_parts(function: types.FunctionType) -> tuple[Any, ...]:
    """Its code and the values it uses. Functions of other modules count by name: a library is not walked through."""

    def shallow(value: Any) -> Any:
        foreign = isinstance(value, types.FunctionType) and value.__globals__ is not function.__globals__
        return (value.__module__, value.__qualname__) if foreign else value

    scope = function.__globals__
    used = {name: shallow(scope[name]) for name in _names(function.__code__) if name in scope}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return function.__code__, function.__defaults__, function.__kwdefaults__, enclosed, used


def _names(code: types.CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, types.CodeType)))
