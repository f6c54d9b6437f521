"""The [invert] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from qdevito.inversion.image.options import MeasureOptions
from qdevito.inversion.options import InvertArguments
from qdevito.jobs.schema.derived import with_keys_of
from qdevito.jobs.schema.earth import Property
from qdevito.jobs.schema.table import File, Number, Table
from qdevito.options import option_names

#: The keys that say how attenuation is measured, which `migrate.attenuation_map` also reads.
MEASURE_KEYS = (*option_names(MeasureOptions), "reference_q")


class RockPhysicsTable(Table):
    """The relation between velocity and Q in gas sand: from its `constants`, a `well`, or `water_saturation` alone."""

    constants: Annotated[list[Number], Field(min_length=3, max_length=3)] | None = None
    """`[c1, c2, c3]` of the modulus ratio c1 / (c2 + c3 v²), to seven figures; c3 is in s²/m²."""
    well: File | None = None
    """A LAS or CSV log. With `water_saturation`, its porosity and density calibrate the frame; without, its Q does."""
    depths: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    """The top and bottom (m) of the part of the `well` to use."""
    water_saturation: Number | None = None
    """In the gas zone, as a fraction."""
    dry_frame: Number | None = None
    """Without a well: α in M_dry / (M_mineral − M_dry) = α / porosity. Default: 0.05."""
    density: Number | None = None
    """Without a well: of the rock (kg/m³). Default: 2270."""
    water_modulus: Number | None = None
    """Bulk modulus (Pa). Default: 2.4413e9."""
    gas_modulus: Number | None = None
    """Bulk modulus (Pa). Default: 0.0226e9."""
    mineral_modulus: Number | None = None
    """P-wave modulus (Pa). Default: 96.6e9, for quartz."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.constants:
            self.forbid(self.given("constants"), "beside constants")
        elif not self.well:
            self.require(["water_saturation"], "without constants or a well, it")
            self.forbid(["depths"], "without a well")
        elif self.water_saturation is None:
            self.forbid(self.given("well", "depths"), "to a well without water_saturation")
        else:
            self.forbid(["dry_frame", "density"], "beside a well, which gives it")
        return self


@with_keys_of(InvertArguments, skipped=["mute", "receiver_weights"])
class InvertTable(Table):
    """Options of `qdevito invert`. It takes `method` (by default `one-way`; `lsrtm` stands for `rtm`), `mute` and
    `receiver_weights` from `[migrate]`."""

    reference: Literal["position", "near-angle"] | None = None
    q_bounds: list[float] | None = None
    rock_physics: RockPhysicsTable | None = None
    reference_q: Property | None = None
    """Compare spectra with those of the image made with this Q, in place of `reference`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reference_q is not None:
            self.forbid(["reference"], "beside reference_q")
        return self
