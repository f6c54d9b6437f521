"""The options of Q analysis and velocity analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from numpy.typing import ArrayLike

from qdevito.inversion.image.misfits import VELOCITY_OBJECTIVES
from qdevito.inversion.image.rock import RockPhysics
from qdevito.options import Options, option
from qdevito.seismic import Model

REFERENCES = ("position", "near-angle")


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasureOptions(Options):
    """How the attenuation left in an image is measured."""

    reference_x: float | Sequence[float] | None = None
    """A position (m) that is free of anomalies; or several, each of which serves the columns nearest to it."""
    reference: str | Model = "position"
    """What each spectrum is compared with. `position` takes the same depth and angle at `reference_x` (in 3D, on the
    same line), and `near-angle` takes zero angle in the same gather. In Python, a `Model` takes the same window in
    that model's image."""
    prestack: bool = False
    """Measure in angle gathers, every 10°, instead of in their stack."""
    max_angle: float = 35.0
    """The largest reflection angle (degrees) that is measured. 90 measures the plain image, whose wavelet stretch
    varies with the fold."""
    window: float | None = None
    """The height (m) of the windows in which spectra are taken. Default: six wavelengths, or half the model."""
    width: float | None = None
    """The lateral distance (m) over which power spectra are averaged. Default: a wavelength, or the shot spacing."""
    band: Sequence[float] | None = None
    """The lowest and highest frequency (Hz) over which spectra are compared. Default: where the reference has
    energy."""
    weights: ArrayLike | None = None
    """How much the measure counts in each place, from 0 to 1 on the model's grid. Windows that overlap zeros, such as
    salt, count for little."""
    dip_correction: bool = True
    """Undo the wavelet stretch of dipping reflectors."""


@dataclass(frozen=True, eq=False, kw_only=True)
class QOptions(Options):
    """How Q is updated."""

    gradient: str = option("exact", choices=("exact", "shen"))
    """The exact gradient, or Shen's (2016) approximate one."""
    q_bounds: Sequence[float] = (10.0, inf)
    """The lowest and highest Q. Default: `[10, inf]`."""
    damping: float = 0.03
    """Tikhonov damping towards the starting 1/Q: 0.03 shrinks a broad anomaly by 3 %. In all but the slowest quarter
    of the model it grows as the fourth power of the velocity."""
    rock_physics: RockPhysics | None = None
    """A relation between velocity and Q, towards which a penalty draws Q in the gas zone."""
    rock_weight: float | None = None
    """The size of that penalty's first gradient, as a multiple of the data's. Default: 1."""
    gas_zone: ArrayLike | None = None
    """Where that penalty applies, from 0 to 1 on the model's grid. Default: where the velocity is 5 % slow for its
    depth."""


@dataclass(frozen=True, eq=False, kw_only=True)
class VelocityOptions(Options):
    """How velocity is updated."""

    velocity_objective: str = option("moveout", choices=VELOCITY_OBJECTIVES)
    """The misfit of velocity analysis: residual moveout in angle gathers, normalised differential semblance, stack
    power, or partial stack power."""
    velocity_bounds: Sequence[float] | None = None
    """The lowest and highest velocity (m/s). Default: 25 % below and 20 % above the starting model's range."""
    max_offset: float | None = None
    """The largest subsurface half-offset (m) of velocity analysis."""
