"""What the user says of a grid file, and what the file says of itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import prod
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, suggest
from qdevito.io.files import PathLike
from qdevito.io.units import require_unit

# Deflate, which these formats compress with, cannot do better than 1032 to 1.
_BEST_COMPRESSION = 1100
_AXIS_WORDS = {
    "x": ("x", "nx", "distance", "lateral", "easting", "east", "cdp_x", "midpoint"),
    "y": ("y", "ny", "northing", "north", "cdp_y"),
    "z": ("z", "nz", "depth", "elevation", "height"),
}


@dataclass(frozen=True)
class GridFile:
    """A file with a model or an image, and whatever it does not state, or states wrongly.

    Args:
        path: A .npy, raw binary, SEG-Y, SU, RSF, MATLAB, HDF5 or NetCDF file. Its content tells which.
        shape: Points along (x, z) or (x, y, z), whatever the file's order.
        spacing: Grid step (m), one number or one for each of those axes.
        origin: Position (m) of the first point.
        axes: The order of the file's axes, such as "zx": as NumPy or MATLAB shows them, or slowest first if raw.
        variable: Which array, in a file of several.
        unit: Such as "km/s", "ft/s", "s2/km2" (squared slowness), "g/cm3" or "1/Q".
        dtype: The NumPy type of a raw file, such as ">f4"; little-endian float32 by default.
        kind: For the velocity of `read_model`: "rms" or "interval-time" velocities against two-way time, which are
            converted to depth. The file is a text table of picks, or a grid whose last `spacing` is in seconds.
        smoothing: With `kind`: the standard deviation (m) of the Gaussian that then smooths the slowness.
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


@dataclass(frozen=True, eq=False)
class GridValues:
    """An array in the order (x, z) or (x, y, z); its `spacing` and `origin` (m) are None where nothing states them."""

    values: Array
    spacing: tuple[float, ...] | None = None
    origin: tuple[float, ...] | None = None
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Stored:
    """An array as its file holds it. `spacing` and `origin` (m) are by the name of the axis.

    `axes` is None where neither the file nor its format's custom gives the order. `doubt` says why the spacing is only
    a guess. A SEG-Y or SU file `holds_traces`.
    """

    values: Array
    format: str
    axes: str | None = None
    spacing: dict[str, float] = field(default_factory=dict)
    origin: dict[str, float] = field(default_factory=dict)
    unit: str = ""
    doubt: str = ""
    holds_traces: bool = False


def axes_from_labels(labels: Iterable[str]) -> str | None:
    """The order, such as "zx", that the names of a file's axes give; None unless they give all of it."""
    axes = "".join(next((a for a, words in _AXIS_WORDS.items() if label.lower() in words), "?") for label in labels)
    return axes if "".join(sorted(axes)) in ("xz", "xyz") else None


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
