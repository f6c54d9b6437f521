"""Putting the positions from trace headers into a model's frame, and saying why when they do not fit."""

from collections.abc import Iterator

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.segy import fields
from qdevito.io.segy.index import Index
from qdevito.seismic import Frame, Grid, Survey

_FASTEST_WAVE = 10_000.0
# Projection shortens an offset by under 0.1 % on a line that strays by this fraction of its length.
_STRAIGHT = 0.02
_DEPTH_BYTES = {"source": (fields.SOURCE_DEPTH, fields.SOURCE_ELEVATION), "receiver": (fields.RECEIVER_ELEVATION,)}


def place(name: str, points: Array, frame: Frame | str | None, grid: Grid | None) -> Array:
    """Map `points` [x, y, z] in the model's frame; as [x, z] for a 2D model or, if there is none, a straight line."""
    if isinstance(frame, str) and frame != "line":
        raise InputError(f"frame = {frame!r}: give 'line', or an origin and an azimuth.")
    placed = points if frame is None else (Frame.along(points) if isinstance(frame, str) else frame).to_model(points)
    length, width = np.ptp(placed[:, :2], axis=0)
    flat = (frame == "line" or width <= 1e-4 * length) if grid is None else grid.ndim == 2
    if not flat:
        return placed
    if width > max(_STRAIGHT * length, 0 if grid is None else grid.spacing[0]):
        spans = f"{name} spans {length:.6g} m along x and {width:.6g} m across"
        if frame is None:
            raise InputError(
                f"{spans}, but the model is 2D. To project it onto its line, set frame = 'line', which stands for "
                f"frame = {Frame.along(points)}."
            )
        warn(f"{spans}; projecting it onto x shortens its offsets. The nearest line is {Frame.along(points)}.")
    return placed[:, ::2]


def implausibility(index: Index, last_time: float) -> str | None:
    """Why the positions in a file cannot be right, if they cannot."""
    sources, receivers, headers = index.rows["source"], index.rows["receiver"], index.headers
    if index.angular:
        return (
            "its coordinates are longitudes and latitudes (byte 89). Project them onto a map or, if they are "
            "lengths after all, set headers.unit"
        )
    if not np.ptp(np.concatenate([sources, receivers]), axis=0).any():
        return (
            f"every source and receiver lies at one point, {sources[0].tolist()}. If the coordinates are not in bytes "
            f"{headers.source_x} and {headers.receiver_x}, set headers.source_x and headers.receiver_x"
        )
    nearest = np.linalg.norm(receivers - sources, axis=1).min()
    if 0 < last_time < nearest / _FASTEST_WAVE:
        return (
            f"its nearest receiver is {nearest:,.0f} m from its source, and no wave goes so far in the {last_time:g} s "
            "recorded. Check headers.coordinate_scalar, and the bytes headers.source_x and headers.receiver_x"
        )
    return None


def require_fit(name: str, survey: Survey, grid: Grid, index: Index) -> None:
    """Refuse a survey that lies outside the model, naming the keys that would move it."""
    points = np.concatenate([survey.sources, *survey.receivers])
    try:
        survey.require_inside(grid)
    except InputError as error:
        raise InputError(f"{name}: {error} {' '.join(_cures(points, grid, index))}") from None
    if (np.ptp(points, axis=0) < grid.spacing).all():
        warn(f"{name}: the whole survey lies within one cell of the model. Check headers.coordinate_scalar.")


def _cures(points: Array, grid: Grid, index: Index) -> Iterator[str]:
    block = next(block for block in index.file.blocks() if block.live.any())
    cells = grid.to_cells(points)
    outside = ((cells < 0) | (cells > np.array(grid.shape) - 1)).any(axis=0)
    if outside[:-1].any():
        scalar = index.headers.coordinate_scalar or block.field(fields.COORDINATE_SCALAR)[block.live][0]
        yield (
            f"The coordinate scalar is {scalar}: if that is wrong, set headers.coordinate_scalar or headers.unit. "
            "Map coordinates need a frame, or the model's origin."
        )
    if outside[-1]:
        top, bottom = grid.axes[-1][[0, -1]]
        for role, candidates in _DEPTH_BYTES.items():
            if top <= index.rows[role][:, 2].min() and index.rows[role][:, 2].max() <= bottom:
                continue
            for byte in candidates:
                depths = index.headers.depth(block, byte)[block.live]
                if block.field(byte).any() and top <= depths.min() and depths.max() <= bottom:
                    yield f"If byte {byte} holds depths, set headers.{role}_depth = {byte} (z = {depths[0]:g} m)."
        yield "For elevations above sea level, set headers.datum to the elevation of z = 0."
