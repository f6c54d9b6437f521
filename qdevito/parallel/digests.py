"""The SHA-256 of an object's content. Stored resume keys depend on every byte that is hashed here."""

import copyreg
import hashlib
import types
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from typing import Any

import numpy as np

_SCALARS = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.dtype)
#: What to hash of an instance of one of qdevito's own classes.
Parts = Callable[[Any], Iterable[Any]]


def is_ours(item: Any) -> bool:
    """Whether `item` is an instance of one of qdevito's classes."""
    return type(item).__module__.partition(".")[0] == "qdevito"


def attributes(item: Any) -> dict[str, Any]:
    """The attributes of `item` by name, without those that it has cached."""
    return _without_caches(type(item), vars(item))


def _attribute_values(item: Any) -> list[Any]:
    """No names, so that a class or a field can be renamed; and no None at the end, so that a field can be added."""
    values = list(attributes(item).values())
    while values and values[-1] is None:
        values.pop()
    return values


def digest(item: Any, our_parts: Parts = _attribute_values) -> str:
    """A digest that changes with the content of `item`, and is the same in every process.

    It follows arrays, containers, functions and whatever else can be pickled. A sequence that loads its items on
    demand is read through, one item at a time.
    """
    return _Hasher(our_parts).digest(item, ())


class _Hasher:
    """Walks through an object. `parents` are the ids of the objects that enclose the item, by which cycles end."""

    def __init__(self, our_parts: Parts) -> None:
        self._our_parts = our_parts

    def digest(self, item: Any, parents: tuple[int, ...]) -> str:
        sha256 = hashlib.sha256()
        for chunk in self._chunks(item, parents):
            sha256.update(chunk)
        return sha256.hexdigest()

    def _chunks(self, item: Any, parents: tuple[int, ...]) -> Iterator[bytes]:
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, _SCALARS):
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
            for part in self._parts(item, parents):
                yield from self._chunks(part, parents)
            yield b")"

    def _parts(self, item: Any, parents: tuple[int, ...]) -> Iterable[Any]:
        if isinstance(item, type | types.ModuleType):
            return getattr(item, "__module__", "").partition(".")[0], item.__name__
        if hasattr(item, "free_symbols"):  # SymPy's text changes less between its versions than its pickles do.
            return (str(item),)
        if isinstance(item, Mapping):
            return sorted(self.digest(pair, parents) for pair in item.items())
        if isinstance(item, Set):
            return sorted(self.digest(member, parents) for member in item)
        if isinstance(item, Sequence | Iterator):
            return item
        if isinstance(item, types.CodeType):
            return item.co_code, item.co_consts, item.co_names, item.co_varnames
        if isinstance(item, types.FunctionType):
            return _function_parts(item)
        return self._our_parts(item) if is_ours(item) else _pickled_parts(item)


def _pickled_parts(item: Any) -> tuple[Any, ...]:
    """What pickle would store of an object of the user's, or of a library's."""
    reduced = item.__reduce_ex__(4)
    if isinstance(reduced, str):
        return (reduced,)
    if len(reduced) < 3 or not isinstance(reduced[2], dict):
        return tuple(reduced)
    constructor, arguments, state, *items = reduced
    parts = (arguments, _without_caches(type(item), state), *items)
    return parts if constructor is getattr(copyreg, "__newobj__", None) else (constructor, *parts)


def _without_caches(kind: type, state: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in state.items() if not isinstance(getattr(kind, name, None), cached_property)}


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
