"""Headerless binary arrays."""

from math import prod
from pathlib import Path

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.grids.stored import GridFile, GridValues, Stored
from qdevito.seismic.grid import AXIS_NAMES


def fits(path: Path, file: GridFile) -> bool:
    """Whether the file has just the size that its stated shape needs."""
    return file.shape is not None and prod(file.shape) * _dtype(file).itemsize == path.stat().st_size


def read(path: Path, file: GridFile) -> Stored:
    """The array of the stated shape; depth is fastest unless `file.axes` says otherwise."""
    size, dtype = path.stat().st_size, _dtype(file)
    if file.shape is None:
        if size % dtype.itemsize:
            raise InputError(
                f"{path} holds neither traces nor a grid in a known format, nor whole {dtype.name} values."
            )
        raise InputError(
            f"{path} is in no format that describes itself. It may be raw binary, of {size // dtype.itemsize} "
            f"{dtype.name} values: if so, give its shape."
        )
    cells = prod(file.shape)
    if not fits(path, file):
        cure = "It would fit as dtype = 'f8'." if size == 8 * cells else "Check the shape, and that the copy is whole."
        raise InputError(
            f"{path} has {size} bytes, but shape = {list(file.shape)} of {dtype.name} needs {cells * dtype.itemsize}. "
            + cure
        )
    lengths = dict(zip(AXIS_NAMES[len(file.shape)], file.shape, strict=True))
    axes = file.axes or "".join(lengths)
    if len(axes) != len(lengths):
        raise InputError(f"{path}: axes = {axes!r} does not suit shape = {list(file.shape)}.")
    values = np.fromfile(path, dtype)
    if file.dtype is None and seems_swapped(values):
        raise InputError(f"{path} makes sense only as big-endian numbers: set dtype = '>f4'.")
    findings = []
    if dtype.kind == "f" and seems_swapped(values):
        other = dtype.newbyteorder().str
        findings.append(f"it is read as dtype = {file.dtype!r}, but its values make sense only as dtype = {other!r}.")
    shape = [lengths[axis] for axis in axes]
    if _is_scrambled(values, shape):
        findings.append(
            f"its values are scrambled when read as axes = {axes!r}, and smooth as axes = {axes[::-1]!r}. Check axes, "
            "and that shape lists x first and z last."
        )
    return Stored(values.reshape(shape), "raw binary", axes, findings=tuple(findings))


def seems_swapped(values: Array) -> bool:
    """Whether floats have likely sizes only in the other byte order."""
    swapped = values.view(values.dtype.newbyteorder())
    return _implausible_fraction(values.ravel()) > 0.2 and _implausible_fraction(swapped.ravel()) < 0.01


def write(path: Path, grid: GridValues, name: str) -> None:
    """Little-endian float32, depth fastest."""
    path.write_bytes(np.ascontiguousarray(grid.values, "<f4").data)


def _dtype(file: GridFile) -> np.dtype[np.generic]:
    try:
        dtype = np.dtype(file.dtype or "<f4")
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "fiu":
        raise InputError(f"{file.path}: dtype = {file.dtype!r}. Give a real type, such as 'f4', '>f4', 'f8' or 'i2'.")
    return dtype


def _is_scrambled(values: Array, shape: list[int]) -> bool:
    """Whether successive rows have nothing in common, though they would if the axes were in the opposite order."""
    if min(shape) < 8:
        return False
    with np.errstate(all="ignore"):
        sample = values[: 1 << 20].astype(np.float64)
        stated, opposite = (
            np.abs(np.diff(sample[: sample.size // row * row].reshape(-1, row), 2, axis=0)).mean()
            for row in (shape[-1], shape[0])
        )
        return bool(stated > 0.3 * sample.std() and opposite < 0.2 * stated)


def _implausible_fraction(values: Array) -> float:
    sample = np.abs(values[:: max(1, values.size // 10_000)])
    with np.errstate(invalid="ignore"):
        return float(np.mean((sample != 0) & ~((sample > 1e-12) & (sample < 1e12))))
