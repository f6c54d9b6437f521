"""The [invert] table."""

from typing import Literal, Self

from pydantic import model_validator

from qdevito.jobs.schema.earth import GridTable
from qdevito.jobs.schema.table import Count, File, Number, Positive, Table

#: The keys that say how attenuation is measured, which `migrate.attenuation_map` also reads.
MEASURE_KEYS = (
    *("reference_x", "reference", "reference_image", "prestack", "max_angle"),
    *("window", "width", "band", "weights", "dip_correction"),
)


class RockPhysicsTable(Table):
    """The relation between velocity and Q in gas-bearing rock, from one of: its constants, moduli, or a well."""

    constants: list[Number] | None = None
    """`[c1, c2, c3]`."""
    well: File | None = None
    """A LAS or CSV log to calibrate on."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        return self


class InvertTable(Table):
    """Options of `qdevito invert`. It takes `method` (by default `one-way`) and `mute` from `[migrate]`."""

    target: Literal["q", "velocity", "both"] | None = None
    """What to estimate. A model with no Q starts from lossless. Default: `q`."""
    iterations: Count | None = None
    """Their largest number. Default: 20."""
    optimiser: Literal["cg", "lbfgs"] | None = None
    """Polak–Ribière with a line search, or L-BFGS-B. Default: `cg`."""
    tolerance: Number | None = None
    """Stop once an iteration lowers the objective by less than this share. Default: 0.01."""
    mask: File | GridTable | None = None
    """From 0 to 1 on the model's grid; 0 forbids updates."""
    smoothing: Number | list[Number] | None = None
    """The length (m) over which updates are smoothed, along all axes or each."""
    reference_x: Number | list[Number] | None = None
    """One or more positions (m) that are free of anomalies."""
    reference: Literal["position", "near-angle"] | None = None
    """Compare spectra with those at `reference_x`, or with those at the smallest angle. Default: `position`."""
    reference_image: File | GridTable | None = None
    """An image to compare spectra with, in place of `reference`."""
    prestack: bool | None = None
    """Measure on angle gathers, not on the stack. Default: false."""
    max_angle: Number | None = None
    """The largest reflection angle (degrees) of a prestack measure."""
    window: Positive | None = None
    """The height (m) of the windows in which spectra are taken. Default: from the data."""
    width: Number | None = None
    """Their width (m). Default: from the data."""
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
    rock_physics: RockPhysicsTable | None = None
    """Ties Q to velocity by a penalty."""
    rock_weight: Number | None = None
    """Of that penalty. Default: 1."""
    gas_zone: File | GridTable | None = None
    """On the model's grid: where the penalty applies."""
    velocity_objective: Literal["dso", "stack", "partial-stack"] | None = None
    """Differential semblance, stack power, or partial stack power. Default: `dso`."""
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
        if self.reference_image is not None:
            self.forbid(["reference"], "beside reference_image")
        return self
