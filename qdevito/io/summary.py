"""What a file holds, as numbers and as a picture."""

import codecs
import string
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.errors import InputError
from qdevito.io.files import PathLike, atomic_output, first_bytes, output_suffix
from qdevito.io.grid_reader import as_grid_file, grid_format, read_grid
from qdevito.io.grid_summary import describe_grid
from qdevito.io.grids.sections import holds_model, is_marked
from qdevito.io.grids.stored import GridFile
from qdevito.io.points import read_points
from qdevito.io.segy.components import count_components
from qdevito.io.segy.findings import Level
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import Index, group_shots, merge_sources, scan
from qdevito.io.segy.reader import TraceFile
from qdevito.io.segy.review import Review, review
from qdevito.seismic import Frame
from qdevito.seismic.grid import AXIS_NAMES


def as_traces(file: GridFile, headers: Headers | None) -> TraceFile | None:
    """The file as traces; None if it is a grid, by its format, its text header or what the user states of it."""
    if file == GridFile(file.path) and grid_format(file) == "traces":
        traces = (headers or Headers()).open(file.path)
        if not is_marked(traces):
            return traces
    if headers not in (None, Headers()):
        raise InputError(f"{file.path} is read as a grid, so trace header settings do not apply: leave them out.")
    return None


def _as_recorded(file: GridFile, headers: Headers | None) -> TraceFile | None:
    """As `as_traces`, but None too for a model that another program wrote as traces."""
    traces = as_traces(file, headers)
    return None if traces and headers in (None, Headers()) and holds_model(traces) else traces


def describe(file: PathLike | GridFile, headers: Headers | None = None) -> dict[str, Any]:
    """The size, sampling, extremes and geometry of traces, a grid or stations, in SI units and ready for JSON.

    "notes" lists what would have to be settled before the file could be used.
    """
    file = as_grid_file(file)
    traces = _as_recorded(file, headers)
    if traces is None and file == GridFile(file.path) and grid_format(file) == "raw binary" and _is_text(file.path):
        return _describe_points(file.path)
    return describe_grid(file) if traces is None else _describe_traces(scan(traces, headers or Headers()))


def _is_text(path: PathLike) -> bool:
    head = first_bytes(Path(path), 400)
    is_marked_unicode = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"\n\0" in head + b"\0"
    return is_marked_unicode or sum(byte in string.printable.encode() for byte in head) > 0.9 * len(head)


def _describe_points(path: PathLike) -> dict[str, Any]:
    with warnings.catch_warnings(record=True, action="always") as said:
        points = read_points(path)
    axes = zip(AXIS_NAMES[points.shape[1]], points.T, strict=True)
    return {
        "kind": "positions",
        "points": len(points),
        **{axis: [float(values.min()), float(values.max())] for axis, values in axes},
        "notes": [str(warning.message).removeprefix(f"{path}: ") for warning in said or ()],
    }


def _describe_traces(index: Index) -> dict[str, Any]:
    file, live, components = index.file, len(index.rows), count_components([index])
    found = review([index]) if live else None
    if found:
        index = found.indexes[0]
        merge_sources(index.rows, index.precision, None)
    rows = index.rows
    folds = [len(shot) for shot in group_shots(rows)]
    ranges = {
        f"{role}_{axis}": [float(values.min()), float(values.max())] if values.size else None
        for role in ("source", "receiver")
        for axis, values in zip("xyz", rows[role].T, strict=True)
    }
    return {
        "kind": "traces",
        "format": str(file.layout),
        "traces": len(file),
        "samples": file.samples,
        "sample_interval": index.intervals[0] if len(index.intervals) == 1 else None,
        "start_time": float(rows["start_time"].min()) if folds else None,
        "shots": len(folds),
        "traces_per_shot": [min(folds), max(folds)] if folds else None,
        "dead_traces": len(file) - live,
        "components": dict(components) if len(components) > 1 else None,
        "source_type": found and found.source_type,
        "receiver_type": found and found.receiver_type,
        "min": index.minimum,
        "max": index.maximum,
        **ranges,
        "notes": list(_notes(found)) if found else ["Byte 29 marks every trace as dead or auxiliary."],
    }


def _notes(found: Review) -> Iterator[str]:
    """Every finding, the gravest first, and then advice on fitting the survey to a model."""
    index, findings = found.indexes[0], [finding for _, finding in found.findings]
    rows = index.rows
    try:
        index.sample_interval()
    except InputError as error:
        yield str(error)
    for level in reversed(Level):
        yield from (finding.text for finding in findings if finding.level is level)
    is_refused = any(finding.level is Level.REFUSAL for finding in findings)
    for role, cure in (("source", "49 or 45"), ("receiver", "41")):
        if (rows[role][:, 2] < 0).all():
            yield (
                f"Every {role} lies above z = 0. If the file holds depths in place of elevations, set "
                f"headers.{role}_depth = {cure}; otherwise set headers.datum, or the model's origin."
            )
    points = np.concatenate([rows["source"], rows["receiver"]])
    line = Frame.along(points)
    length, width = np.ptp(line.to_model(points)[:, :2], axis=0)
    if width < 0.05 * length and abs(line.azimuth - 90) > 0.1 and not is_refused:
        yield f"The survey is a line. For a 2D model set frame = 'line', which stands for frame = {line}."


def preview(file: PathLike | GridFile, picture: PathLike, headers: Headers | None = None) -> None:
    """Draw a grid, or the geometry of traces above their first, middle and last shots, as a .png, .pdf or .svg."""
    from qdevito import plot
    from qdevito.io.overview import survey_overview

    output_suffix(picture, (".png", ".pdf", ".svg"), "a picture")
    file = as_grid_file(file)
    if traces := _as_recorded(file, headers):
        figure = survey_overview(scan(traces, headers or Headers()))
    else:
        grid = read_grid(file)
        if grid.values.ndim not in AXIS_NAMES:
            raise InputError(f"{file.path} has the shape {grid.values.shape}; only 2D and 3D grids can be drawn.")
        steps, starts = grid.spacing or (1.0,) * 3, grid.origin or (0.0,) * 3
        axes = [start + step * np.arange(n) for n, step, start in zip(grid.values.shape, steps, starts, strict=False)]
        title = Path(file.path).name + ("" if grid.spacing else " (no spacing stated: the axes count cells)")
        if grid.vertical == "time":
            axes[-1] = 1000 * axes[-1]
        if (grid.values >= 0).all():
            figure = plot.model({grid.unit or "Value": grid.values}, axes, title=title)
        else:
            figure = plot.images(grid.values, axes, title=title)
        for panel in figure.axes:
            if grid.vertical == "time" and panel.get_ylabel() == "Depth (m)":
                panel.set_ylabel("Two-way time (ms)")
    with atomic_output(picture) as temporary:
        plot.save(figure, temporary)
