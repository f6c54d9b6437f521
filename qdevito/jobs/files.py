"""The flags of `qdevito info` and `qdevito convert`, which are keys of the job file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qdevito.errors import InputError
from qdevito.io import GridFile, Headers, convert
from qdevito.jobs.loading import apply_override, validate_part

_GRID_FLAGS = ("shape", "spacing", "origin", "axes", "variable", "unit", "dtype", "vertical")


def grid_file(path: Path, **flags: str | None) -> GridFile:
    """`path`, with what the `flags` state of it."""
    keys: dict[str, Any] = {key: text for key, text in flags.items() if text is not None}
    for key, kind in (("shape", int), ("spacing", float), ("origin", float)):
        if key in keys:
            try:
                numbers = [kind(word) for word in re.split(r"[,x×\s]+", keys[key].strip("[]() "))]
            except ValueError:
                raise InputError(f"--{key} {keys[key]}: give a number for each axis, such as 398,160.") from None
            keys[key] = numbers[0] if key == "spacing" and len(numbers) == 1 else numbers
    return GridFile(path, **keys)


def headers(assignments: Sequence[str]) -> Headers | None:
    """The `[survey.headers]` that `assignments` of the form "key=value" give."""
    table: dict[str, Any] = {}
    for assignment in assignments:
        if not re.fullmatch(r"\s*\w+\s*=.+", assignment):
            raise InputError(f"--header {assignment}: write key=value, such as receiver_depth=41.")
        apply_override(table, assignment)
    validate_part({"survey": {"headers": table}}, "survey.headers.", "--header ")
    return Headers(**table) if table else None


@contextmanager
def naming_flags() -> Iterator[None]:
    """Where a message asks for something to be stated of a grid, add the flag that does so."""
    try:
        yield
    except InputError as error:
        cure = str(error).rpartition(": ")[2]
        flags = [f"--{flag}" for flag in _GRID_FLAGS if re.search(rf"(?<!-)\b{flag}\b", cure)]
        raise InputError(f"{error} Use {' or '.join(flags)}." if flags else str(error)) from None


def run_conversion(file: GridFile, output: Path, stated: Headers | None) -> None:
    """Convert `file`, unless that would replace it."""
    if output.resolve() == Path(file.path).resolve():
        raise InputError(f"The output {output} is the input, which would be lost: choose another.")
    with naming_flags():
        convert(file, output, stated)
