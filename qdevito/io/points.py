"""Source and receiver positions from files."""

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import PathLike, existing_file
from qdevito.io.npy import is_npy, read_npy
from qdevito.io.table import Table, read_table
from qdevito.io.units import factor_to

_ROLE = r"((s|g|r|src|rec|source|receiver|shot|station|pos|position)[ _.-]?)?"
_X, _Y, _Z, _ELEVATION = (
    rf"{_ROLE}({names})([ _.-]?(s|r|pos|position|coord|coordinate))?"
    for names in ("x|east|easting", "y|north|northing", "z|depth", "elev|elevation|height")
)
_COUNTER = r"|id|no\.?|nr\.?|n|number|index|point|shot|source|station|receiver|channel|trace|ffid"


def read_points(path: PathLike) -> Array:
    """Points [x, z] or [x, y, z] (m), one to a row, from a text table or a .npy file.

    Headings pick the columns (x, y, and z, depth or elevation) and may state a unit, as in "depth (ft)".
    """
    path = existing_file(path)
    if is_npy(path):
        points = np.array(read_npy(path), np.float64)
    else:
        table = read_table(path)
        columns = _columns(table)
        points = np.array([_metres(table, column) for column in columns]).T
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            f"{path} holds numbers in the shape {points.shape}: give columns x, z or x, y, z, and name them."
        )
    if not np.isfinite(points).all():
        raise InputError(f"{path}: point {np.isfinite(points).all(axis=1).argmin()} holds NaN or infinity.")
    return points


def _columns(table: Table) -> list[int]:
    x, y, z = (table.find(pattern) for pattern in (_X, _Y, f"{_Z}|{_ELEVATION}"))
    if x is not None and z is not None:
        return [x, z] if y is None else [x, y, z]
    columns = list(range(len(table.names)))
    if any(table.names):
        counters = table.matching(_COUNTER)
        columns = [column for column in columns if column not in counters]
        if (x is None and y is not None) or any(
            column not in (None, *columns[place]) for column, place in ((x, slice(1)), (z, slice(-1, None)))
        ):
            raise InputError(f"{table.path} has the columns {table.names}: name them x, z or x, y, z.")
    return columns


def _metres(table: Table, column: int) -> Array:
    sign = -1 if column == table.find(_ELEVATION) else 1
    unit = factor_to("m", f"{table.path}: column {table.names[column]!r}", table.units[column])
    return sign * unit * table.complete(column)
