"""RMS or interval velocities against two-way time, from a text table."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.table import Table, read_table
from qdevito.io.units import factor_to
from qdevito.seismic.dix import squared_interval_velocities

_JOINT = "[ _.-]?"
_TIME = rf"t0?|times?|twtt?|(twt|two{_JOINT}way){_JOINT}time"
_RMS, _INTERVAL = "rms|nmo|stack|stacking|stk", "int|interval"
_POSITION = rf"((cdp|cmp|midpoint){_JOINT})?"
_X, _Y = rf"{_POSITION}(x|east|easting|distance|position)", rf"{_POSITION}(y|north|northing)"
# No record is this long (s), and no rock this slow or this fast (m/s).
_LATEST, _SLOWEST, _FASTEST = 30, 20, 9000
# A curve of interval velocity becomes this many thin layers.
_LAYERS = 2000


class Layers(NamedTuple):
    """The interval `velocities` (m/s) of layers that end at the two-way `times` (s)."""

    times: Array
    velocities: Array


def read_picks(path: Path, kind: str, unit: str | None) -> tuple[Array, list[Layers]]:
    """The locations (m; each has no coordinate, x, or x and y), and the layers beneath each."""
    table = read_table(path)
    time, velocity, positions = _columns(table, kind)
    times = _in_si(table, time, "s", table.units[time])
    velocities = _in_si(table, velocity, "m/s", unit or table.units[velocity])
    _check_values(table, times, velocities, timed=bool(table.units[time]))
    points = np.array([_in_si(table, i, "m", table.units[i]) for i in positions]).reshape(-1, len(times)).T
    rows: dict[tuple[float, ...], list[int]] = {}
    for row in np.argsort(times, kind="stable"):
        rows.setdefault(tuple(points[row]), []).append(row)
    layers_of = _from_rms if kind == "rms" else _from_interval
    lines = np.array(table.lines)
    return np.array(list(rows)), [layers_of(path, times[r], velocities[r], lines[r]) for r in rows.values()]


def _columns(table: Table, kind: str) -> tuple[int, int, list[int]]:
    """The columns of time, of velocity, and of the position."""
    if not any(table.names):
        return _unnamed_columns(table)
    own, other = (_RMS, _INTERVAL) if kind == "rms" else (_INTERVAL, _RMS)
    time, velocity = table.find(_TIME), table.find(_velocity_names(own))
    if velocity is None:
        velocity = table.find("v|vp|vel|velocity|velocities")
    if velocity is None and (wrong := table.find(_velocity_names(other))) is not None:
        raise InputError(
            f"{table.path} has the column {table.names[wrong]!r}, but kind = {kind!r}. Use 'rms' for RMS or stacking "
            "velocities, and 'interval-time' for interval velocities."
        )
    x, y = table.find(_X), table.find(_Y)
    if time is None or velocity is None or (x is None and y is not None):
        raise InputError(f"{table.path} has the columns {table.names}: name them time, velocity, and perhaps x and y.")
    numbered = [i for i in table.matching("cdp|cmp|inline|crossline|xline") if np.ptp(table.complete(i))]
    if x is None and numbered:
        raise InputError(
            f"{table.path} places its picks by {table.names[numbered[0]]!r}: add a column x, with each one's position "
            "in the model in metres."
        )
    return time, velocity, [column for column in (x, y) if column is not None]


def _velocity_names(words: str) -> str:
    return rf"(v|vel|velocity){_JOINT}({words})|({words})({_JOINT}(v|vel|velocity))?"


def _unnamed_columns(table: Table) -> tuple[int, int, list[int]]:
    if len(table.names) == 2:
        return 0, 1, []
    if len(table.names) == 3:
        # A position stays the same from one pick to the next, and a time does not.
        first, second, last = np.count_nonzero(np.diff(table.values, axis=0), axis=0)
        if first < min(second, last):
            return 1, 2, [0]
        if last < min(first, second):
            return 0, 1, [2]
    raise InputError(
        f"{table.path} has {len(table.names)} columns with no names: add a first line that names them time, velocity, "
        "and perhaps x and y."
    )


def _in_si(table: Table, column: int, si: str, unit: str) -> Array:
    return table.complete(column) * factor_to(si, f"{table.path}: column {table.names[column] or column + 1}", unit)


def _check_values(table: Table, times: Array, velocities: Array, *, timed: bool) -> None:
    def refuse(bad: Array, name: str, values: Array, problem: str) -> None:
        if bad.any():
            row = bad.argmax()
            raise InputError(f"{table.path}, line {table.lines[row]}: {name} = {values[row]:g} {problem}.")

    refuse(times < 0, "time", times, "is negative: count two-way time from the model's top")
    if not timed:
        refuse(times > _LATEST, "time", times, "looks like ms: use seconds, or head the column 'time (ms)'")
    refuse(velocities <= 0, "velocity", velocities, "is not positive: correct the pick, or delete it")
    refuse(velocities < _SLOWEST, "velocity", velocities, "looks like km/s: head the column 'velocity (km/s)'")


def _from_rms(path: Path, times: Array, rms: Array, lines: Array) -> Layers:
    repeated = np.diff(times, prepend=-1) == 0
    if (clash := repeated & (np.diff(rms, prepend=0) != 0)).any():
        row = clash.argmax()
        raise InputError(
            f"{path}, line {lines[row]}: line {lines[row - 1]} has another velocity at the same {times[row]:g} s. "
            "Delete one, or give their positions in a column x."
        )
    kept = ~repeated & (times > 0)
    if not kept.any():
        return Layers(np.ones(1), rms[:1])
    surface = rms[0] if times[0] == 0 else None
    times, rms, lines = times[kept], rms[kept], lines[kept]
    squares = squared_interval_velocities(times, rms)
    if (squares <= 0).any():
        row = int((squares <= 0).argmax())
        raise InputError(
            f"{path}, line {lines[row]}: {rms[row]:g} m/s at {times[row]:g} s, after {rms[row - 1]:g} m/s at "
            f"{times[row - 1]:g} s, implies an imaginary interval velocity. It must exceed "
            f"{rms[row - 1] * np.sqrt(times[row - 1] / times[row]):.5g} m/s: correct one of the picks, or delete it."
        )
    layers = Layers(times, np.sqrt(squares))
    _warn_of_fast(path, layers.velocities, lines)
    return layers if surface is None else _with_gradient(layers, surface)


def _with_gradient(layers: Layers, surface: float) -> Layers:
    """The first layer's velocity starts from that at the `surface`, and changes linearly with time. Its RMS is kept."""
    times, velocities = layers
    if surface >= np.sqrt(3) * velocities[0]:
        return layers
    # The mean square of a line from a to b is (a² + ab + b²) / 3.
    base = np.sqrt(3 * velocities[0] ** 2 - 0.75 * surface**2) - surface / 2
    top = _thin_layers(np.array([0, times[0]]), np.array([surface, base]))
    return Layers(np.append(top.times, times[1:]), np.append(top.velocities, velocities[1:]))


def _from_interval(path: Path, times: Array, velocities: Array, lines: Array) -> Layers:
    """Rows that begin at time zero are points on a curve, in which two at one time make a step. Others end layers."""
    _warn_of_fast(path, velocities, lines)
    if times[-1] == 0:
        return Layers(np.ones(1), velocities[-1:])
    if times[0] != 0:
        return Layers(times, velocities)
    curve = _thin_layers(times, velocities)
    # Below the last row its own velocity goes on, even if that row is the foot of a step.
    return Layers(np.append(curve.times, 2 * times[-1]), np.append(curve.velocities, velocities[-1]))


def _thin_layers(times: Array, velocities: Array) -> Layers:
    edges = np.union1d(np.linspace(0, times[-1], _LAYERS + 1), times)
    return Layers(edges[1:], np.interp((edges[:-1] + edges[1:]) / 2, times, velocities))


def _warn_of_fast(path: Path, velocities: Array, lines: Array) -> None:
    if velocities.max() > _FASTEST:
        warn(
            f"{path}, line {lines[velocities.argmax()]} gives an interval velocity of {velocities.max():.5g} m/s, "
            "which no rock has. Check the pick or, if the file is in feet, head the column 'velocity (ft/s)'."
        )
