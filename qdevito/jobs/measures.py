"""The keys of `[invert]` as the arguments of `invert` and `measure_attenuation`."""

from typing import TYPE_CHECKING, Any

from qdevito.io import read_model
from qdevito.jobs.inputs import blame, build_array, grid_source
from qdevito.jobs.schema.invert import MEASURE_KEYS, InvertTable, RockPhysicsTable
from qdevito.seismic import Model, Survey

if TYPE_CHECKING:
    from qdevito.inversion.image.layout import Layout

_ARRAYS = ("mask", "weights", "gas_zone")


def measure_options(table: InvertTable, model: Model) -> dict[str, Any]:
    """The keys that say how attenuation is measured."""
    return _arguments({key: value for key, value in table.given().items() if key in MEASURE_KEYS}, model)


def measure_layout(options: dict[str, Any], model: Model, survey: Survey) -> "Layout":
    """Check the `options` of `measure_attenuation`, before anything is migrated."""
    from qdevito.inversion.image.layout import Layout
    from qdevito.inversion.image.options import MeasureOptions

    with blame("invert"):
        return Layout(MeasureOptions(**options), model, survey)


def inversion_options(table: InvertTable, model: Model) -> dict[str, Any]:
    """All the keys."""
    options = _arguments(table.given("rock_physics"), model)
    if table.rock_physics:
        with blame("invert.rock_physics"):
            options["rock_physics"] = _rock_physics(table.rock_physics)
    return options


def _rock_physics(table: RockPhysicsTable) -> Any:
    from qdevito.inversion import RockPhysics

    if table.constants:
        return RockPhysics(*table.constants)
    if table.well:
        return RockPhysics.from_well(table.well, **table.given("well"))
    return RockPhysics.from_moduli(**table.given())


def _arguments(keys: dict[str, Any], model: Model) -> dict[str, Any]:
    keys |= {key: build_array(f"invert.{key}", keys[key], model.grid) for key in _ARRAYS if key in keys}
    if (q := keys.pop("reference_q", None)) is not None:
        grid = model.grid
        with blame("invert.reference_q"):
            other = read_model(1500.0, q=grid_source(q), shape=grid.shape, spacing=grid.spacing, origin=grid.origin)
        keys["reference"] = model.replace(q=other.q)
    return keys
