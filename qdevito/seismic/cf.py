"""What the labels of an xarray array say, by the Climate and Forecast (CF) conventions of NetCDF."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic.axes import VERTICALS, Axis, from_points, meaning, order_of, split_unit
from qdevito.seismic.grid import AXIS_NAMES
from qdevito.seismic.units import find_unit

if TYPE_CHECKING:
    from xarray import DataArray

# What NetCDF leaves in cells of floats that were never written.
_DEFAULT_FILL = 9.969209968386869e36


@dataclass(frozen=True, eq=False)
class Labelled:
    """`values` as stored, the `order` of their `axes` if the labels give it, their `unit`, and any `findings`."""

    values: Array
    order: str | None
    axes: tuple[Axis, ...]
    unit: str
    findings: tuple[str, ...] = ()
    order_doubts: tuple[str, ...] = ()


def read_labels(array: "DataArray") -> Labelled:
    """The array with what its dimensions, coordinates and attributes state. Missing cells hold NaN."""
    values, meanings, axes = np.asarray(array.values), [], []
    for number, dimension in enumerate(map(str, array.dims)):
        coordinate = _coordinate(array, dimension)
        word, evidence = _meaning(dimension, coordinate)
        axis = Axis()
        if coordinate is not None:
            points, unit = _points(coordinate)
            if np.ptp(np.sign(np.diff(points)) if len(points) > 1 else 0) > 1:
                rising = np.argsort(points)
                points, values = points[rising], values.take(rising, number)
            whole = np.array_equal(points, np.rint(points)) and np.ptp(points) > 2 * len(points)
            rounding = np.spacing(np.abs(coordinate.values).max()) if coordinate.dtype.kind == "f" else 0
            axis = from_points(str(coordinate.name), points, unit, max(float(rounding), float(whole)))
        meanings.append(word)
        if word in VERTICALS:
            explicit = coordinate is not None and "positive" in coordinate.attrs
            axis = replace(axis, sense=word, evidence=evidence, explicit=explicit)
        axes.append(axis)
    if values.dtype.kind == "f" and values.dtype.itemsize >= 4 and (unset := values == _DEFAULT_FILL).any():
        values = np.where(unset, np.nan, values)
    doubts = []
    if sorted(meanings) == ["x", "y"]:
        doubts.append("its axes are named x and y, and y is taken as depth. If it is, name it z or state the axes.")
    order = order_of(meanings)
    if order is None and any(meanings) and array.ndim in AXIS_NAMES:
        order = order_of(meanings, AXIS_NAMES[array.ndim])
        taken = order or AXIS_NAMES[array.ndim]
        doubts.append(f"its axes {array.dims} are taken as {taken!r}. Name them x, y and z, or state the axes.")
    unit = str(array.attrs.get("units", array.attrs.get("unit", "")))
    return Labelled(values, order, tuple(axes), unit, tuple(_unapplied(array, values)), tuple(doubts))


def _coordinate(array: "DataArray", dimension: str) -> "DataArray | None":
    """The coordinate along `dimension`. One that names an axis is preferred to one that only numbers the traces."""
    along = [c for c in array.coords.values() if c.dims == (dimension,) and c.dtype.kind in "fiumM"]
    own = [c for c in along if c.name == dimension]
    named = [c for c in own + along if _meaning(str(c.name), c)[0]]
    # A section may list both map coordinates of its traces, of which the longer gives their order.
    named.sort(key=lambda c: (c.name != dimension, _meaning(str(c.name), c)[0] != "x"))
    return next(iter(named + own), None)


def _meaning(dimension: str, coordinate: "DataArray | None") -> tuple[str, str]:
    """What the axis measures, as `meaning` words it, and the evidence for that."""
    attributes = {} if coordinate is None else {key: str(value) for key, value in coordinate.attrs.items()}
    unit = None if coordinate is None else find_unit(_points(coordinate)[1])
    if (unit and unit.si == "s") or attributes.get("axis", "").upper() == "T":
        return "time", f"its axis {dimension} has the unit or the attribute of a time"
    if (positive := attributes.get("positive", "").strip().lower()) in ("up", "down"):
        return "elevation" if positive == "up" else "depth", f"positive = {positive!r} is set on its axis {dimension}"
    labels = [attributes.get("standard_name", ""), dimension, "" if coordinate is None else str(coordinate.name)]
    labels.append(attributes.get("long_name", ""))
    found = [(word, label) for label in labels if (word := meaning(label))]
    letter = attributes.get("axis", "").lower()
    if letter in ("x", "y"):
        return letter, ""
    if letter == "z" or (found and found[0][0] == "z"):
        found = [(word, label) for word, label in found if word in VERTICALS] or [("z", dimension)]
    word, label = found[0] if found else ("", "")
    return word, f"its vertical axis is named {label!r}"


def _points(coordinate: "DataArray") -> tuple[Array, str]:
    values = coordinate.values
    if values.dtype.kind in "mM":
        return np.asarray((values - (values[0] if values.dtype.kind == "M" else 0)) / np.timedelta64(1, "s")), "s"
    attributes, name = coordinate.attrs, str(coordinate.name)
    unit = str(attributes.get("units", attributes.get("unit", ""))).partition(" since ")[0]
    unit = unit or split_unit(name)[1] or split_unit(str(attributes.get("long_name", "")))[1]
    if not unit and name.lower() in ("lon", "lat", "longitude", "latitude"):
        unit = "degrees"
    return values.astype(np.float64), unit


def _unapplied(array: "DataArray", values: Array) -> Iterator[str]:
    for name, coordinate in array.coords.items():
        if "formula_terms" in coordinate.attrs:
            yield f"its coordinate {name} has formula_terms, which are not applied. Interpolate it onto even depths."
        if coordinate.ndim > 1 and meaning(str(name)) and not set(array.dims) <= set(array.coords):
            yield (
                f"its coordinate {name} varies along {coordinate.ndim} axes, and is not applied. Give each axis a "
                "coordinate of its own."
            )
    attributes, packing = array.attrs, array.encoding
    if attributes.get("scale_factor", 1) != 1 or attributes.get("add_offset", 0) != 0:
        yield "its scale_factor and add_offset have not been applied. Open it with xarray's mask_and_scale=True."
    limits = attributes.get("valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)])
    if np.shape(limits) == (2,) and np.asarray(limits).dtype.kind in "fiu" and values.dtype.kind in "fiu":
        # The limits are those of the packed numbers, though some programs state them unpacked.
        scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
        readings = (np.sort(np.asarray(limits, float) * scale + offset), np.asarray(limits, float))
        outside = min(
            np.count_nonzero((values < a - 1e-6 * abs(a)) | (values > b + 1e-6 * abs(b))) for a, b in readings
        )
        if outside:
            yield (
                f"{outside} cells lie outside its valid range {np.asarray(limits).tolist()}, which marks them as "
                "missing. They are used as they are: fill them in."
            )
