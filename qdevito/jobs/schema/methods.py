"""The tables that choose a method and say how to run it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from qdevito.imaging.migration import MigrateArguments
from qdevito.jobs.schema.derived import with_keys_of
from qdevito.jobs.schema.table import Count, Number, Positive, Table, locate
from qdevito.runtime import Numerics


def _locate_equation(equation: str, info: ValidationInfo) -> str:
    file, colon, name = equation.rpartition(":")
    return f"{locate(file, info)}:{name}" if colon else equation


class PhysicsTable(Table):
    """The wave equation."""

    equation: Annotated[str, AfterValidator(_locate_equation)] | None = None
    """`acoustic`, `sls`, `sls_staggered`, `gsls`, `fractional`, or your own as `"my_file.py:name"`; that file is run
    as code. Default: `fractional` where the model has a Q, else `acoustic`."""
    free_surface: bool = False
    """Whether the top of the model reflects, rather than absorbs."""
    form: Literal["attenuating", "lossless", "loss-only", "dispersion-only"] | None = None
    """Which effects of Q go into the shots of `qdevito model`. Default: `attenuating`."""


@with_keys_of(Numerics)
class NumericsTable(Table):
    """How the equation is solved. What is left out is chosen from the band and the model, and reported."""


class MuteTable(Table):
    """Zero before offset / velocity + delay."""

    velocity: Number
    """In m/s."""
    delay: Number | None = None
    """In seconds. Default: 0."""
    taper: Number | None = None
    """The time (s) over which the traces then rise to full strength. Default: 0.04."""


class StabiliserTable(Table):
    """Keeps short waves from growing without limit while `rtm` compensates. Give its `cutoff` or `frequency`, or
    `max_gain`, or neither."""

    type: Literal["tukey", "explicit"] = "tukey"
    """A low-pass on the compensation, or a damping at the rate σ k^β."""
    cutoff: Number | None = None
    """For `tukey`: the frequency (Hz) at which it ends in the fastest rock. Default: from `max_gain`."""
    taper: Number | None = None
    """For `tukey`: the fraction of the band over which it tapers. Default: 0.2."""
    on: Literal["both", "loss"] | None = None
    """For `tukey`: filter both loss and dispersion, or the loss alone. Default: `both`."""
    frequency: Number | None = None
    """For `explicit`: the reference frequency (Hz) of σ. Default: from `max_gain`."""
    strength: Number | None = None
    """For `explicit`: σ, as a multiple of the value that damps twice as fast as that frequency grows. Default: 0.5."""
    order: Number | None = None
    """For `explicit`: β. Default: 6."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        own = ("cutoff", "taper", "on") if self.type == "tukey" else ("frequency", "strength", "order")
        self.forbid(self.given("type", *own), f"to type = {self.type!r}")
        return self


class GathersTable(Table):
    """Image gathers of `rtm` or `one-way`, from a second migration with the same `max_gain` and `gain_limit`, and
    the default stabiliser. They go to `OUTPUT.gathers.npy`, as (angles or offsets, x, z), with a picture; the run
    record lists their `gather_axis`."""

    type: Literal["angle", "offset"] = "angle"
    """By reflection angle, or by subsurface half-offset."""
    max_offset: Positive | None = None
    """The largest half-offset (m). Default: 1.5 wavelengths."""
    angles: list[Number] | None = None
    """In degrees. Default: from −40 to 40, in steps of 2."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.type == "offset":
            self.forbid(["angles"], "to type = 'offset'")
        return self


@with_keys_of(MigrateArguments)
class MigrateTable(Table):
    """Options of `qdevito migrate`."""

    method: str = MigrateArguments.method
    mute: MuteTable | None = None
    stabiliser: StabiliserTable | None = None
    gathers: GathersTable | None = None
    """Also write image gathers; `{}` takes their defaults."""
    attenuation_map: bool = False
    """Also write ρ, the attenuation left in the image, to `OUTPUT.rho.npy`, with a picture. It is measured as
    `[invert]` says, and is zero where the Q model is right."""


class RunTable(Table):
    """Cores, memory and clusters. The default is the whole of this machine."""

    workers: Count | None = None
    """Shots that run at once. Default: one to a core."""
    threads: Count | None = None
    """Threads for each shot. Default: the cores that the workers leave free."""
    memory: str | int | None = None
    """The budget of all workers together, such as "4 GB"; on an existing cluster, the most for one shot. Default:
    70 % of what is free."""
    scheduler: str | None = None
    """The address of a Dask scheduler, or `local` to start worker processes on this machine."""
    resume: bool = True
    """Whether finished work is kept in `OUTPUT.resume`, so that the same command goes on after a kill."""
