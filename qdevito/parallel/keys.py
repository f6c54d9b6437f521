"""The resume key: a readable record of everything that a piece of kept work depends on."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.parallel.digests import attributes, digest, is_ours

FORMAT = 2
# A longer list is recorded by its digest.
_LONGEST_LIST = 64
# The last bits of a computed setting differ between processors, and a job may be resumed on another.
_FIGURES = 6


@dataclass(frozen=True, eq=False)
class Key:
    """Kept work is used only under an equal key. Nothing is read or hashed until `text` or `name` is asked for.

    Args:
        work: What is computed, such as "rtm image". It is stored, so it must never be reworded.
        inputs: The model, the data, the equation and other arrays, which are recorded by their content.
        options: Every option that could change the result, by its keyword, with the defaults filled in.
        chosen: The settings that the method chose, such as the time step.
        old_names: Returns the names under which version 1 may have kept the same work: a function of `version_1`.
    """

    work: str
    inputs: Mapping[str, Any] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    chosen: Mapping[str, Any] = field(default_factory=dict)
    old_names: Callable[[], Iterable[str]] = tuple

    @cached_property
    def text(self) -> str:
        """The record as JSON."""
        record = {
            "format": FORMAT,
            "work": self.work,
            "inputs": _describe(self.inputs),
            "options": _describe(self.options),
            "chosen": _rounded(_describe(self.chosen)),
        }
        return json.dumps(record, indent=1, sort_keys=True, allow_nan=False) + "\n"

    @property
    def name(self) -> str:
        """The format and the digest of `text`, as they stand in a file name."""
        return f"v{FORMAT}-{hashlib.sha256(self.text.encode()).hexdigest()[:32]}"

    def tasks_path(self, folder: Path) -> Path:
        """Where in the resume `folder` finished tasks are kept."""
        return folder / f"tasks-{self.name}"

    def state_path(self, folder: Path) -> Path:
        """Where in the resume `folder` an iterative method's state is kept."""
        return folder / f"state-{self.name}.npz"


def _describe(value: Any) -> Any:
    """`value` in the types of strict JSON. Entries that are None are left out, so an unused new one changes no key."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        return int(value) if value.is_integer() else value
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "dtype": value.dtype.name, "sha256": digest(value)}
    if isinstance(value, Mapping):
        if all(isinstance(name, str) for name in value):
            return {name: _describe(item) for name, item in value.items() if item is not None}
    elif isinstance(value, Sequence):
        if isinstance(value, list | tuple) and len(value) <= _LONGEST_LIST and all(map(np.isscalar, value)):
            return [_describe(item) for item in value]
    elif is_ours(value):
        return {"class": type(value).__name__} | _describe(attributes(value))
    return {"sha256": digest(value)}


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _rounded(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return _describe(float(f"{value:.{_FIGURES}g}")) if isinstance(value, float) else value
