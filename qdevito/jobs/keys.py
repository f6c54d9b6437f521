"""Looking up the keys of the job file, and saying in words what they take."""

from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from qdevito.jobs.schema import Job
from qdevito.jobs.schema.table import File, Table

_WORDS = {float: "number", int: "whole number", bool: "true or false", str: "text"}


def forms(annotation: Any) -> Iterator[Any]:
    """The alternatives of a type, without their constraints."""
    origin = get_origin(annotation)
    if origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from forms(member)
    elif origin is Annotated and annotation != File:
        yield from forms(get_args(annotation)[0])
    elif annotation is not NoneType:
        yield annotation


def table_in(annotation: Any) -> type[Table] | None:
    """The table that a key of this type may hold."""
    for form in forms(annotation):
        if get_origin(form) is dict:
            return table_in(get_args(form)[1])
        if get_origin(form) is None and issubclass(form, Table):
            return form  # type: ignore[no-any-return]
    return None


def find(path: Sequence[str | int]) -> tuple[FieldInfo | None, type[Table] | None]:
    """The innermost key on `path`, and the table that it may hold."""
    field: FieldInfo | None = None
    table: type[Table] | None = Job
    for name in path:
        if table and name in table.model_fields:
            field = table.model_fields[str(name)]
            table = table_in(field.annotation)
    return field, table


def every_key(table: type[Table] = Job, prefix: str = "") -> Iterator[str]:
    """The dotted name of every key, the outer ones first."""
    yield from (prefix + name for name in table.model_fields)
    for name, field in table.model_fields.items():
        if inner := table_in(field.annotation):
            yield from every_key(inner, f"{prefix}{name}.")


def in_words(field: FieldInfo) -> list[str]:
    """The forms of value that a key takes, such as ["number", "file", "table"]."""
    return _words(field.rebuild_annotation())


def _words(annotation: Any) -> list[str]:
    words: list[str] = []
    for form in forms(annotation):
        if get_origin(form) is Literal:
            words += [f'"{choice}"' for choice in get_args(form)]
        elif get_origin(form) is list:
            item = _words(get_args(form)[0])[0]
            words.append("list of points" if item.startswith("list") else f"list of {item}s")
        elif get_origin(form) is dict:
            words.append("names = values")
        else:
            words.append("file" if form == File else _WORDS.get(form, "table"))
    return list(dict.fromkeys(words))
