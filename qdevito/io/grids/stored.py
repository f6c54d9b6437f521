"""What the user says of a grid file, and what the file says of itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, suggest
from qdevito.io.files import PathLike
from qdevito.io.units import require_unit
from qdevito.seismic.axes import Axis, require_vertical

# Deflate, which these formats compress with, cannot do better than 1032 to 1.
_BEST_COMPRESSION = 1100


@dataclass(frozen=True)
class GridFile:
    """A file with a model or an image, and whatever it does not state, or states wrongly.

    Args:
        path: A .npy, raw binary, SEG-Y, SU, RSF, MATLAB, HDF5 or NetCDF file. Its content tells which.
        shape: Points along (x, z) or (x, y, z), whatever the file's order.
        spacing: Grid step (m), one number or one for each of those axes. A negative step says that the file runs
            backwards along that axis, from `origin`.
        origin: Position (m) of the first point.
        axes: The order of the file's axes, such as "zx": as NumPy or MATLAB shows them, or slowest first if raw.
        variable: Which array, in a file of several.
        unit: Such as "km/s", "ft/s", "s2/km2" (squared slowness), "g/cm3" or "1/Q".
        dtype: The NumPy type of a raw file, such as ">f4"; little-endian float32 by default. For SEG-Y or SU,
            "ibm" or "ieee" in place of the file's format code.
        kind: For the velocity of `read_model`: "rms" or "interval-time" velocities against two-way time, which are
            converted to depth. The file is a text table of picks, or a grid whose last `spacing` is in seconds.
        smoothing: With `kind`: the standard deviation (m) of the Gaussian that then smooths the slowness.
        vertical: What the vertical axis measures: "depth", "elevation", which points up, or two-way "time" (s).
    """

    path: PathLike
    shape: Sequence[int] | None = None
    spacing: float | Sequence[float] | None = None
    origin: Sequence[float] | None = None
    axes: str | None = None
    variable: str | None = None
    unit: str | None = None
    dtype: str | None = None
    kind: str | None = None
    smoothing: float | None = None
    vertical: str | None = None

    def __post_init__(self) -> None:
        if self.shape is not None and (np.shape(self.shape) not in ((2,), (3,)) or min(self.shape) < 1):
            raise InputError(f"{self.path}: shape = {self.shape}. Give [nx, nz] or [nx, ny, nz].")
        if self.axes is not None and "".join(sorted(self.axes)) not in ("xz", "xyz"):
            raise InputError(
                f"{self.path}: axes = {self.axes!r}. Give x, z and perhaps y in the file's order, as 'zx'."
            )
        if self.unit is not None:
            require_unit(str(self.path), self.unit)
        if self.kind is not None:
            require_choice("kind", self.kind, ("rms", "interval-time"))
        if self.smoothing is not None and (self.kind is None or not 0 <= self.smoothing < np.inf):
            raise InputError(f"{self.path}: smoothing = {self.smoothing:g} needs a kind, and a length ≥ 0 in metres.")
        require_vertical(f"{self.path}: vertical", self.vertical)
        if self.kind is not None and self.vertical not in (None, "time"):
            raise InputError(f"{self.path}: kind = {self.kind!r} is in time: leave out vertical = {self.vertical!r}.")


@dataclass(frozen=True, eq=False)
class GridValues:
    """An array in the order (x, z) or (x, y, z); its `spacing` and `origin` (m) are None where nothing states them.

    Where `vertical` is "time" in place of "depth", the last of each is in seconds.
    """

    values: Array
    spacing: tuple[float, ...] | None = None
    origin: tuple[float, ...] | None = None
    unit: str = ""
    vertical: str = "depth"


@dataclass(frozen=True, eq=False)
class Stored:
    """An array as its file holds it, with all that the file says of it.

    Args:
        values: In the file's order and direction.
        format: The name of the format.
        order: Of the axes, such as "zx". None where neither the file nor its format's custom gives it.
        labelled: Whether the file itself gives that order.
        axes: What it says of each axis, in its own order; empty if nothing.
        unit: Of the values.
        title: Its words about the values.
        findings: What it states that is not applied, or that is at odds with the rest of it.
        holds_traces: Whether it is SEG-Y or SU.
    """

    values: Array
    format: str
    order: str | None = None
    labelled: bool = False
    axes: tuple[Axis, ...] = ()
    unit: str = ""
    title: str = ""
    findings: tuple[str, ...] = ()
    holds_traces: bool = False


def choose_variable(path: Path, shapes: dict[str, tuple[int, ...]], variable: str | None) -> str:
    """The name of the array to read: `variable`, or else the only one with two or more axes."""
    grids = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) >= 2]
    if variable is None and len(grids) != 1:
        found = ", ".join(f"{name} {shapes[name]}" for name in grids[:20]) or "no array of two or three axes"
        raise InputError(f"{path} holds {found}: name one as the variable.")
    name = grids[0] if variable is None else variable.lstrip("/")
    if name not in shapes:
        raise InputError(f"{path} has no variable {variable!r}. {suggest(name, grids)}")
    if prod(shapes[name]) > max(1 << 22, _BEST_COMPRESSION * path.stat().st_size):
        raise InputError(f"{path} claims the shape {shapes[name]} for {name}, which it is far too small to hold.")
    return name
