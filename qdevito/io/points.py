"""Source and receiver positions from files."""

import re
import warnings
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, existing_file
from qdevito.io.navigation import navigation_format, read_navigation
from qdevito.io.npy import is_npy, read_npy
from qdevito.io.table import Table, read_table
from qdevito.io.text import read_text
from qdevito.io.units import FOOT, factor_to

# Headings are matched in lower case, and without their spaces and punctuation.
_OWNER = "(s|g|r|sp|src|sou|rec|rcv|rcvr|source|receiver|group|geophone|shot|sht|station|stn|point|pos|position|node)*"
_MAP, _TAIL = "(utm|map|grid|local)?", "(s|r|pos|position|coord|coordinates?|utm|(at)?(source|receiver|group))?"
_MEANINGS = {
    "x": f"{_OWNER}{_MAP}(coord(inate)?)?(x|e|east|easting|distance|chainage){_TAIL}",
    "y": f"{_OWNER}{_MAP}(coord(inate)?)?(y|north|northing){_TAIL}|{_OWNER}(utm|map|grid)n",
    "z": f"{_OWNER}(coord(inate)?)?z{_TAIL}",
    "depth": f"{_OWNER}(hole|charge|burial|gun|cable|tow)?(depth|dep|tvd)(belowsurface|belowground)?{_TAIL}",
    "elevation": f"{_OWNER}(surface|surf|ground)?(el|elev|elevation|height|altitude|alt|topo|topography){_TAIL}",
    "angle": f"{_OWNER}(lat|latitude|lon|long|lng|longitude)",
    # Such names say nothing, so the order of the columns decides.
    "": r"[a-mo-w]|(col|column|c|v|var|field)?\d+",
    "other": (
        f"{_OWNER}(id|no|nr|n|num|number|index|channel|chan|trace|ffid)*|unnamed\\d+"
        "|.*(water|wdep|datum|static|time|uphole|velocity|offset|azimuth|code|charge|date|day).*"
    ),
    "scalar": ".*scalar|scalco|scalel",
}
_VERTICAL = ("z", "depth", "elevation")
_NAME_THEM = "name them x, z or x, y, z, with depth or elevation in place of z if you like"


def read_points(path: PathLike) -> Array:
    """Points [x, z] or [x, y, z] (m), one to a row, from a text table, an SPS point file or a .npy file.

    Headings pick the columns (x, y, and z, depth or elevation) and may state a unit, as in "depth (ft)". A depth beside
    an elevation is that of a hole, so z is the depth less the elevation.

    Raises:
        InputError: If the headings do not give a position along the surface and a vertical one.
    """
    path = existing_file(path)
    points = np.array(read_npy(path), np.float64) if is_npy(path) else _from_text(path)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            f"{path} holds numbers in the shape {points.shape}: give columns x, z or x, y, z, and name them."
        )
    if not np.isfinite(points).all():
        raise InputError(f"{path}: point {np.isfinite(points).all(axis=1).argmin()} holds NaN or infinity.")
    return points


def _from_text(path: Path) -> Array:
    with warnings.catch_warnings(action="ignore"):  # Reading the table tells of a guessed encoding.
        text = read_text(path)
    if name := navigation_format(text):
        return read_navigation(path, text, name)
    table = read_table(path)
    columns = _columns(table)
    units = _units(table, columns, text)
    metres = {meaning: units[meaning] * table.complete(column) for meaning, column in columns.items()}
    return np.column_stack([*(metres[axis] for axis in "xy" if axis in metres), _depths(table, metres)])


def _meaning(heading: str) -> str | None:
    """What a column of this name holds: "" if the name says nothing, and None if it is not known."""
    word = re.sub(r"[\W_]", "", heading.lower())
    return next((meaning for meaning, pattern in _MEANINGS.items() if re.fullmatch(pattern, word)), None)


def _columns(table: Table) -> dict[str, int]:
    """The column of each of x, y, z, depth and elevation that the table has."""
    meanings = [_meaning(name) if any(table.names) else "" for name in table.names]
    lowered = [name.lower() for name in table.names]
    if "e" in lowered and "n" in lowered:
        meanings[lowered.index("n")] = "y"
    found = f"{table.path} has the columns {table.names}"
    columns: dict[str, int] = {}
    for column, meaning in enumerate(meanings):
        if meaning == "scalar" and {*table.values[:, column]} - {-1, 0, 1}:
            raise InputError(f"{found}, of which {table.names[column]!r} is a SEG-Y scalar: apply it, and remove it.")
        if meaning in ("x", "y", *_VERTICAL) and columns.setdefault(meaning, column) != column:
            names = f"{table.names[columns[meaning]]!r} and {table.names[column]!r}"
            raise InputError(f"{table.path}: the columns {names} mean the same. Keep one of them.")
    if "x" in columns and columns.keys() & {*_VERTICAL}:
        for name in (name for name, meaning in zip(table.names, meanings, strict=True) if meaning is None):
            if re.search("dep|elev|height|hole", name, re.IGNORECASE):
                warn(f"{table.path}: the column {name!r} is not used. If it should be, name it depth or elevation.")
        return columns
    if "angle" in meanings and "x" not in columns:
        raise InputError(f"{found}, which give latitude and longitude: project them onto a map, and {_NAME_THEM}.")
    free = [column for column, meaning in enumerate(meanings) if meaning in (None, "", "x", "y", *_VERTICAL)]
    if columns.keys() == {"x", "y"} and len(free) == 2:
        raise InputError(f"{found}, which place the stations on a map: add their depth or elevation, or name it z.")
    vertical = next((meaning for meaning in _VERTICAL if meaning in columns), "z")
    in_order = dict(zip(["x", vertical] if len(free) == 2 else ["x", "y", vertical], free, strict=False))
    if len(free) not in (2, 3) or any(in_order.get(meaning) != column for meaning, column in columns.items()):
        found = found if any(table.names) else f"{table.path} has {len(table.names)} columns of numbers"
        raise InputError(f"{found}: give two or three, and {_NAME_THEM}.")
    if unknown := [f"{table.names[c]!r} as {meaning}" for meaning, c in in_order.items() if meanings[c] is None]:
        warn(f"{table.path}: these headings are not known, and are taken in order: {', '.join(unknown)}. Rename them.")
    return in_order


def _units(table: Table, columns: dict[str, int], text: str) -> dict[str, float]:
    """The metres in each column's unit. One without a unit takes that of its fellow, or of a remark above the table."""
    stated = {
        meaning: factor_to("m", f"{table.path}: column {table.names[column]!r}", table.units[column])
        for meaning, column in columns.items()
        if table.units[column]
    }
    above = "\n".join(text.split("\n", table.lines[0])[: table.lines[0] - 1])
    remark = re.search(r"\b(?:units?\W*(?:are\W*)?|in\s+)(feet|ft|km|kilomet(?:re|er)s)\b", above, re.IGNORECASE)
    usual = factor_to("m", str(table.path), remark[1]) if remark and not stated else 1.0
    units = dict(stated)
    for meaning in [meaning for meaning in columns if meaning not in stated]:
        fellows = [unit for other, unit in stated.items() if (other in _VERTICAL) == (meaning in _VERTICAL)]
        units[meaning] = fellows[0] if fellows else usual
        # Distances in km go with depths in metres, but a survey in feet is so throughout.
        if not fellows and {*stated.values()} == {FOOT}:
            units[meaning], name = FOOT, table.names[columns[meaning]]
            warn(f"{table.path}: column {name!r} has no unit, and is taken in feet like the others. Add (ft) or (m).")
    return units


def _depths(table: Table, metres: dict[str, Array]) -> Array:
    """z, which is positive down."""
    if not metres.keys() & {"depth", "elevation"}:
        return metres["z"]
    depths = np.asarray(metres.get("depth", 0.0) - metres.get("elevation", 0.0))
    if "z" in metres and not np.allclose(metres["z"], depths, rtol=0, atol=0.1):
        row = np.abs(metres["z"] - depths).argmax()
        raise InputError(
            f"{table.path}, line {table.lines[row]}: z is {metres['z'][row]:g} m, but depth less elevation is "
            f"{depths[row]:g} m. Here z points down: if that column is the elevation, name it so; otherwise remove one."
        )
    return depths
