"""The [model] table."""

from typing import Literal, TypeAlias

from qdevito.jobs.schema.table import Count, File, Number, Positive, Table


class GridTable(Table):
    """A grid file that needs more than its name. A file on another grid than the model's is resampled."""

    file: File
    """.npy, raw binary, SEG-Y, SU, RSF, .mat, HDF5 or NetCDF."""
    variable: str | None = None
    """The array to take from a file that holds several."""
    axes: str | None = None
    """The order of the file's axes, slowest first, such as "zx". Default: the file's word, else "xz" or "xyz"."""
    unit: str | None = None
    """Of the values, such as "km/s", "ft/s", "g/cm3" or "s2/km2". Default: the file's word, else SI."""
    dtype: str | None = None
    """Of a raw file, in NumPy's notation, such as ">f4". Default: little-endian float32. Of SEG-Y or SU: "ibm" or
    "ieee", in place of the file's format code."""
    shape: list[Count] | None = None
    """Points along x, (y,) z in this file, whatever its `axes`."""
    spacing: Positive | list[Number] | None = None
    """This file's grid step (m). A negative step says that the file runs backwards along that axis, from `origin`."""
    origin: list[Number] | None = None
    """This file's first point (m)."""
    kind: Literal["rms", "interval-time"] | None = None
    """For `velocity`: the file holds RMS or interval velocities against two-way time, which are converted to depth.
    It is a table of picks (`time`, `velocity`, and perhaps `x` and `y`), or a grid whose last `spacing` is in s."""
    smoothing: Number | None = None
    """With `kind`: the standard deviation (m) of the Gaussian that then smooths the slowness; 0 leaves the layers
    sharp. Default: a fortieth of the model's height, and at least three cells."""
    vertical: Literal["depth", "elevation", "time"] | None = None
    """What the file's vertical axis measures. An elevation points up. Default: the file's word, else depth."""


Property: TypeAlias = float | File | GridTable


class ModelTable(Table):
    """The earth. Arrays are (x, z) or (x, y, z), with z down and fastest. `process` needs no model."""

    velocity: Property
    """Phase velocity (m/s) at the reference frequency."""
    q: Property | None = None
    """Quality factor at the reference frequency; `inf` is lossless. Default: lossless."""
    density: Property | None = None
    """Density (kg/m³). Default: uniform."""
    parameters: dict[str, Property] | None = None
    """Those of your own equation, such as `{ y = 1.1 }`; each takes what `velocity` does."""
    shape: list[Count] | None = None
    """Points along each axis of the computing grid. Default: the velocity file's."""
    spacing: Positive | list[Positive] | None = None
    """Grid step (m), for all axes or for each. Default: the velocity file's."""
    origin: list[Number] | None = None
    """The first grid point (m). Default: the velocity file's, else zero."""
    reference_frequency: Positive | None = None
    """In Hz. Default: the wavelet's peak frequency."""
