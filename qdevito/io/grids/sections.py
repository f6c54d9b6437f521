"""Reading a grid from SEG-Y or SU: one trace for each column, with depth in place of time."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from qdevito.errors import InputError
from qdevito.io.files import parsing
from qdevito.io.grids.section_columns import Columns, find_columns
from qdevito.io.grids.section_headers import is_depth_coded, su_field, unapplied, value_unit, vertical_axis
from qdevito.io.grids.section_samples import format_doubts, stated_code
from qdevito.io.grids.section_writer import MARK, VERSION
from qdevito.io.grids.stored import GridFile, Stored
from qdevito.io.segy import fields
from qdevito.io.segy.reader import Block, TraceFile
from qdevito.seismic.axes import Axis
from qdevito.seismic.grid import AXIS_NAMES

# Recorded traces swing about zero. Ones that stay above this are velocities or densities.
_SLOWEST = 200


def is_marked(traces: TraceFile) -> bool:
    """Whether the text header says that the file is a grid written by qdevito."""
    return MARK in traces.layout.text[:80]


def holds_model(traces: TraceFile) -> bool:
    """Whether a file from another program plainly holds a model or a depth image, and no shots."""
    block = next(traces.blocks())
    sources, receivers = (
        np.column_stack([block.field(byte), block.field(byte + 4)]) for byte in (fields.SOURCE_X, fields.RECEIVER_X)
    )
    if len(sources) < 2 or block.field(fields.OFFSET).any() or (sources.any() and (sources != receivers).any()):
        return False
    if is_depth_coded(block) or block.samples.min() > _SLOWEST:
        return True
    midpoints = block.layout.revision is not None and np.ptp(block.field(fields.CDP_X)) > 0
    placed = midpoints or np.ptp(sources) > 0 or bool(su_field(block, "d1") and su_field(block, "d2"))
    return bool(placed and block.samples.min() > 0)


def read(path: Path, file: GridFile) -> Stored:
    """The traces as a section; or as a volume, where the stated shape or their headers make them one."""
    traces = TraceFile(path, stated_code(file))
    values, kept = np.empty((len(traces), traces.samples), traces.dtype), []
    first = 0
    for block in traces.blocks():
        values[first : first + len(block.raw)] = block.samples
        kept.append(block.raw[:, : traces.layout.header_size].copy())
        first += len(block.raw)
    whole = Block(traces.layout, np.concatenate(kept), values)
    columns = find_columns(path, whole, file)
    findings = [*columns.findings, *unapplied(whole, file)]
    if is_marked(traces):
        return _own(path, whole, columns, findings)
    if file.dtype is None:
        findings += format_doubts(traces)
    vertical = vertical_axis(whole, file, findings)
    lateral = columns.axes
    if vertical.sense == "time" or su_field(whole, "d1"):
        lateral = tuple(replace(axis, doubt="", doubtful_start=True) for axis in lateral)
    # If the user says that the traces do not run down, no header means what it usually does.
    axes = (*lateral, vertical) if (file.axes or "z").endswith("z") else ()
    layout, unit = traces.layout, value_unit(whole)
    order, labelled = columns.order + "z", columns.order_is_known
    return Stored(values[columns.traces], str(layout), order, labelled, axes, unit, layout.text, tuple(findings), True)


def _own(path: Path, whole: Block, columns: Columns, findings: list[str]) -> Stored:
    """A grid that qdevito wrote, whose text header has the exact geometry."""
    lines = "\n".join(re.findall(".{80}", whole.layout.text))
    cards = dict(re.findall(r"^C *\d+ ([A-Z ]+): *(.*?) *$", lines, re.MULTILINE))
    if cards.get(MARK) != VERSION:
        raise InputError(f"{path} is in version {cards.get(MARK)} of qdevito's grid format: upgrade qdevito.")
    values, order = whole.samples[columns.traces], columns.order + "z"
    with parsing(path, "SEG-Y"):
        shape, spacing, origin = ([float(n) for n in cards[key].split()] for key in ("SHAPE", "SPACING", "ORIGIN"))
        if np.prod(shape) != values.size:
            raise InputError(f"{path} is truncated: it ends after trace {len(whole.raw)} of {np.prod(shape[:-1]):.0f}.")
        numbers = zip(AXIS_NAMES[len(shape)], spacing, origin, strict=True)
        stated = {name: Axis(step, start, "m", explicit=True) for name, step, start in numbers}
        axes = [stated[name] for name in order]
        for i, (axis, found) in enumerate(zip(axes, columns.axes, strict=False)):
            if (found.step or 0) < 0:
                values = np.flip(values, i)
            findings += _disagreement(order[i], axis, found, values.shape[i])
        return Stored(values, str(whole.layout), order, True, tuple(axes), cards["UNIT"], "", tuple(findings), True)


def _disagreement(name: str, text: Axis, headers: Axis, count: int) -> Iterator[str]:
    """That another program has moved the traces, and left the text header as it was."""
    if headers.step is None or headers.start is None or text.step is None or text.start is None:
        return
    ends = sorted((headers.start, headers.start + headers.step * (count - 1)))
    written = [text.start, text.start + text.step * (count - 1)]
    if not np.allclose(ends, written, rtol=0, atol=0.1 * text.step + 0.1):
        yield (
            f"its text header, which is used, has {name} from {written[0]:.10g} to {written[1]:.10g} m, but its trace "
            f"headers have {ends[0]:.10g} to {ends[1]:.10g} m. If those are right, state its spacing and origin."
        )
