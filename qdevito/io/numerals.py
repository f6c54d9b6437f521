"""Numbers as people write them: decimal points or commas, and grouped thousands."""

import re
from collections.abc import Iterable

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:\{decimal}\d*)?|\{decimal}\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    """Whether `cell` stands for no value."""
    return cell.lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether `cell` is a number, with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: "0,5" proves the comma, while "1,500" proves nothing."""
    marks: set[str] = set()
    for cell in cells:
        point, comma = (bool(pattern.fullmatch(cell)) for pattern in _PATTERNS.values())
        if point != comma:
            marks.add("." if point else ",")
    return marks


def readings(cell: str, marks: Iterable[str]) -> set[float]:
    """The values that `cell` may have, if its decimal mark is one of `marks`."""
    return {
        float(re.sub(rf"[^\d{mark}eEdD+-]", "", cell).replace(",", ".").lower().replace("d", "e"))
        for mark in marks
        if _PATTERNS[mark].fullmatch(cell)
    }
