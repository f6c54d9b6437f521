"""Well logs, from LAS or CSV."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, suggest, warn
from qdevito.io.files import PathLike, parsing
from qdevito.io.table import read_table
from qdevito.io.text import read_text
from qdevito.io.units import FOOT, factor_to, find_unit, require_unit

_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0)
_DEPTHS = ("TVD", "DEPTH", "DEPT", "MD", "Z", "TVDSS", "ELEV", "ELEVATION")
_VELOCITIES = ("VP", "VEL", "VELOCITY")
# No rock has a velocity (m/s) or a density (kg/m³) above this.
_LARGEST = 9000
# In ft/s most rock is faster than this, and in m/s little is.
_WATER_IN_FEET = 4600


@dataclass(frozen=True, eq=False)
class WellLog:
    """`curves` by name, with NaN where missing, at increasing `depth` (m). `log["vp"]` ignores letter case.

    Curves in a known unit, bar angles, are in SI; `units` names the unit of each, or holds "" if none was stated.
    """

    path: Path
    depth: Array
    curves: Mapping[str, Array]
    units: Mapping[str, str]

    def __contains__(self, name: str) -> bool:
        return name.upper() in self.curves

    def __getitem__(self, name: str) -> Array:
        return self.curves[self._first(name.upper())]

    @property
    def velocity(self) -> Array:
        """P velocity (m/s), from a velocity curve or a sonic one."""
        name = self._first(*_VELOCITIES, "DT", "DTC", "DTCO", "DTP", "AC")
        if name.startswith("V"):
            return self._measured(name, "m/s", thousands_below=20)
        if self.units[name] != "s/m":
            raise InputError(
                f"{self.path}: {name} may be in us/m or us/ft. Say which, as in units={{{name!r}: 'us/ft'}}."
            )
        return 1 / np.where(self.curves[name] > 0, self.curves[name], np.nan)

    @property
    def density(self) -> Array:
        """Bulk density (kg/m³)."""
        return self._measured(self._first("RHOB", "RHO", "RHOZ", "DEN", "DENS", "DENSITY"), "kg/m3", thousands_below=25)

    def _first(self, *names: str) -> str:
        for name in names:
            if name in self.curves:
                return name
        raise InputError(f"{self.path} has no curve {' or '.join(names)}. {suggest(names[0], self.curves)}")

    def _measured(self, name: str, si: str, thousands_below: float) -> Array:
        values, unit = self.curves[name], self.units[name]
        # No rock is that slow or light in SI units, so these are km/s or g/cm³.
        if not unit and not (values >= thousands_below).any():
            return 1000 * values
        values = values * factor_to(si, f"{self.path}: {name}", unit)
        known = values[np.isfinite(values)]
        if known.size and not thousands_below <= (usual := np.median(known)) <= _LARGEST:
            warn(f"{self.path}: {name} is typically {usual:g} {si}, which no rock has. Give its unit in `units`.")
        return values


def read_log(path: PathLike, *, units: Mapping[str, str] | None = None) -> WellLog:
    """Read a LAS file, or a table with named columns. `units` gives or corrects those of curves, by name."""
    path = Path(path)
    text = read_text(path)
    columns = _las(path, text) if re.search(r"^\s*~[VC]", text, re.MULTILINE | re.IGNORECASE) else _csv(path)
    names = [name.upper() for name, _, _ in columns]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"{path} has more than one column named {', '.join(sorted(repeated))}: rename them.")
    stated = {name.upper(): unit for name, unit, _ in columns}
    for name, unit in (units or {}).items():
        if name.upper() not in stated:
            raise InputError(f"units names {name!r}, which {path} lacks. {suggest(name.upper(), names)}")
        require_unit(f"units[{name!r}]", unit)
        stated[name.upper()] = unit
    curves = {name.upper(): np.where(np.isin(values, _NULLS), np.nan, values) for name, _, values in columns}
    index = next((name for name in _DEPTHS if name in curves), None)
    if index is None:
        raise InputError(f"{path} has no depth among {', '.join(names)}: name that column DEPTH.")
    length = factor_to("m", f"{path}: {index}", stated.pop(index))
    depth = length * curves.pop(index)
    if not depth.size or not np.isfinite(depth).all():
        raise InputError(f"{path}: {index} is empty or has gaps. Give a depth in every row.")
    if index.startswith("ELEV"):
        depth = -depth
    elif depth.min() + depth.max() < 0:
        warn(f"{path}: {index} is mostly negative, so it is taken to point up. If it does, name it ELEVATION.")
        depth = -depth
    for name in _VELOCITIES:
        known = curves[name][np.isfinite(curves[name])] if stated.get(name) == "" else np.array([])
        if length == FOOT and known.size and np.median(known) > _WATER_IN_FEET:
            warn(f"{path}: {index} is in feet, so {name} is taken as ft/s. Give its unit in `units`.")
            stated[name] = "ft/s"
    order = np.argsort(depth, kind="stable")
    for name in curves:
        found = find_unit(stated[name])
        factor, stated[name] = found if found and found.si != "rad" else (1, stated[name])
        curves[name] = factor * curves[name][order]
    return WellLog(path, depth[order], curves, stated)


def _las(path: Path, text: str) -> list[tuple[str, str, Array]]:
    import lasio

    # Given a string, lasio would take it for a file name or a URL.
    with parsing(path, "LAS"):
        las = lasio.read(io.StringIO(text), engine="normal")
    for curve in las.curves:
        if curve.data.dtype.kind != "f" and curve.unit:
            raise InputError(f"{path}: the curve {curve.mnemonic} holds text among its numbers. Mend the ~A section.")
    # lasio stands in a STRT of NaN metres for one that is missing.
    start = las.well["STRT"] if "STRT" in las.well and str(las.well["STRT"].value) != "nan" else None
    if las.curves and start is not None and find_unit(start.unit):
        index = las.curves[0]
        index.unit = index.unit or start.unit
        if find_unit(index.unit) not in (None, find_unit(start.unit)):
            warn(
                f"{path}: {index.mnemonic} is in {index.unit}, which is used, but STRT is in {start.unit}. Give the "
                "right unit in `units`."
            )
    return [(curve.mnemonic, curve.unit, curve.data) for curve in las.curves if curve.data.dtype.kind == "f"]


def _csv(path: Path) -> list[tuple[str, str, Array]]:
    table = read_table(path)
    if (depth := next((c for name in _DEPTHS for c in table.matching(name)), None)) is not None:
        table.complete(depth)
    if not any(table.names):
        raise InputError(f"{path} does not name its columns: add a first row such as DEPTH (m), VP (m/s), RHO (g/cm3).")
    return [column for column in zip(table.names, table.units, table.values.T, strict=True) if column[0]]
