"""The keys of `[invert]` as the arguments of `invert` and `measure_attenuation`."""

from typing import Any

from qdevito.jobs.inputs import build_array
from qdevito.jobs.schema.invert import MEASURE_KEYS, InvertTable
from qdevito.seismic import Grid

_ARRAYS = ("mask", "weights", "gas_zone", "reference_image")


def measure_options(table: InvertTable, grid: Grid) -> dict[str, Any]:
    """The keys that say how attenuation is measured."""
    return _arguments({key: value for key, value in table.given().items() if key in MEASURE_KEYS}, grid)


def inversion_options(table: InvertTable, grid: Grid) -> dict[str, Any]:
    """All the keys."""
    options = _arguments(table.given("rock_physics"), grid)
    return options


def _arguments(keys: dict[str, Any], grid: Grid) -> dict[str, Any]:
    keys |= {key: build_array(f"invert.{key}", keys[key], grid) for key in _ARRAYS if key in keys}
    if "reference_image" in keys:
        keys["reference"] = keys.pop("reference_image")
    return keys
