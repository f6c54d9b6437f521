"""Arrays labelled with their coordinates and units, for xarray."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic.grid import AXIS_NAMES

if TYPE_CHECKING:
    from xarray import DataArray


def on_axes(values: Array, axes: Sequence[Array], name: str, unit: str = "") -> "DataArray":
    """`values` at the coordinates (m) in `axes`, which are (x, z) or (x, y, z)."""
    import xarray

    names = tuple(AXIS_NAMES[len(axes)])
    coordinates = {axis: (axis, points, _metres(axis)) for axis, points in zip(names, axes, strict=True)}
    return xarray.DataArray(values, coordinates, names, name, {"units": unit} if unit else {})


def at_stations(traces: Array, sources: Array, receivers: Array, times: Array) -> "DataArray":
    """`traces` (receivers, samples) or (shots, receivers, samples), with their positions (m) and `times` (s)."""
    import xarray

    dimensions = ("shot", "receiver", "time") if traces.ndim == 3 else ("receiver", "time")
    coordinates: dict[str, Any] = {"time": ("time", times, {"units": "s"})}
    for number, axis in enumerate(AXIS_NAMES[sources.shape[-1]]):
        coordinates[f"source_{axis}"] = (dimensions[:-2], sources[..., number], _metres(axis))
        coordinates[f"receiver_{axis}"] = (dimensions[:-1], receivers[..., number], _metres(axis))
    offsets = np.linalg.norm(receivers - sources[..., None, :], axis=-1)
    coordinates["offset"] = (dimensions[:-1], offsets, {"units": "m"})
    return xarray.DataArray(traces, coordinates, dimensions, "traces")


def _metres(axis: str) -> dict[str, str]:
    return {"units": "m"} | ({"positive": "down"} if axis == "z" else {})
