"""What the tables of a job file have in common."""

import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo


class Table(BaseModel):
    """A TOML table. A key whose default is None leaves the choice to the Python function that takes it."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, use_attribute_docstrings=True)

    def given(self, *skipped: str) -> dict[str, Any]:
        """The keys that the job sets, with their values, as keyword arguments."""
        return {key: value for key, value in self if key in self.model_fields_set and key not in skipped}

    def require(self, keys: Iterable[str], reason: str) -> None:
        """Refuse the table unless it sets all of `keys`."""
        if missing := [key for key in keys if key not in self.model_fields_set]:
            raise ValueError(f"{reason} needs {', '.join(missing)}.")

    def forbid(self, keys: Iterable[str], reason: str) -> None:
        """Refuse the table if it sets any of `keys`."""
        if extra := [key for key in keys if key in self.model_fields_set]:
            raise ValueError(f"{extra[0]} does not apply {reason}: remove it.")


def locate(name: str, info: ValidationInfo) -> str:
    """A file that the job names, as an absolute path; it is also noted among the job's inputs."""
    if not name.strip():
        raise ValueError("the file name is empty: give one, or remove the key.")
    if min(name) < " ":
        raise ValueError(f"{name!r} holds a control character. In a Windows path, use / or 'single quotes'.")
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        raise ValueError(f"this locale cannot spell the file name {name!r}: set LC_ALL=C.UTF-8.") from None
    context = info.context or {}
    path = str(Path(context.get("folder", Path.cwd()), os.path.expanduser(name)))  # noqa: PTH111 (never raises)
    # An accent has two spellings, which look alike, and macOS prefers the other.
    spellings = (path, unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    path = next(filter(os.path.exists, spellings), path)
    context.get("files", []).append(path)
    return path


File = Annotated[str, AfterValidator(locate)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1, le=10**9)]
