"""The numerical settings that a user may override."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from qdevito.backend.targets import TARGETS
from qdevito.errors import InputError, require_count, warn
from qdevito.fft import BACKENDS
from qdevito.generator.passes.expansions import EXPANSIONS
from qdevito.options import Options, documented, option

#: The settings that one-way extrapolation has a use for.
ONE_WAY_NUMERICS = ("boundary_width", "precision", "aperture", "fft")


@documented
@dataclass(frozen=True)
class Numerics(Options):
    """Numerical settings. Those left as None are chosen from the model and the wavelet, and reported."""

    space_order: int | Literal["spectral"] = 8
    """The even order, 2 to 16, of the finite-difference stencils. `spectral` takes exact derivatives, which suit coarse
    grids, and absorbs with a sponge."""
    time_step: float | None = None
    """In seconds. Default: just under the stability (CFL) limit."""
    boundary_width: int | None = None
    """The width in cells of the PML or sponge, which is added outside the model. Default: 20, or 40 with `spectral`;
    four wavelengths for an equation that a PML would amplify."""
    precision: str = option("float32", choices=("float32", "float64"))
    """The floating-point type of the wavefields."""
    aperture: float | None = None
    """How far (m) beyond its source and receivers each shot is computed, sideways. Default: everywhere; for `one-way`,
    as far as the model is deep."""
    expansion: str = option("low-rank", choices=EXPANSIONS)
    """How a fractional Laplacian whose order varies in space is applied. `pointwise` is the slow reference."""
    expansion_tolerance: float | None = None
    """The largest error of `low-rank` in the wavelet's band, as a fraction of the largest loss or dispersion term.
    Default: 0.002, or 0.03 for the wavefields of `rtm`."""
    spectral_interval: int | None = None
    """The number of time steps between applications of the Fourier terms for loss and dispersion, which are then
    low-passed. Default: 1; when compensating behind a low-pass, the largest that is stable."""
    fft: str = option("fftw", choices=BACKENDS)
    """The FFT library on a CPU. `scipy` is slower, and avoids FFTW's GPL licence. A GPU uses cuFFT."""
    target: str = option("cpu", choices=TARGETS)
    """Where the loops run: on the CPU, or on an NVIDIA GPU."""

    def __post_init__(self) -> None:
        if self.space_order != "spectral" and not (
            isinstance(self.space_order, Integral) and self.space_order in range(2, 17, 2)
        ):
            raise InputError(f'space_order = {self.space_order!r}: give an even number from 2 to 16, or "spectral".')
        super().__post_init__()
        if TARGETS[self.target].gpu and (self.expansion == "pointwise" or self.fft != "fftw"):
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
            raise InputError(
                f"expansion_tolerance = {self.expansion_tolerance:g}: give a fraction from 1e-7 to below 1."
            )
        if self.expansion_tolerance is not None and self.expansion != "low-rank":
            warn(f'expansion = {self.expansion!r}, so expansion_tolerance is not used: it applies to "low-rank".')

    @property
    def stencil_order(self) -> int | None:
        """The order of the stencils; None for exact derivatives."""
        return None if self.space_order == "spectral" else int(self.space_order)

    @property
    def layer_width(self) -> int:
        """The width of the PML or sponge, in cells."""
        return self.boundary_width or (20 if self.stencil_order else 40)
