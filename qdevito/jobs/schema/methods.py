"""The tables that choose a method and say how to run it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ValidationInfo, model_validator

from qdevito.jobs.schema.table import Count, Number, Positive, Table, locate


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


class NumericsTable(Table):
    """How the equation is solved. What is left out is chosen from the band and the model, and reported."""

    space_order: int | Literal["spectral"] | None = None
    """The even order, 2 to 16, of the stencils; `spectral` takes exact derivatives, for coarse grids. Default: 8."""
    time_step: Number | None = None
    """In seconds. Default: near the stability limit."""
    boundary_width: int | None = None
    """Absorbing cells, added outside the model. Default: 20, or 40 with `spectral`."""
    precision: Literal["float32", "float64"] | None = None
    """Of the wavefields. Default: `float32`."""
    aperture: Number | None = None
    """How far (m) beyond its source and receivers each shot is computed, sideways. Default: everywhere; for
    `one-way`, as far as the model is deep."""
    expansion: Literal["low-rank", "taylor", "average", "pointwise"] | None = None
    """How a fractional order that varies in space is applied; `pointwise` is the slow reference. Default:
    `low-rank`."""
    expansion_tolerance: Number | None = None
    """The largest error of `low-rank`, as a share of the largest loss or dispersion term. Default: 0.002, or 0.03
    for the wavefields of `rtm`."""
    spectral_interval: int | None = None
    """Apply spectral loss and dispersion at every so many steps. Default: at each, but as seldom as is stable when
    compensating behind a low-pass."""
    fft: Literal["fftw", "scipy"] | None = None
    """`scipy` is slower, and avoids FFTW's GPL licence. Default: `fftw`."""
    target: Literal["cpu", "openacc", "openmp-offload"] | None = None
    """Where the loops run; the last two are for an NVIDIA GPU. Default: `cpu`."""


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
    """For `tukey`: the share of the band over which it fades. Default: 0.2."""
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
    """Image gathers of `rtm` or `one-way`, from a second migration with the default stabiliser. They go to
    `OUTPUT.gathers.npy`, as (angles or offsets, x, z), with a picture; the run record lists their `gather_axis`."""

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


class MigrateTable(Table):
    """Options of `qdevito migrate`."""

    method: Literal["rtm", "lsrtm", "one-way"] = "rtm"
    """Reverse-time migration, its least-squares form, or one-way migration."""
    compensate: bool | None = None
    """Whether `rtm` and `one-way` undo the attenuation. Default: true where the model has a Q."""
    mute: MuteTable | None = None
    """Removes the direct wave."""
    reciprocity: bool | None = None
    """Migrate each receiver's traces as one shot, which is far cheaper for a walk-away VSP. Default: false."""
    max_gain: Number | None = None
    """The most (dB) by which compensation amplifies any frequency. Default: for `rtm`, how far the data stand above
    their noise, up to 60; for `one-way`, 40."""
    stabiliser: StabiliserTable | None = None
    """Of `rtm`. Default: a low-pass above the band, with the gain held level at `max_gain`."""
    mode: Literal["full", "amplitude", "phase"] | None = None
    """Which effects of Q `rtm` undoes. Default: `full`."""
    condition: Literal["cross-correlation", "source-normalised", "weighted"] | None = None
    """The imaging condition of `rtm`. The last two give each shot's reflectivity. Default: `cross-correlation`."""
    wavefield: Literal["pressure", "acceleration"] | None = None
    """The field that `rtm` images. Default: `pressure`."""
    iterations: Count | None = None
    """Of `lsrtm`. Default: 20."""
    optimiser: Literal["cg", "steepest-descent"] | None = None
    """Of `lsrtm`. Default: `cg`, conjugate gradients."""
    preconditioner: Literal["illumination", "none"] | None = None
    """Of `lsrtm`. Default: `illumination`."""
    subtract_background: bool | None = None
    """Whether `lsrtm` first takes the model's own waves from the data; false if they hold only scattered waves.
    Default: true."""
    backscatter: Literal["laplacian", "none"] | None = None
    """How `rtm` removes its long-wavelength noise. Default: `laplacian`."""
    max_frequency: Number | None = None
    """The highest frequency (Hz) of `one-way`. Default: where the wavelet ends."""
    max_angle: Number | None = None
    """The steepest angle (degrees) at which the waves of `one-way` leave the stations. Default: 80."""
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
    """The budget of all workers together, such as "4 GB"; on an existing cluster, of each shot. Default: 70 % of what
    is free."""
    scheduler: str | None = None
    """The address of a Dask scheduler, or `local` to start worker processes on this machine."""
    resume: bool = True
    """Whether finished work is kept in `OUTPUT.resume`, so that the same command goes on after a kill."""
