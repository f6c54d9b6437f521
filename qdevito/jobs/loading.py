"""From a TOML file and overrides to a validated job."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qdevito.errors import InputError
from qdevito.io import read_text
from qdevito.io.files import expand
from qdevito.jobs.complaints import explain
from qdevito.jobs.keys import every_key
from qdevito.jobs.schema import Job

_TYPOGRAPHY = {"“”„‘’": 'a typographic quote: type a plain "', "−–—": "a typographic dash: type a plain -"}


@dataclass(frozen=True)
class JobFile:
    """A validated `job`, the `path` that it came from, and the `files` that it names."""

    path: Path
    job: Job
    files: tuple[Path, ...]


def load_job(path: Path, overrides: Iterable[str] = ()) -> JobFile:
    """Read a job file, apply `overrides` of the form "section.key=value", and validate the result."""
    document = read_toml(path)
    for override in overrides:
        apply_override(document, override)
    names: list[str] = []
    try:
        job = Job.model_validate(document, context={"folder": path.absolute().parent, "files": names})
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {sentence}" for sentence in explain(error, document))) from None
    return JobFile(path, job, tuple(dict.fromkeys(file for name in names for file in expand(name))))


def validate_part(document: dict[str, Any], prefix: str, flag: str) -> Job:
    """Validate keys that came from flags and not from a file. In messages, `flag` stands in place of `prefix`."""
    document = document | {"survey": {"data": "unread"} | document.get("survey", {})}
    try:
        return Job.model_validate(document)
    except ValidationError as error:
        raise InputError("\n".join(explain(error, document)).replace(prefix, flag)) from None


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file. An error quotes the line, and says what is likely wrong with it."""
    text = read_text(path)
    # Text pasted from a web page or a word processor is indented and spaced with characters that TOML forbids.
    quoted_or_space = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[\xa0\u2000-\u200b\u202f\u3000]"""
    text = re.sub(quoted_or_space, lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not a job file: its brackets nest too deeply.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        quote = f"\n    {line}\n{_cure(line)}" if line else ""
        raise InputError(f"{path} is not valid TOML: {error}.{quote}".rstrip()) from None


def _cure(line: str) -> str:
    code = line.partition("#")[0]
    for characters, cure in _TYPOGRAPHY.items():
        if set(characters) & set(code):
            return f"The line holds {cure}."
    if re.search(r"=\s*[-+]?\d+,\d", code):
        return "Write numbers with a decimal point, and without separators of thousands."
    if re.search(r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))", code):
        return "A decimal point needs a digit on both sides."
    if "\\" in code:
        return "In a Windows path, use / or 'single quotes'."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", code):
        return "Write true and false in lower case."
    return 'A line is [table], key = value, or a # comment. Text needs "quotes", and numbers take no units.'


def apply_override(document: dict[str, Any], override: str) -> None:
    """Set a dotted key of `document` from "key=value"; "key=" removes it."""
    key, equals, text = (part.strip() for part in override.partition("="))
    *sections, name = key.split(".")
    if not equals or not name or not all(sections):
        raise InputError(f"--set {override}: write section.key=value, such as migrate.compensate=false.")
    table = document
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {override}: {section} holds {table!r}, not a table. Set the whole of it.")
    if text:
        table[name] = _value(override, text)
    elif table.pop(name, None) is None and key not in every_key():
        raise InputError(f"--set {override}: {key} is not a known key, so it cannot be removed.")


def _value(override: str, text: str) -> Any:
    """A TOML value. The shell eats quotes, so what is not one stands for text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text[0] in "[{":
            raise InputError(f"--set {override}: this is not a TOML list or table. Text in it needs quotes.") from None
    if re.fullmatch(r"[-+]?(\.\d+|\d+\.)", text):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)
