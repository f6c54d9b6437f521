"""From one file format to another."""

from pathlib import Path

from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, atomic_output, check_writable, output_suffix
from qdevito.io.grid_reader import as_grid_file, read_grid
from qdevito.io.grid_writer import GRID_SUFFIXES, save
from qdevito.io.grids.stored import GridFile
from qdevito.io.npy import write_npy
from qdevito.io.segy.copying import copy_traces
from qdevito.io.segy.guess import doubt_format
from qdevito.io.segy.headers import Headers
from qdevito.io.shot_writer import SHOT_SUFFIXES
from qdevito.io.summary import as_traces

_NAMES = {"m/s": "velocity", "kg/m3": "density"}


def convert(file: PathLike | GridFile, target: PathLike, headers: Headers | None = None) -> None:
    """Write traces or a grid in the format that the extension of `target` names.

    Traces keep their order: as (traces, samples) in .npy, and with their headers in SEG-Y and SU. A SEG-Y file is
    taken as a grid if the target is a grid format, or if `file` states anything of it. Grids come out in SI units.
    Of `headers`, those apply that say how to decode the samples (`format`, `weighting` and `ignore`) and, between SEG-Y
    and SU, `sample_interval`, `start_time` and `unit`. The others would move header fields.
    """
    file, stated = as_grid_file(file), headers or Headers()
    suffix = output_suffix(target, dict.fromkeys(SHOT_SUFFIXES + GRID_SUFFIXES), "files")
    check_writable(target)
    traces = as_traces(file, headers)
    rewrites_headers = traces and suffix in SHOT_SUFFIXES and suffix != ".npy"
    usable = [key for key in ("sample_interval", "start_time", "unit") if rewrites_headers]
    usable += [key for key in ("format", "weighting", "ignore") if traces and suffix in SHOT_SUFFIXES]
    if stated != Headers(**{key: getattr(stated, key) for key in usable}):
        raise InputError(
            f"Converting {file.path} to {suffix} would ignore the header settings given. Only format, weighting and "
            "ignore apply to traces, and between SEG-Y and SU also sample_interval, start_time and unit."
        )
    if traces and stated.format is None and (doubt := doubt_format(traces)):
        warn(f"{file.path}: {doubt}")
    if traces and rewrites_headers:
        copy_traces(traces, Path(target), stated)
    elif traces and suffix == ".npy":
        with atomic_output(target) as temporary:
            write_npy(temporary, (len(traces), traces.samples), traces.dtype, (b.samples for b in traces.blocks()))
    else:
        grid = read_grid(file)
        save(target, grid, _NAMES.get(grid.unit, "values"))
