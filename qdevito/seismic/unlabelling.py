"""Arrays from Python, which may carry xarray's labels, as plain arrays in SI units and in the order of a grid."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import ArrayError, InputError, warn
from qdevito.seismic.axes import Axis
from qdevito.seismic.cf import Labelled, read_labels
from qdevito.seismic.grid import AXIS_NAMES, Grid
from qdevito.seismic.orientation import LABEL_KEYS, Oriented, listed, orient
from qdevito.seismic.units import NO_UNIT, QUANTITY_UNITS, find_unit, to_si

if TYPE_CHECKING:
    from xarray import DataArray


def is_labelled(values: object) -> "TypeGuard[DataArray]":
    """Whether `values` is an xarray array. xarray is slow to import, and there is none unless it has been."""
    return "xarray" in sys.modules and isinstance(values, sys.modules["xarray"].DataArray)


def arrange_all(
    arrays: Mapping[str, ArrayLike], spacing: float | Sequence[float] | None, origin: Sequence[float] | None
) -> tuple[dict[str, ArrayLike], float | Sequence[float], Sequence[float] | None]:
    """The `arrays` of one model as (x, z) or (x, y, z) in SI units, with their positive spacing and their origin.

    What is stated wins over the labels, with a warning where they differ. What is not stated comes from them.
    """
    falling = spacing is not None and np.ndim(spacing) == 1 and min(np.ravel(spacing), default=0) < 0
    oriented = {
        name: _arrange(name, values, spacing, origin)
        for name, values in arrays.items()
        if (is_labelled(values) or falling) and np.ndim(values) in AXIS_NAMES
    }
    for name, array in oriented.items():
        plain = [other for other, values in arrays.items() if other not in oriented and np.ndim(values)]
        if array.turned and plain:
            warn(
                f"{name} was reversed along {' and '.join(array.turned)}, as its coordinates ask, but {plain[0]} has "
                f"none and is taken as it is. If it is stored as {name} is, give it the same coordinates."
            )
    steps = _shared("spacing", {name: array.steps for name, array in oriented.items()})
    starts = _shared("origin", {name: [axis.start for axis in array.axes] for name, array in oriented.items()})
    if steps and None not in steps:
        spacing = [step or 0.0 for step in steps]
    if spacing is None:
        flaws = [f"In {name}, {axis.flaw}. " for name, array in oriented.items() for axis in array.axes if axis.flaw]
        raise InputError(f"{''.join(flaws[:1])}Nothing states the model's grid step: give spacing, in metres.")
    if starts:
        origin = [start or 0.0 for start in starts]
    return dict(arrays) | {name: array.values for name, array in oriented.items()}, spacing, origin


def on_grid(name: str, values: ArrayLike, grid: Grid) -> Array:
    """`values` in the order and direction of `grid`. If they have coordinates, these are compared with the grid's."""
    if not (is_labelled(values) and np.ndim(values) == grid.ndim):
        return np.asarray(values)
    return _orient(name, read_labels(values), grid.spacing, grid.origin).values


def _arrange(
    name: str, values: ArrayLike, spacing: float | Sequence[float] | None, origin: Sequence[float] | None
) -> Oriented:
    labelled = read_labels(values) if is_labelled(values) else Labelled(np.asanyarray(values), None, (), "")
    array = _orient(name, labelled, spacing, origin)
    return replace(array, values=_in_si(name, array.values, labelled.unit))


def _orient(
    name: str, labelled: Labelled, spacing: float | Sequence[float] | None, origin: Sequence[float] | None
) -> Oriented:
    names = AXIS_NAMES[labelled.values.ndim]
    order = labelled.order or names
    steps = [spacing] * len(names) if spacing is not None and np.ndim(spacing) == 0 else spacing
    for key, numbers in (("spacing", steps), ("origin", origin)):
        if numbers is not None and np.shape(numbers) != (len(names),):
            raise InputError(f"{key} = {numbers}: give {len(names)} finite numbers in metres, one for each axis.")
    axes: dict[str, Axis] = dict(zip(order, labelled.axes, strict=False))
    array = orient(
        labelled.values.transpose([order.index(axis) for axis in names]),
        axes,
        spacing=None if steps is None else np.array(steps, float).tolist(),
        origin=None if origin is None else np.array(origin, float).tolist(),
        keys=LABEL_KEYS,
    )
    if array.in_time:
        raise ArrayError(
            name, f"is in time, not depth: {array.axes[-1].evidence}. Convert it to depth, or correct its labels."
        )
    doubts = [f"its spacing is taken as {listed(array.steps)} m, but {a.doubt}." for a in array.axes if a.doubt]
    for finding in (*labelled.findings, *labelled.order_doubts, *array.findings, *doubts[:1]):
        warn(f"{name}: {finding}")
    return array


def _in_si(name: str, values: Array, text: str) -> Array:
    unit, wanted = find_unit(text), QUANTITY_UNITS.get(name)
    if text.lower() in NO_UNIT or (unit is None and wanted is None) or values.dtype.kind not in "fiu":
        return values
    converted, si = (values, "") if unit is None else to_si(values if values.dtype.kind == "f" else 1.0 * values, unit)
    if wanted and si != wanted:
        raise ArrayError(name, f"is in {text!r}, which is no unit of {name}: correct its attribute units.")
    # Arithmetic keeps an array's attributes, so one that was converted by hand may still carry its old unit.
    if wanted in ("m/s", "kg/m3") and unit != find_unit(wanted) and 300 < np.nanmax(values) < 9000:
        stale = not 100 < np.nanmax(converted) < 30_000
        warn(
            f"{name} is labelled {text!r}, but values up to {np.nanmax(values):g} "
            + (f"can only be {wanted}, and are taken so" if stale else f"may be {wanted} already. They are converted")
            + ". Check its attribute units."
        )
        return values if stale else converted
    return converted


def _shared(key: str, numbers: Mapping[str, Sequence[float | None]]) -> list[float | None]:
    """The one `key` of all the arrays, from those that state it; empty if none does."""
    shared: list[float | None] = []
    for own in numbers.values():
        shared = shared or list(own)
        for i, (first, number) in enumerate(zip(shared, own, strict=False)):
            if first is not None and number is not None and not np.isclose(first, number, rtol=1e-7, atol=1e-4):
                listing = ", ".join(f"{name} has {listed(values)}" for name, values in numbers.items())
                raise InputError(
                    f"The coordinates of the model's arrays differ in {key}: {listing}. Put them on one grid, as "
                    "xarray's interp_like does."
                )
            shared[i] = number if first is None else first
    return shared if any(number is not None for number in shared) else []
