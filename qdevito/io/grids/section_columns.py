"""Where the traces of a SEG-Y or SU grid lie, and so their order: from their coordinates and line numbers."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.grids.section_headers import DOUBT, su_field
from qdevito.io.grids.stored import GridFile
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.reader import Block
from qdevito.seismic import Frame
from qdevito.seismic.axes import Axis, from_points
from qdevito.seismic.units import FOOT

# As for a survey, a line runs along x if it strays across by no more than this fraction of its length.
_STRAIGHT = 0.02
_ANGULAR = (2, 3, 4)


@dataclass(frozen=True, eq=False)
class Columns:
    """The indices of the `traces`, in one or two dimensions with these `axes`, whose names are in `order`."""

    traces: Array
    order: str
    axes: tuple[Axis, ...]
    findings: tuple[str, ...] = ()
    order_is_known: bool = False


@dataclass(frozen=True, eq=False)
class _Plan:
    """The map `points` of the traces, as the header `byte` gives them: in `unit`, and rounded to `precision`."""

    points: Array
    byte: int
    unit: str
    precision: float

    def axis(self, along: Array) -> Axis:
        return replace(from_points(f"in byte {self.byte}", along, self.unit, self.precision), doubt=DOUBT)

    def frame(self, origin: Array, direction: Array) -> Frame:
        metres = origin * (FOOT if self.unit == "ft" else 1)
        return Frame(tuple(metres.tolist()), float(np.degrees(np.arctan2(*direction)) % 360))


def find_columns(path: Path, block: Block, file: GridFile) -> Columns:
    """The arrangement of all the traces in `block`."""
    plans, findings = _plans(block), []
    if plans and np.isin(block.field(fields.COORDINATE_UNIT), _ANGULAR).any():
        plans = []
        findings.append(
            "its coordinates are longitudes and latitudes (byte 89), so its traces are taken in the file's order. "
            "Check that x rises along them."
        )
    traces = _arrangement(path, block, file, plans)
    found = [_section(plan) if traces.ndim == 1 else _volume(plan, traces) for plan in plans]
    found.sort(key=lambda columns: any(axis.flaw for axis in columns.axes))
    columns = found[0] if found else Columns(traces, "x" if traces.ndim == 1 else "yx", (Axis(),) * traces.ndim)
    if traces.ndim == 1:
        columns = _with_su_axis(block, columns)
        if columns.axes[0].step is None and len(traces) > 1 and (np.diff(block.field(fields.CDP)) < 0).all():
            findings.append(
                "its CDP numbers (byte 21) fall, and it has no coordinates, so x is taken to rise along its traces. "
                "If x falls, state a negative spacing along x, and the origin of the first trace."
            )
    if file.spacing is not None and np.ndim(file.spacing) and file.origin is not None and not plans:
        findings.clear()
    return replace(columns, findings=(*findings, *columns.findings))


def _plans(block: Block) -> list[_Plan]:
    """The coordinates that vary from trace to trace, the likeliest first."""
    candidates = [fields.RECEIVER_X, fields.SOURCE_X]
    if block.layout.revision is not None:  # SU has no CDP coordinates.
        candidates.insert(0, fields.CDP_X)
    unit, length = ("ft", FOOT) if block.layout.feet else ("m", 1)
    precision = float(fields.scaled(np.ones(len(block.raw)), block.field(fields.COORDINATE_SCALAR)).max())
    plans = []
    for byte in candidates:
        points = np.column_stack([Headers().coordinate(block, byte + shift) for shift in (0, 4)]) / length
        if np.ptp(points, axis=0).any():
            plans.append(_Plan(points, byte, unit, precision))
    return plans


def _arrangement(path: Path, block: Block, file: GridFile, plans: list[_Plan]) -> Array:
    """The index of each column's trace: a row of them for a section, and rows for a volume."""
    traces = np.arange(len(block.raw))
    if file.shape is not None and len(file.shape) == 2:
        return traces
    if file.axes is None:
        inlines, crosslines = block.field(fields.INLINE), block.field(fields.CROSSLINE)
        counts = [len(np.unique(numbers)) for numbers in (inlines, crosslines)]
        pairs = len(np.unique(np.column_stack([inlines, crosslines]), axis=0))
        if min(counts) > 1 and pairs == len(traces) == counts[0] * counts[1]:
            return np.lexsort((crosslines, inlines)).reshape(counts)
        if plans and (row := _row_length(plans[0].points)):
            return traces.reshape(-1, row)
    if file.shape is None:
        return traces
    if file.axes not in ("xyz", "yxz") or file.shape[0] * file.shape[1] != len(traces):
        raise InputError(
            f"{path} has {len(traces)} traces, and its headers do not arrange them as shape = {list(file.shape)}. "
            "Check the shape, and set axes = 'yxz' if x changes from trace to trace, or 'xyz' if y does."
        )
    return traces.reshape([file.shape["xy".index(axis)] for axis in file.axes[:2]])


def _row_length(points: Array) -> int | None:
    """The traces in each row, if `points` sweep an area row by row."""
    steps = np.diff(points, axis=0)
    returns = np.flatnonzero(steps @ steps[0] < 0) + 1
    if not returns.size or not np.array_equal(returns, np.arange(returns[0], len(points), returns[0])):
        return None
    row = int(returns[0])
    along, across = points[row - 1] - points[0], points[row] - points[0]
    square = abs(along @ across) < 0.3 * np.linalg.norm(along) * np.linalg.norm(across)
    return row if square and len(points) % row == 0 else None


def _section(plan: _Plan) -> Columns:
    points = plan.points
    length, width = np.ptp(points, axis=0)
    along, findings = points[:, 0], []
    if width > max(_STRAIGHT * length, length / len(points)):
        line = Frame.along(points)
        along, across = line.to_model(points).T
        if np.ptp(across) > max(_STRAIGHT * np.ptp(along), np.ptp(along) / len(points)):
            path = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
            along = path if along[0] <= along[-1] else path[-1] - path
            findings.append("its traces lie on a crooked line, so x is the distance along it from its western end.")
        else:
            direction = line.to_map([1.0, 0.0]) - line.origin
            findings.append(
                "it runs obliquely on the map, so x is the distance from its western end. To place a survey in map "
                f"coordinates on it, set survey.frame = {plan.frame(np.array(line.origin), direction)}."
            )
    traces = np.argsort(along, kind="stable")
    axis = plan.axis(along[traces])
    if axis.flaw:
        # Coordinates that are no grid cannot be trusted for more than a direction.
        steps = np.diff(along)
        traces, findings = np.arange(len(along)), []
        axis = plan.axis(along) if (steps >= 0).all() or (steps <= 0).all() else Axis(flaw=axis.flaw)
    elif (np.diff(traces) < 0).all():
        traces, axis = traces[::-1], plan.axis(along)
    return Columns(traces, "x", (axis,), tuple(findings))


def _volume(plan: _Plan, traces: Array) -> Columns:
    points = plan.points[traces]
    sides = [(points[-1] - points[0]).mean(axis=0), (points[:, -1] - points[:, 0]).mean(axis=0)]
    for order in ("yx", "xy"):
        parts = ["xy".index(name) for name in order]
        if all(
            abs(side[1 - part]) < 1e-3 * abs(side[part]) + plan.precision
            for side, part in zip(sides, parts, strict=True)
        ):
            axes = (plan.axis(points[..., parts[0]].mean(axis=1)), plan.axis(points[..., parts[1]].mean(axis=0)))
            return Columns(traces, order, axes, order_is_known=not any(axis.flaw for axis in axes))
    if not all(side.any() for side in sides):
        return Columns(traces, "yx", (Axis(flaw=f"the coordinates in byte {plan.byte} span no area"), Axis()))
    # A rotated volume keeps x along its rows, and y is to the left of that, as in a survey's frame.
    forward = sides[1] / np.linalg.norm(sides[1])
    left = np.array([-forward[1], forward[0]])
    corner = points[0, 0] if sides[0] @ left > 0 else points[-1, 0]
    axes = (plan.axis(((points - corner) @ left).mean(axis=1)), plan.axis(((points - corner) @ forward).mean(axis=0)))
    finding = (
        "it is rotated on the map, so x and y are distances from one of its corners. To place a survey in map "
        f"coordinates on it, set survey.frame = {plan.frame(corner, forward)}."
    )
    return Columns(traces, "yx", axes, (finding,))


def _with_su_axis(block: Block, columns: Columns) -> Columns:
    """With SU's d2 and f2 in place of coordinates that are missing, or compared with those that are not."""
    step, start, (axis,) = su_field(block, "d2"), su_field(block, "f2"), columns.axes
    if not step:
        return columns
    if axis.step is None or axis.flaw:
        findings = [f"{axis.flaw}, so d2 = {step:g} and f2 = {start:g} are used."] if axis.flaw else []
        return Columns(np.arange(len(block.raw)), "x", (Axis(step, start, doubtful_start=True),), tuple(findings))
    count = len(block.raw)
    # The two may be in m or km, and f2 is often left at zero.
    for factor in (1, 1000):
        if (
            axis.has_step(factor * step, count)
            and step * axis.step > 0
            and (not start or axis.has_start(factor * start))
        ):
            return columns
    finding = (
        f"its coordinates, which are used, start at {axis.start:.10g} m in steps of {axis.step:g} m, but it has f2 = "
        f"{start:.10g} and d2 = {step:g}. If those are right, state its spacing and origin."
    )
    return replace(columns, findings=(*columns.findings, finding))
