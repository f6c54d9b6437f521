"""Tables whose keys come from a record of options."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import MISSING, fields
from functools import reduce
from operator import or_
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from numpy.typing import ArrayLike
from pydantic import Field, create_model

from qdevito.jobs.schema.earth import GridTable
from qdevito.jobs.schema.table import Count, File, Number, Table
from qdevito.options import Options, meaning

_Table = TypeVar("_Table", bound=Table)
#: How a job file spells each Python type. One that is not here has no spelling, unless the table declares it.
_SPELLINGS: dict[Any, Any] = {bool: bool, int: Count, float: Number, str: str, Sequence[float]: list[Number]}
# A table that is made here has no source, and pydantic's search for its docstrings would slow every command.
_NO_SOURCE = {"use_attribute_docstrings": False}


def with_keys_of(record: type[Options], skipped: Collection[str] = ()) -> Callable[[type[_Table]], type[_Table]]:
    """Give a table a key for each option of `record` that is not `skipped`.

    The table itself declares only the keys that Python does not have, and the form of any option that a job spells its
    own way. Every option's meaning and choices come from the record.
    """

    def decorate(table: type[_Table]) -> type[_Table]:
        keys: dict[str, Any] = {}
        options = [each for each in fields(record) if each.default is not MISSING and each.name not in skipped]
        options = [each for each in options if each.metadata.get("in_job", True)]
        # The method comes first, since it decides which of the others apply.
        for each in sorted(options, key=lambda each: each.name != "method"):
            own, choices = table.model_fields.get(each.name), each.metadata.get("choices")
            form = own.rebuild_annotation() if own and choices is None else _spelling(each.type, choices)
            default = own.default if own else None
            if default is None:
                form |= None
            keys[each.name] = (form, Field(default, description=meaning(record, each)))
        # Fields are listed in the order of the bases, last first, so this puts the options before the table's own keys.
        first: Any = create_model(table.__name__, __base__=Table, __cls_kwargs__=_NO_SOURCE, **keys)
        whole: type[_Table] = create_model(
            table.__name__,
            __base__=(table, first),
            __doc__=table.__doc__,
            __module__=table.__module__,
            __cls_kwargs__=_NO_SOURCE,
            **keys,
        )
        return whole

    return decorate


def _spelling(annotation: Any, choices: Any) -> Any:
    if choices is not None:
        return Literal[tuple(choices)]
    if annotation == ArrayLike | None:
        return File | GridTable
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    return reduce(or_, (m if get_origin(m) is Literal else _SPELLINGS[m] for m in members if m is not NoneType))
