"""The [invert] table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from qdevito.jobs.schema.earth import GridTable, Property
from qdevito.jobs.schema.table import Count, File, Number, Positive, Table

#: The keys that say how attenuation is measured, which `migrate.attenuation_map` also reads.
MEASURE_KEYS = (
    *("reference_x", "reference", "reference_q", "prestack", "max_angle"),
    *("window", "width", "band", "weights", "dip_correction"),
)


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


class InvertTable(Table):
    """Options of `qdevito invert`. It takes `method` (by default `one-way`; `lsrtm` stands for `rtm`) and `mute` from
    `[migrate]`."""

    target: Literal["q", "velocity", "both"] | None = None
    """What to estimate. A model with no Q starts from lossless. Default: `q`."""
    iterations: Count | None = None
    """Their largest number, for each target in each cycle. Default: 20."""
    optimiser: Literal["cg", "lbfgs"] | None = None
    """Polak–Ribière with a line search, or L-BFGS-B. Default: `cg`."""
    tolerance: Number | None = None
    """Stop once two iterations in a row lower the objective by less than this share. Default: 0.01."""
    mask: File | GridTable | None = None
    """From 0 to 1 on the model's grid; 0 forbids updates."""
    smoothing: Number | list[Number] | None = None
    """The standard deviation (m) of the Gaussian that smooths updates, along all axes or each."""
    reference_x: Number | list[Number] | None = None
    """One or more positions (m) that are free of anomalies."""
    reference: Literal["position", "near-angle"] | None = None
    """Compare spectra with those at `reference_x`, or with those at the smallest angle. Default: `position`."""
    reference_q: Property | None = None
    """Compare spectra with those of the image made with this Q, in place of `reference`."""
    prestack: bool | None = None
    """Measure on angle gathers, not on the stack. Default: false."""
    max_angle: Number | None = None
    """The largest reflection angle (degrees) in the measure; 90 takes the plain image."""
    window: Positive | None = None
    """The height (m) of the windows in which spectra are taken. Default: six wavelengths."""
    width: Number | None = None
    """Their width (m). Default: a wavelength, or the shot spacing."""
    band: list[Number] | None = None
    """The lowest and highest frequency (Hz) over which spectra are compared. Default: from the data."""
    weights: File | GridTable | None = None
    """On the model's grid: how much the measure counts in each place."""
    dip_correction: bool | None = None
    """Allow for the stretch of dipping reflectors. Default: true."""
    gradient: Literal["exact", "shen"] | None = None
    """The exact gradient, or Shen's (2016) approximate one. Default: `exact`."""
    q_bounds: list[float] | None = None
    """The lowest and highest Q. Default: `[10, inf]`."""
    damping: Number | None = None
    """A pull towards the starting Q, as the share that it takes off a broad anomaly. Default: 0.03."""
    rock_physics: RockPhysicsTable | None = None
    """Ties Q to velocity by a penalty."""
    rock_weight: Number | None = None
    """Its pull at the start, as a multiple of the data's. Default: 1."""
    gas_zone: File | GridTable | None = None
    """On the model's grid: where the penalty applies. Default: where the velocity is 5 % slow for its depth."""
    velocity_objective: Literal["moveout", "dso", "stack", "partial-stack"] | None = None
    """The slope of events in angle gathers, differential semblance, stack power, or partial stack power. Default:
    `moveout`."""
    velocity_bounds: list[Number] | None = None
    """The lowest and highest velocity (m/s)."""
    max_offset: Positive | None = None
    """The largest subsurface half-offset (m) of the gathers."""
    schedule: Literal["sequential", "simultaneous"] | None = None
    """How `both` combines velocity and Q. Default: `sequential`."""
    cycles: Count | None = None
    """Rounds of a sequential inversion. Default: 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reference_q is not None:
            self.forbid(["reference"], "beside reference_q")
        return self
