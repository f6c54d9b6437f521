"""From one file format to another."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, atomic_output, check_writable, output_suffix
from qdevito.io.grid_reader import as_grid_file, read_grid
from qdevito.io.grid_writer import GRID_SUFFIXES, save
from qdevito.io.grids.stored import GridFile
from qdevito.io.npy import write_npy
from qdevito.io.segy import fields
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import scan
from qdevito.io.segy.reader import TraceFile
from qdevito.io.segy.writer import TraceWriter
from qdevito.io.shot_writer import SHOT_SUFFIXES
from qdevito.io.summary import as_traces

_NAMES = {"m/s": "velocity", "kg/m3": "density"}


def convert(file: PathLike | GridFile, target: PathLike, headers: Headers | None = None) -> None:
    """Write traces or a grid in the format that the extension of `target` names.

    Traces keep their order: as (traces, samples) in .npy, and with their headers in SEG-Y and SU. A SEG-Y file is
    taken as a grid if the target is a grid format, or if `file` states anything of it. Grids come out in SI units.
    Of `headers`, only `sample_interval`, `start_time` and `unit` apply, since the others would move header fields.
    """
    file, stated = as_grid_file(file), headers or Headers()
    suffix = output_suffix(target, dict.fromkeys(SHOT_SUFFIXES + GRID_SUFFIXES), "files")
    check_writable(target)
    traces = as_traces(file, headers)
    rewrites_headers = traces and suffix in SHOT_SUFFIXES and suffix != ".npy"
    usable = {key: getattr(stated, key) for key in ("sample_interval", "start_time", "unit") if rewrites_headers}
    if stated != Headers(**usable):
        raise InputError(
            f"Converting {file.path} to {suffix} would ignore the header settings given. Only sample_interval, "
            "start_time and unit apply, and only between SEG-Y and SU."
        )
    if traces and rewrites_headers:
        _copy_traces(traces, Path(target), stated)
    elif traces and suffix == ".npy":
        with atomic_output(target) as temporary:
            write_npy(temporary, (len(traces), traces.samples), traces.dtype, (b.samples for b in traces.blocks()))
    else:
        grid = read_grid(file)
        save(target, grid, _NAMES.get(grid.unit, "values"))


def _copy_traces(traces: TraceFile, target: Path, headers: Headers) -> None:
    index = scan(traces, headers)
    writer = TraceWriter(target, traces.samples, index.sample_interval() if index.intervals else 0)
    check_writable(target, writer.size(len(traces)))
    feet = traces.layout.feet if headers.unit is None else headers.unit == "ft"
    if feet and writer.is_su:
        warn(f"{target}: SU cannot say that its lengths are in feet. Read it with headers.unit = 'ft'.")
    # What SU keeps from byte 181 on would be misread as SEG-Y's fields.
    kept = [byte for byte in fields.POSITIONS if byte < fields.CDP_X or traces.layout.revision is not None]

    def blocks() -> Iterator[tuple[dict[int, ArrayLike], Array]]:
        for block in traces.blocks():
            delays = writer.delay_fields(block.start_times if headers.start_time is None else headers.start_time)
            yield {byte: block.field(byte) for byte in kept} | delays, block.samples

    cards = [traces.layout.text[start + 4 : start + 80] for start in np.arange(0, len(traces.layout.text), 80)]
    writer.write(blocks(), cards, feet=feet)
