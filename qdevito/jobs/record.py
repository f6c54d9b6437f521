"""The run record: what was run, on what, with which settings, and how long it took."""

import hashlib
import json
import math
import platform
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import qdevito
from qdevito.io import atomic_output
from qdevito.seismic.image import Setting

FORMAT = 1
_LIBRARIES = ("devito", "numpy", "scipy", "sympy", "pyfftw", "distributed")


@dataclass
class Record:
    """Filled in as a `command` runs. `results` holds what only some commands have, such as `objective`."""

    command: str
    job: Mapping[str, Any] = field(default_factory=dict)
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    outputs: list[Path] = field(default_factory=list)
    settings: dict[str, Setting] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    results: dict[str, Any] = field(default_factory=dict)
    started: datetime = field(default_factory=lambda: datetime.now(UTC))

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Add the seconds that the block takes to the timing of `stage`."""
        start = time.perf_counter()
        yield
        self.timings[stage] = round(self.timings.get(stage, 0) + time.perf_counter() - start, 3)

    def note_inputs(self, paths: Iterable[Path]) -> None:
        """Take the checksum of each of `paths` that is a file."""
        for path in paths:
            with suppress(OSError):  # The job may name files for other commands.
                if path.is_file():
                    with path.open("rb") as file:
                        digest = hashlib.file_digest(file, "sha256").hexdigest()
                        self.inputs[str(path.absolute())] = {"sha256": digest, "bytes": file.tell()}

    def summary(self) -> dict[str, Any]:
        """The record as it is stored."""
        elapsed = round((datetime.now(UTC) - self.started).total_seconds(), 3)
        content = {
            "format": FORMAT,
            "command": self.command,
            "started": self.started.isoformat(timespec="seconds"),
            "job": self.job,
            "versions": _versions(),
            "inputs": self.inputs,
            "outputs": [str(path.absolute()) for path in self.outputs],
            "settings": {name: setting._asdict() for name, setting in self.settings.items()},
            "warnings": self.warnings,
            "timings": self.timings | {"total": elapsed},
        }
        return dict(_plain(content | self.results))

    def write(self, path: Path) -> None:
        """Store the record as JSON."""
        with atomic_output(path) as temporary:
            temporary.write_text(json.dumps(self.summary(), indent=2, allow_nan=False) + "\n")
        self.outputs.append(path)


def in_brief(value: Any) -> str:
    """A setting's value, as a person reads it."""
    value = _plain(value)
    if isinstance(value, list):
        items = [in_brief(item) for item in value]
        return f"[{', '.join(items if len(items) <= 8 else [*items[:3], '…', *items[-2:]])}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {in_brief(item)}" for key, item in value.items()) + " }"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{round(value, 2):.12g}"
    return value if isinstance(value, str) else json.dumps(value)


def _versions() -> dict[str, str]:
    versions = {"qdevito": qdevito.__version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has no infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)
