"""What the variables and attributes beside an array in a MATLAB or HDF5 file say of it.

Neither format has a standard for this, so all but qdevito's own and JUDI's are taken as guesses.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.io.grids.stored import GridFile, Stored
from qdevito.seismic.axes import VERTICALS, Axis, from_points, meaning, order_of, split_unit
from qdevito.seismic.grid import AXIS_NAMES

_STEPS = {"x": ("dx", "dh", "h"), "y": ("dy", "dh", "h"), "z": ("dz", "dh", "h")}
_STARTS = {name: (f"{name}0", f"o{name}", f"{name}min") for name in "xyz"}
#: The names that are looked for, beside those of coordinates.
NAMES = {"axes", "units", "unit", "spacing", "origin", *"ndo"}.union(*_STEPS.values(), *_STARTS.values())
_DOUBT = "they come from variables whose meaning no standard fixes"


class _Companions:
    def __init__(self, named: Mapping[str, Any]) -> None:
        self.named = {key.lower(): np.ravel(value) for key, value in named.items()}
        #: The names of the lists of numbers that are named as an axis is.
        self.lists = [key for key in named if meaning(key) and len(self.numbers(key)) > 1]

    def words(self, key: str) -> list[str]:
        items = self.named.get(key.lower(), ())
        return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items]

    def text(self, key: str) -> str:
        return "".join(self.words(key)).strip()

    def numbers(self, key: str) -> list[float]:
        items = self.named.get(key.lower(), np.array([]))
        return [float(item) for item in items] if items.dtype.kind in "fiu" else []

    def number(self, *keys: str) -> float | None:
        return next((self.numbers(key)[0] for key in keys if len(self.numbers(key)) == 1), None)


def interpret(values: Array, kind: str, name: str, beside: Mapping[str, Any], file: GridFile) -> Stored:
    """`values`, which are the variable `name`, with what is stated `beside` them."""
    said, names = _Companions(beside), AXIS_NAMES.get(values.ndim, "")
    values, unit = _unpacked(values, said), said.text("units") or said.text("unit")
    if not names:
        return Stored(values, kind, unit=unit)
    order = said.text("axes") if sorted(said.text("axes")) == sorted(names) else None
    steps, starts = said.numbers("spacing"), said.numbers("origin")
    # JUDI keeps the shape, spacing and origin, each for (x, z), as n, d and o.
    if kind == "HDF5" and not order and said.numbers("n") == list(values.shape[::-1]) and said.numbers("d"):
        order, steps, starts = names[::-1], said.numbers("d"), said.numbers("o")
    if order and len(steps) == len(names):
        starts = starts if len(starts) == len(names) else [0.0] * len(names)
        axes = {n: Axis(step or None, start, "m") for n, step, start in zip(names, steps, starts, strict=True)}
        axes["z"] = replace(axes["z"], sense="depth", evidence="it names its vertical axis z")
        return Stored(values, kind, order, True, tuple(axes[n] for n in order), unit, name)
    order = order or order_of([meaning(label) for label in said.words("DIMENSION_LABELS")])
    order = order or _order_by_lengths(values.shape, said)
    used = file.axes if file.axes and len(file.axes) == len(names) else order or names
    if said.numbers("n") == list(values.shape):
        steps, starts = steps or said.numbers("d"), starts or said.numbers("o")
    found = tuple(_axis(said, i, used, values.shape[i], steps, starts) for i in range(len(names)))
    return Stored(values, kind, order, True, found, unit, name)


def _unpacked(values: Array, said: _Companions) -> Array:
    """With the attributes that HDF5 files borrow from NetCDF applied."""
    if values.dtype.kind not in "fiu":
        return values
    missing = np.isin(values, said.numbers("_FillValue") + said.numbers("missing_value"))
    scale, offset = said.number("scale_factor"), said.number("add_offset")
    if scale is not None or offset is not None:
        values = values * (scale or 1.0) + (offset or 0.0)
    return np.where(missing, np.nan, values) if missing.any() else values


def _coordinates(said: _Companions, name: str) -> list[str]:
    """The lists that may be the coordinates of the axis `name`, depths before times."""
    words = ("z", *VERTICALS) if name == "z" else (name,)
    return [key for word in words for key in said.lists if meaning(key) == word]


def _order_by_lengths(shape: tuple[int, ...], said: _Companions) -> str | None:
    """The one order that fits the lengths of the coordinates, or nx and nz."""
    names = AXIS_NAMES[len(shape)]
    lengths = {n: [len(said.numbers(key)) for key in _coordinates(said, n)] or said.numbers(f"n{n}") for n in names}
    fitting = [
        "".join(order)
        for order in permutations(names)
        if all(not lengths[name] or count in lengths[name] for name, count in zip(order, shape, strict=True))
    ]
    return fitting[0] if len(fitting) == 1 else None


def _axis(said: _Companions, i: int, order: str, count: int, steps: list[float], starts: list[float]) -> Axis:
    """Axis `i` of those in `order`. `steps` and `starts` are lists for all the axes, taken in the file's order."""
    name = order[i]
    for key in _coordinates(said, name):
        if len(said.numbers(key)) == count:
            axis = from_points(key, np.array(said.numbers(key)), said.text(f"{key}_units") or split_unit(key)[1])
            positive = {"up": "elevation", "down": "depth"}.get(said.text(f"{key}_positive").lower())
            sense = positive or (meaning(key) if meaning(key) in VERTICALS else "")
            return replace(axis, sense=sense, evidence=f"its vertical coordinate is {key!r}", explicit=bool(positive))
    step = steps[i] if len(steps) == len(order) else steps[0] if len(steps) == 1 else said.number(*_STEPS[name])
    start = starts[i] if len(starts) == len(order) else said.number(*_STARTS[name])
    return Axis(step or None, start, doubt=_DOUBT if step or start is not None else "")
