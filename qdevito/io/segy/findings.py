"""What the headers of a trace file say that its user should know."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from qdevito.errors import InputError, warn


class Level(Enum):
    """How a finding is reported. `qdevito info` lists those of every level."""

    NOTE = "is listed by `info` alone"
    WARNING = "draws a warning when the shots are read"
    REFUSAL = "stops the shots from being placed in a model, and otherwise draws a warning"


@dataclass(frozen=True)
class Finding:
    """The `text` says what was found in the field at `byte`, what was done about it, and which key settles it."""

    byte: int
    text: str
    level: Level = Level.WARNING


def to_ignore(*bytes_: int) -> str:
    """The setting that takes these fields as zero."""
    return f"headers.ignore = {list(bytes_)}"


def report(findings: Iterable[tuple[Path, Finding]], *, strict: bool) -> None:
    """Warn once of each kind of finding, however many files have it. If `strict`, a refusal is raised."""
    findings = list(findings)
    refusals = [f"{path}: {finding.text}" for path, finding in findings if finding.level is Level.REFUSAL]
    if strict and refusals:
        raise InputError(refusals[0])
    kinds: dict[tuple[int, Level], list[tuple[Path, Finding]]] = defaultdict(list)
    for path, finding in findings:
        kinds[finding.byte, finding.level].append((path, finding))
    for (_, level), found in kinds.items():
        first, others = found[0][0], len({path for path, _ in found}) - 1
        for path, finding in found:
            if path == first and level is not Level.NOTE:
                warn(f"{path} (and {others} more): {finding.text}" if others else f"{path}: {finding.text}")
