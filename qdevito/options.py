"""Typed records of options, from which keywords, job keys, their documentation and resume keys all follow.

An option is a field of a dataclass, and the string beneath it says what it means.
"""

import ast
import inspect
import json
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache
from itertools import pairwise
from typing import Any, ParamSpec, TypeVar

from qdevito.errors import InputError, require_choice, suggest

_Value = TypeVar("_Value")
_Arguments = ParamSpec("_Arguments")


def option(
    default: _Value, *, choices: Collection[str] | None = None, in_job: bool = True, changes_result: bool = True
) -> _Value:
    """A field that needs more than a default.

    Args:
        default: What it is when left out or None.
        choices: The words that it may be. A registry will do, so that a new entry needs no change here.
        in_job: False if the method's table in a job file has no key for it.
        changes_result: False if kept work stays valid when it changes, which leaves it out of the resume key.
    """
    return field(default=default, metadata={"choices": choices, "in_job": in_job, "changes_result": changes_result})


@dataclass(frozen=True, eq=False)
class Options:
    """The base of every record."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value, choices = getattr(self, each.name), each.metadata.get("choices")
            if choices is not None and value is not each.default:
                require_choice(each.name, value, choices)


_Record = TypeVar("_Record", bound=Options)


def from_keywords(record: type[_Record], keywords: Mapping[str, Any], owner: str) -> _Record:
    """The `record` of `keywords`, where None stands for the default. `owner` names who refuses an unknown one."""
    given = {key: value for key, value in keywords.items() if value is not None}
    unknown = [key for key in given if key not in {each.name for each in fields(record)}]
    if unknown:
        known = option_names(record)
        raise InputError(f"{unknown[0]} is no option of {owner}. {suggest(unknown[0], known)}")
    return record(**given)


def option_names(record: type[Options]) -> list[str]:
    """The names of a record's options: its fields that have a default."""
    return [each.name for each in fields(record) if each.default is not MISSING]


def resolved(options: Options) -> dict[str, Any]:
    """Every option that changes the result, with its value, whether given or default."""
    return {f.name: getattr(options, f.name) for f in fields(options) if f.metadata.get("changes_result", True)}


def meaning(record: type[Options], declared: "Field[Any]") -> str:
    """What an option means, and its default if that is a fixed value."""
    text = next(found[declared.name] for found in map(_field_docstrings, record.__mro__) if declared.name in found)
    if declared.default is None or "Default:" in text:
        return text
    default = declared.default if isinstance(declared.default, str) else json.dumps(declared.default)
    return f"{text} Default: `{default}`."


def _docstring_section(record: type[Options], heading: str, skipped: Collection[str] = ()) -> str:
    """A section of a docstring that describes the options of `record`."""
    entries = (f"{each.name}: {meaning(record, each)}" for each in fields(record) if each.name not in skipped)
    lines = [textwrap.fill(entry, 116, initial_indent=" " * 4, subsequent_indent=" " * 8) for entry in entries]
    return "\n".join([f"{heading}:", *lines])


def documented(record: type[_Record]) -> type[_Record]:
    """Add the options of a public `record` to its docstring, for `help`."""
    record.__doc__ = f"{inspect.getdoc(record)}\n\n{_docstring_section(record, 'Args')}"
    return record


def takes(
    record: Callable[_Arguments, Options],
) -> Callable[[Callable[..., _Value]], Callable[_Arguments, _Value]]:
    """Show the fields of `record` as the arguments of a function with `**options`, to `help` and to editors."""

    def decorate(function: Callable[..., _Value]) -> Callable[_Arguments, _Value]:
        assert isinstance(record, type)
        own = inspect.signature(function)
        listed = [each for each in own.parameters.values() if each.kind != each.VAR_KEYWORD]
        names = {each.name for each in listed}
        added = [each for each in inspect.signature(record).parameters.values() if each.name not in names]
        signature = own.replace(parameters=[*listed, *(each.replace(kind=each.KEYWORD_ONLY) for each in added)])
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__doc__ = f"{inspect.getdoc(function)}\n\n{_docstring_section(record, 'Keyword Args', names)}"
        return function

    return decorate


@cache
def _field_docstrings(record: type) -> dict[str, str]:
    """Python discards the string beneath a field, so it is read from the source."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(record))).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(declaration.target): " ".join(ast.literal_eval(below.value).split())
        for declaration, below in pairwise(definition.body)
        if isinstance(declaration, ast.AnnAssign) and isinstance(below, ast.Expr)
    }
