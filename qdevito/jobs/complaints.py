"""Pydantic's findings, as sentences that name the key, the value and the cure."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from qdevito.errors import suggest
from qdevito.jobs.keys import every_key, find, in_words

KeyPath = tuple[str | int, ...]
_MOST = 8


def explain(error: ValidationError, document: Mapping[str, Any]) -> list[str]:
    """One sentence for each mistake in `document`."""
    findings: dict[KeyPath, Mapping[str, Any]] = {}
    for finding in error.errors():
        path = _path(finding, document)
        if path not in findings or (_wrong_form(findings[path]) and not _wrong_form(finding)):
            findings[path] = finding
    # A key with several forms fails once for each. The form that the user meant is the one that got furthest.
    outer = {path[:length] for path in findings for length in range(len(path))}
    # Of the mistakes within one list, the deepest and first is enough.
    deepest: dict[KeyPath, KeyPath] = {}
    for path in sorted(findings, key=len, reverse=True):
        deepest.setdefault(_key(path), path)
    kept = {path: finding for path, finding in findings.items() if path not in outer and deepest[_key(path)] == path}
    # A misspelt key is also a missing one.
    misspelt = {path[:-1] for path, finding in kept.items() if finding["type"] == "extra_forbidden"}
    sentences = [_sentence(p, f) for p, f in kept.items() if f["type"] != "missing" or p[:-1] not in misspelt]
    return sentences[:_MOST] + ([f"And {len(sentences) - _MOST} more."] if len(sentences) > _MOST else [])


def _path(finding: Mapping[str, Any], document: Any) -> KeyPath:
    """Where the finding lies in the document, without the names that pydantic gives to the members of a union."""
    path = []
    for part in finding["loc"]:
        if (isinstance(document, dict) and part in document) or (isinstance(document, list) and isinstance(part, int)):
            path.append(part)
            document = document[part]
    return (*path, finding["loc"][-1]) if finding["type"] == "missing" else tuple(path)


def _key(path: KeyPath) -> KeyPath:
    return tuple(part for part in path if isinstance(part, str))


def _wrong_form(finding: Mapping[str, Any]) -> bool:
    return bool(finding["type"].endswith("_type") or finding["type"] == "literal_error")


def _sentence(path: KeyPath, finding: Mapping[str, Any]) -> str:
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    field, value = find(path)[0], finding["input"]
    if finding["type"] == "extra_forbidden":
        return f"{key} is not a known key. {_nearest_key(path)}"
    if finding["type"] == "value_error" or field is None:
        return f"{key}: {finding['msg'].removeprefix('Value error, ')}"
    about = " ".join((field.description or "").split())
    if finding["type"] == "missing":
        return f"{key} is missing. {about}"
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    stated = f"{key} = {shown if len(shown) < 60 else shown[:57] + '...'}"
    if not _wrong_form(finding):
        return f"{stated}: {finding['msg'].replace('Input should', 'it must')}."
    words = in_words(field)
    if isinstance(value, str) and all(word.startswith('"') for word in words):
        return f"{stated} is not known. {suggest(value, [word[1:-1] for word in words])}"
    quoted_number = isinstance(value, str) and re.fullmatch(r"[-+]?[\d.,]+", value.strip())
    hint = "Write numbers without quotes, and with a decimal point." if quoted_number else about
    return f"{stated} has the wrong form; the key takes: {', '.join(words)}. {hint}"


def _nearest_key(path: Sequence[str | int]) -> str:
    name, table = str(path[-1]), find(path[:-1])[1]
    if homes := [key for key in every_key() if key.endswith(f".{name}") and key.count(".") == 1]:
        return f"Did you mean {' or '.join(homes)}?"
    return suggest(name.lower(), table.model_fields if table else ())
