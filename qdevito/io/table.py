"""Tables of numbers in text files, whatever their separator, decimal mark and title rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, parsing
from qdevito.io.numerals import is_missing, is_number, proven_marks, readings
from qdevito.io.text import read_text
from qdevito.io.units import find_unit
from qdevito.seismic.axes import meaning

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|!)+")
# A remark at the end of a line, but not the sign in a heading such as "Shot #,Trace #".
_REMARK = re.compile(r' #(?!"? *([\t;|,]|$))')
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum|mean|average", re.IGNORECASE)
_QUANTITIES = re.compile(r"v|v?rms|vint|vp|vs|vel|velocity|amp|amplitude|rho|density", re.IGNORECASE)
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "−": "-", "–": "-"})


@dataclass(frozen=True)
class Table:
    """Numeric columns, with NaN for empty cells. `names` and `units` hold "" where no heading gives them."""

    path: Path
    values: Array
    names: list[str]
    units: list[str]
    lines: list[int]

    def matching(self, pattern: str) -> list[int]:
        """The columns whose names match the regular expression `pattern`, in any letter case."""
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, name, re.IGNORECASE)]

    def find(self, pattern: str) -> int | None:
        """The one column that matches `pattern`, if there is one."""
        found = self.matching(pattern)
        if len(found) > 1:
            names = " and ".join(repr(self.names[i]) for i in found)
            raise InputError(f"{self.path}: the columns {names} mean the same. Keep one of them.")
        return found[0] if found else None

    def complete(self, column: int) -> Array:
        """A column that may have no gaps."""
        values = self.values[:, column]
        if not np.isfinite(values).all():
            line, name = self.lines[np.isfinite(values).argmin()], self.names[column] or column + 1
            raise InputError(f"{self.path}, line {line}: column {name} has no finite value. Fill it in.")
        return values


class _Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool
    text: str


def read_table(path: PathLike, *, one_column: bool = False) -> Table:
    """The numeric columns of a delimited text file. Columns of text, such as station names, are left out.

    Lines like "0,5" are two columns, unless `one_column` is what to expect.
    """
    path = Path(path)
    lines = [(n, line) for n, line in enumerate(read_text(path).translate(_LOOKALIKES).split("\n"), 1) if line.strip()]
    with parsing(path, "CSV"):
        separator = _separator(lines, one_column)
        rows = _split(lines, separator)
    width, numeric = _usual_row(path, rows)
    first = next(i for i, row in enumerate(rows) if _is_data(row, width, numeric))
    with parsing(path, "CSV"):
        headings = _headings(path, rows[:first], width, numeric)
    body = [row for row in rows[first:] if not row.comment and row.cells not in headings]
    for row in body:
        if not _is_data(row, width, numeric):
            raise _bad_row(path, row, width)
    if any(map(_SUMMARY.fullmatch, body[-1].cells)):
        raise InputError(f"{path}, line {body[-1].line} sums up the rows above it: delete it.")
    names, units = _names_and_units(path, headings, width)
    values = _values(path, body, numeric, separator)
    return Table(path, values, [names[i] for i in numeric], [units[i] for i in numeric], [row.line for row in body])


def _split(lines: list[tuple[int, str]], separator: str) -> list[_Row]:
    rows = []
    for number, line in lines:
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else _REMARK.split(line)[0]
        if any(cells := _cells(line, separator)):
            rows.append(_Row(number, cells, bool(comment), line))
    return rows


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        line = re.sub(r"(?<=\w) (?=[(\[])", "", " ".join(line.split()))
    return [cell.strip().strip("'") for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _separator(lines: list[tuple[int, str]], one_column: bool) -> str:
    """The separator under which the lines are most purely numbers."""
    sample = lines[:: max(1, len(lines) // 200)]

    def score(separator: str) -> tuple[float, int]:
        rows = [[cell for cell in row.cells if not is_missing(cell)] for row in _split(sample, separator)]
        counts = [sum(map(is_number, cells)) for cells in rows]
        purity = sum(count / len(cells) for count, cells in zip(counts, rows, strict=True) if count)
        return purity, -sum(counts) if one_column else sum(counts)

    # A tab, semicolon or bar on most lines is never part of a number, whereas a comma or a space may be.
    for separator in _SEPARATORS[:3]:
        if 2 * sum(separator in line for _, line in sample) >= len(sample) and score(separator)[1]:
            return separator
    return max(_SEPARATORS[3:] + _SEPARATORS[:3], key=score)


def _usual_row(path: Path, rows: list[_Row]) -> tuple[int, list[int]]:
    """How many cells a row of data has, and which of them are numbers."""
    data = [row.cells for row in rows if not row.comment and any(map(is_number, row.cells))]
    if not data:
        raise InputError(f"{path} holds no rows of numbers: give one row a line, such as 100.0, 25.0.")
    width = Counter(len(cells) for cells in reversed(data)).most_common(1)[0][0]
    data = [cells for cells in data if len(cells) == width]
    numeric = []
    for index, column in enumerate(zip(*data, strict=True)):
        filled = [cell for cell in column if not is_missing(cell)]
        if filled and 2 * sum(map(is_number, filled)) >= len(filled):
            numeric.append(index)
        elif filled and all(map(_has_unit, filled)):
            raise InputError(
                f"{path} has units in its cells, as in {filled[0]!r}: put them in the heading, as 'x (m)'."
            )
    if not any(_is_data(row, width, numeric) for row in rows):
        raise InputError(f"{path} mixes text and numbers in its columns: give numbers alone, under one row of names.")
    return width, numeric


def _has_unit(cell: str) -> bool:
    parts = re.fullmatch(r"(.*\d) ?(\D.*?)", cell)
    return bool(parts and is_number(parts[1]) and find_unit(parts[2]))


def _is_data(row: _Row, width: int, numeric: list[int]) -> bool:
    if row.comment or len(row.cells) < width or any(row.cells[width:]):
        return False
    filled = [row.cells[i] for i in numeric if not is_missing(row.cells[i])]
    return bool(filled) and all(map(is_number, filled))


def _bad_row(path: Path, row: _Row, width: int) -> InputError:
    return InputError(
        f"{path}, line {row.line}: {row.cells[:8]} is not like the other rows, which have {width} columns of the same "
        "kinds. Mend the line, or start it with # if it is a remark."
    )


def _headings(path: Path, rows: list[_Row], width: int, numeric: list[int]) -> list[list[str]]:
    """Of the `rows` above the data: the one with the names, and then the one with the units, where they exist."""
    headings: list[_Row] = []
    for row in reversed(rows):
        row = row if any(_is_named(other.cells) for other in headings) else _recut(row, width)
        if any(map(is_number, row.cells)):
            # Directly above the data, this is more likely a mistyped row than a title.
            if not (row.comment or headings) and (len(row.cells) == width or is_number(row.cells[0])):
                raise _bad_row(path, row, width)
        elif width > 1 and not any(row.cells[1:]):
            continue  # A title, which a spreadsheet pads with empty cells.
        elif len(row.cells) >= width and not any(row.cells[width:]):
            headings.append(row)
        elif not (row.comment or headings) and len(row.cells) > 1 and any(map(_is_axis_name, row.cells)):
            raise InputError(
                f"{path}, line {row.line} names {len(row.cells)} columns, but the rows have {width}. If commas "
                "are both separator and decimal mark, save the file with semicolons. Otherwise give each column one "
                "name, without spaces."
            )
    if not any(_is_named(row.cells) for row in headings):
        _warn_of_unused_names(path, rows)
    cells = [row.cells for row in sorted(headings, key=lambda row: row.comment)]
    has_units = len(cells) > 1 and any(_is_unit_cell(cells[0][i]) for i in numeric)
    return cells[1::-1] if has_units else cells[:1]


def _recut(row: _Row, width: int) -> _Row:
    """A row of names that is separated otherwise than the numbers are, or follows a word such as "Columns:"."""
    text = re.sub(r"^[\w ]*[:=]", "", row.text).strip()
    aligned = re.split(r"\s{2,}", re.sub(r"\s+(?=[(\[])", " ", text))
    for cells in (*(_cells(text, separator) for separator in _SEPARATORS[:-1]), aligned, _cells(text, " ")):
        if len(cells) == width and sum(map(_is_column_name, cells)) > 1 and max(map(len, map(str.split, cells))) < 4:
            return row._replace(cells=cells)
    return row


def _is_column_name(heading: str) -> bool:
    return bool(meaning(heading) or _QUANTITIES.fullmatch(_label(heading)[0]))


def _is_named(cells: list[str]) -> bool:
    return any(map(_is_column_name, cells))


def _warn_of_unused_names(path: Path, rows: list[_Row]) -> None:
    """Warn of a remark that lists columns in another order than the usual, which has x or the time first."""
    for row in rows:
        words = [word for word in re.findall(r"[^\W\d]+", row.text) if _is_column_name(word)]
        meanings = [meaning(word) for word in words]
        if len(set(meanings)) > 1 and (meanings[0] not in ("x", "time") or "elevation" in meanings):
            warn(
                f"{path}, line {row.line} speaks of {' and '.join(words)}, but does not give one name to each column, "
                "so the columns are taken in their usual order. Put a row of names directly above the numbers."
            )


def _is_unit_cell(cell: str) -> bool:
    return cell == "-" or cell[:1] in ("(", "[") or bool(find_unit(cell))


def _is_axis_name(heading: str) -> bool:
    return _label(heading)[0].lower() in (
        "x",
        "z",
        "t",
        "time",
        "depth",
        "elevation",
        "easting",
        "northing",
        "offset",
        "shot",
        "trace",
    )


def _label(heading: str) -> tuple[str, str]:
    """The name and unit in "depth (ft)", "depth [ft]", "depth_ft" or "depth/ft"."""
    if bracketed := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", heading):
        return bracketed[1], bracketed[2].strip()
    for joint in re.finditer(r"\s+in\s+|\s*[ _/,]\s*", heading):
        if not heading[joint.end() :].isdigit() and find_unit(heading[joint.end() :]):
            return heading[: joint.start()], heading[joint.end() :]
    return heading, ""


def _names_and_units(path: Path, headings: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    labels = [_label(cell) for cell in (headings[0] if headings else [""] * width)]
    below = [cell.strip("()[]-") for cell in headings[1]] if len(headings) > 1 else [""] * len(labels)
    for (name, unit), other in zip(labels, below, strict=False):
        if find_unit(unit) and find_unit(other) not in (None, find_unit(unit)):
            raise InputError(f"{path}: column {name!r} is in {unit} by its heading, and in {other} below it. Keep one.")
    return [name for name, _ in labels], [other or unit for (_, unit), other in zip(labels, below, strict=False)]


def _values(path: Path, rows: list[_Row], numeric: list[int], separator: str) -> Array:
    marks = proven_marks(row.cells[i] for row in rows for i in numeric)
    if not marks:
        # Where semicolons separate, 1.500 may well be fifteen hundred.
        commas = any("," in row.cells[i] for row in rows for i in numeric)
        marks = {".", ","} if commas or separator == ";" else {"."}
    values = np.full((len(rows), len(numeric)), np.nan)
    for r, row in enumerate(rows):
        for c, cell in enumerate(row.cells[i] for i in numeric):
            found = readings(cell, marks)
            if len(found) > 1:
                raise InputError(
                    f"{path}, line {row.line}: {cell!r} may be {min(found):g} or {max(found):g}. Write the numbers "
                    "with one kind of decimal mark, and no separators of thousands, as in 1500.0."
                )
            if found:
                values[r, c] = found.pop()
    return values
