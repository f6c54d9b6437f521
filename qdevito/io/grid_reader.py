"""Reading a grid of any format into SI units and the order (x, z) or (x, y, z)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, existing_file, first_bytes
from qdevito.io.grids import containers, netcdf, raw, rsf, sections
from qdevito.io.grids.stored import GridFile, GridValues, Stored
from qdevito.io.npy import is_npy, read_npy
from qdevito.io.segy.layout import is_trace_file
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.orientation import Oriented, listed, orient
from qdevito.seismic.units import NO_UNIT, POWERS, find_unit, to_si

_RAW = "raw binary"


@dataclass(frozen=True, eq=False)
class Reading:
    """A `file` as it is `stored`, and as an `array` in the order (x, z) or (x, y, z) whose values are in `unit`.

    `findings` are sentences about what is not applied, or does not agree.
    """

    file: GridFile
    stored: Stored
    array: Oriented
    unit: str
    findings: tuple[str, ...]

    @property
    def grid(self) -> GridValues:
        """The values with their spacing, if every axis has a step, and their origin."""
        steps, starts = self.array.steps, [axis.start for axis in self.array.axes]
        spacing = tuple(step or 0.0 for step in steps) if steps and None not in steps else None
        origin = tuple(start or 0.0 for start in starts) if any(starts) or (starts and None not in starts) else None
        return GridValues(self.array.values, spacing, origin, self.unit, "time" if self.array.in_time else "depth")

    @property
    def doubts(self) -> list[str]:
        """Why the spacing is only a guess, or why the coordinates give none."""
        axes, steps = self.array.axes, self.array.steps
        if None in steps:
            return [f"{axis.flaw}, so it gives no spacing. Regrid it." for axis in axes if axis.flaw]
        units = "m and s" if self.array.in_time else "m"
        guesses = [axis.doubt for axis in axes if axis.doubt][-1:]
        return [f"the spacing is taken as {listed(steps)} {units}, but {why}. State the spacing." for why in guesses]

    def warn(self, findings: Sequence[str]) -> None:
        """Warn of each of `findings`, under the file's name."""
        for finding in findings:
            warn(f"{self.file.path}: {finding}")


def read_grid(file: PathLike | GridFile) -> GridValues:
    """A model or an image, with x and y rising and z down.

    Slowness and squared slowness come out as velocity, and 1/Q as Q. Whatever the file states that is not applied, or
    that differs from what `file` states of it, draws a warning.
    """
    file = as_grid_file(file)
    reading = arrange(file, read_stored(file))
    reading.warn([*reading.findings, *reading.doubts, *unit_doubts(reading), *time_doubts(reading)])
    return reading.grid


def as_grid_file(file: PathLike | GridFile) -> GridFile:
    """A path as a `GridFile` that states nothing."""
    return file if isinstance(file, GridFile) else GridFile(file)


def grid_format(file: GridFile) -> str:
    """Which format the file's content shows, or failing that its name."""
    path = existing_file(file.path)
    head, suffix = first_bytes(path, 520), path.suffix.lower()
    if is_npy(path):
        return ".npy"
    if head[:6] == b"MATLAB":
        return "MATLAB 7.3" if head[512:] == containers.HDF5_SIGNATURE else "MATLAB"
    if head[:8] == containers.HDF5_SIGNATURE:
        return "NetCDF" if netcdf.has_dimensions(path) else "HDF5"
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
        return "NetCDF"
    if raw.fits(path, file):
        return _RAW
    if rsf.is_rsf(path):
        return "RSF"
    if is_trace_file(path):
        return "traces"
    if suffix in (".npy", ".npz", ".pkl", ".nc", ".h5", ".hdf5"):
        raise InputError(
            f"{path} is not .npy, NetCDF or HDF5 inside. Archives and pickles are not read: use numpy.save."
        )
    return "MATLAB" if suffix == ".mat" else _RAW


def read_stored(file: GridFile, fallback_shape: Sequence[int] | None = None) -> Stored:
    """The array as its file holds it. `fallback_shape` serves for a raw file of no stated shape."""
    if file.kind is not None:
        raise InputError(f"{file.path}: kind = {file.kind!r} applies only to a model's velocity. Leave it out.")
    path, shaped = Path(file.path), replace(file, shape=fallback_shape if file.shape is None else file.shape)
    kind = grid_format(shaped)
    for key, kinds in (("dtype", (_RAW, "traces")), ("variable", ("MATLAB", "MATLAB 7.3", "HDF5", "NetCDF"))):
        if getattr(file, key) is not None and kind not in kinds:
            raise InputError(
                f"{path}: {key} = {getattr(file, key)!r} applies only to {', '.join(kinds)}. Leave it out."
            )
    if kind == ".npy":
        values = read_npy(path)
        return Stored(values, kind, AXIS_NAMES.get(values.ndim))
    if kind == "MATLAB 7.3":
        return containers.read_hdf5(path, file, matlab=True)
    readers = {"MATLAB": containers.read_matlab, "HDF5": containers.read_hdf5, "NetCDF": netcdf.read, "RSF": rsf.read}
    return (readers | {"traces": sections.read, _RAW: raw.read})[kind](path, shaped)


def arrange(file: GridFile, stored: Stored, expected: Sequence[float] | None = None) -> Reading:
    """Apply the order, the directions and the unit, as the user states them or else as the file does.

    Where the file's steps can be read in two ways, one that gives the `expected` steps is taken.
    """
    values, findings = stored.values, list(stored.findings)
    if values.dtype.kind not in "fiu" or not values.size:
        raise InputError(f"{file.path} holds {values.size} values of type {values.dtype}: give real numbers.")
    names = AXIS_NAMES.get(values.ndim, "")
    order = file.axes or stored.order or names
    if sorted(order) != sorted(names):
        raise InputError(f"{file.path} holds an array of shape {values.shape}, which does not suit axes = {order!r}.")
    if stored.labelled and stored.order not in (None, order):
        findings.append(
            f"it gives its axes as {stored.order!r}, but axes = {order!r} is stated, and is used. If its own order is "
            "right, leave out axes."
        )
    values = values.transpose([order.index(name) for name in names]) if names else values
    if file.shape is not None and values.shape != tuple(file.shape):
        raise shape_error(file, values.shape, file.shape)
    spacing, origin = (_per_axis(file, key, names) for key in ("spacing", "origin"))
    own = dict(zip(order, stored.axes, strict=False))
    if not np.isfinite([number or 0 for axis in stored.axes for number in (axis.step, axis.start)]).all():
        raise InputError(f"{file.path} gives an axis a step or an origin that is not finite: export it again.")
    try:
        array = orient(values, own, spacing=spacing, origin=origin, vertical=file.vertical, expected=expected)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    with np.errstate(invalid="ignore"):
        values = np.array(array.values, np.float64 if values.dtype.itemsize > 4 else np.float32, order="C")
    if (missing := np.isnan(values)).any():
        index = tuple(map(int, np.unravel_index(missing.argmax(), values.shape)))
        raise InputError(f"{file.path} holds NaN at index {index} ({missing.sum()} such cells): fill them in.")
    if file.unit and find_unit(stored.unit) not in (None, find_unit(file.unit)):
        findings.append(
            f"it gives its values in {stored.unit}, but unit = {file.unit!r} is stated, and is used. If its own unit "
            "is right, leave out unit."
        )
    values, unit = _to_si(file, values, file.unit or stored.unit)
    return Reading(file, stored, replace(array, values=values), unit, (*findings, *array.findings))


def shape_error(file: GridFile, found: Sequence[int], wanted: Sequence[int]) -> InputError:
    """The error for an array that is not of the shape stated for it."""
    if sorted(found) == sorted(wanted):
        cure = "Its axes seem to be in another order: state that, as in axes = 'zx'."
    else:
        cure = "If it lies on a grid of its own, state this file's spacing, and it will be resampled."
    return InputError(f"{file.path} has the shape {tuple(found)}, but {tuple(wanted)} is expected. {cure}")


def unit_doubts(reading: Reading) -> list[str]:
    """That values without a unit may be ft/s, if the file's lengths are in feet and they are as large as velocities."""
    units = [find_unit(axis.unit) for axis in reading.stored.axes]
    in_feet = any(unit and unit.si == "m" and 0.3 < unit.factor < 0.31 for unit in units)
    if in_feet and reading.unit.lower() in NO_UNIT and reading.array.values.min() > 500:
        return ["its lengths are in feet, and its values have no unit. If they are velocities, set unit = 'ft/s'."]
    return []


def time_doubts(reading: Reading) -> list[str]:
    """That the vertical axis is time, unless the user has said so."""
    if not reading.array.in_time or reading.file.vertical == "time":
        return []
    return [
        f"it is in time, not depth: {reading.array.axes[-1].evidence}. Its vertical step and origin are in seconds. "
        "Set vertical = 'time' if that is right, or vertical = 'depth' if not."
    ]


def _per_axis(file: GridFile, key: str, names: str) -> list[float] | None:
    if getattr(file, key) is None:
        return None
    numbers = np.array(getattr(file, key), np.float64)
    if key == "spacing" and (not numbers.all() or (numbers.ndim == 0 and numbers < 0)):
        raise InputError(f"{file.path} has the spacing {numbers.tolist()}: give positive steps in metres.")
    numbers = np.full(len(names), numbers) if numbers.ndim == 0 else numbers
    if not names or numbers.shape != (len(names),) or not np.isfinite(numbers).all():
        raise InputError(f"{file.path} has {key} = {numbers.tolist()}: give a finite number for each of its axes.")
    return [float(number) for number in numbers]


def _to_si(file: GridFile, values: Array, text: str) -> tuple[Array, str]:
    if (unit := find_unit(text)) is None:
        return values, text
    if unit.si in POWERS and (values < 0).any():
        raise InputError(f"{file.path} holds negative values, down to {values.min():g}, which cannot be in {text}.")
    return to_si(values, unit)
