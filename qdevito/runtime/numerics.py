"""The numerical settings that a user may override."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from qdevito.errors import InputError, require_choice, require_count, warn
from qdevito.fft import BACKENDS
from qdevito.generator.passes.expansions import EXPANSIONS

TARGETS = ("cpu", "openacc", "openmp-offload")
#: The settings that one-way extrapolation has a use for.
ONE_WAY_NUMERICS = ("boundary_width", "precision", "aperture", "fft")


@dataclass(frozen=True)
class Numerics:
    """Numerical settings. Those left as None are chosen from the model and the wavelet, and reported.

    Args:
        space_order: The even order, 2 to 16, of the stencils; or "spectral" for exact derivatives, with a sponge.
        time_step: In seconds. By default, just under the stable limit.
        boundary_width: Cells of absorbing layer, added outside the model: by default 20, or 40 for a sponge.
        precision: "float32" or "float64".
        aperture: How far (m) beyond its source and receivers each shot is computed, sideways. By default, everywhere;
            for one-way extrapolation, as far as the model is deep.
        expansion: How a fractional order that varies in space is applied: "low-rank", "taylor", "average" or
            "pointwise", the slow reference.
        expansion_tolerance: The largest error of "low-rank" in the wavelet's band, relative to the largest loss or
            dispersion term: by default 0.002, or 0.03 for the wavefields of a migration.
        spectral_interval: Apply spectral loss and dispersion at every so many steps, low-passed. By default at every
            step, but as seldom as is stable when compensating behind a low-pass.
        fft: "fftw", or "scipy" to avoid FFTW's GPL licence. A GPU uses cuFFT.
        target: "cpu"; or "openacc" or "openmp-offload" for an NVIDIA GPU.
    """

    space_order: int | Literal["spectral"] = 8
    time_step: float | None = None
    boundary_width: int | None = None
    precision: str = "float32"
    aperture: float | None = None
    expansion: str = "low-rank"
    expansion_tolerance: float | None = None
    spectral_interval: int | None = None
    fft: str = "fftw"
    target: str = "cpu"

    def __post_init__(self) -> None:
        if self.space_order != "spectral" and not (
            isinstance(self.space_order, Integral) and self.space_order in range(2, 17, 2)
        ):
            raise InputError(f'space_order = {self.space_order!r}: give an even number from 2 to 16, or "spectral".')
        require_choice("precision", self.precision, ("float32", "float64"))
        require_choice("expansion", self.expansion, EXPANSIONS)
        require_choice("fft", self.fft, BACKENDS)
        require_choice("target", self.target, TARGETS)
        if self.target != "cpu" and (self.expansion == "pointwise" or self.fft != "fftw"):
            raise InputError(f'expansion = "pointwise" and fft = "scipy" run on the CPU only, not on {self.target!r}.')
        if self.boundary_width is not None:
            require_count("boundary_width", self.boundary_width, 4)
        if self.spectral_interval is not None:
            require_count("spectral_interval", self.spectral_interval)
        if self.time_step is not None and not 0 < self.time_step < float("inf"):
            raise InputError(f"time_step = {self.time_step:g}: give a positive time in seconds.")
        if self.aperture is not None and not 0 <= self.aperture < float("inf"):
            raise InputError(f"aperture = {self.aperture:g}: give a distance in metres that is not negative.")
        if self.expansion_tolerance is not None and not 1e-7 <= self.expansion_tolerance < 1:
            raise InputError(f"expansion_tolerance = {self.expansion_tolerance:g}: give a share from 1e-7 to below 1.")
        if self.expansion_tolerance is not None and self.expansion != "low-rank":
            warn(f'expansion = {self.expansion!r}, so expansion_tolerance is not used: it applies to "low-rank".')

    @property
    def stencil_order(self) -> int | None:
        """The order of the stencils; None for exact derivatives."""
        return None if self.space_order == "spectral" else int(self.space_order)

    @property
    def layer_width(self) -> int:
        """Cells of absorbing layer."""
        return self.boundary_width or (20 if self.stencil_order else 40)
