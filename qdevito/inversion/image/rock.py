"""The link between velocity and Q in rock with patchy gas (Dvorkin et al. 2014; Shen 2016, chapter 3)."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.logs import WellLog, read_log

WATER, GAS, QUARTZ = 2.4413e9, 0.0226e9, 96.6e9


@dataclass(frozen=True)
class RockPhysics:
    """The ratio of unrelaxed to relaxed modulus, `c1` / (`c2` + `c3` v²), with `c3` in s²/m². It holds for gas sand.

    1/Q depends on c1 − c2, so give the constants to seven figures. `dry_frame` is the α they came from, if any.
    """

    c1: float
    c2: float
    c3: float
    dry_frame: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not np.isfinite([self.c1, self.c2, self.c3]).all() or self.c1 <= 0:
            raise InputError(f"{self}: give finite constants, with c1 positive.")
        if self.c3 * 1000**2 > 100 * self.c1:
            raise InputError(f"c3 = {self.c3:g} looks like s²/km²: divide by 1e6 to get s²/m².")

    def inverse_q(self, velocity: ArrayLike, *, exact: bool = False) -> Array:
        """1/Q at `velocity` (m/s): (ratio − 1) / 2 as in Shen, or over √ratio if `exact`. Negative in fast rock."""
        ratio = self.c1 / (self.c2 + self.c3 * np.asarray(velocity, np.float64) ** 2)
        return np.asarray((ratio - 1) / 2 / (np.sqrt(ratio) if exact else 1))

    @classmethod
    def from_moduli(
        cls,
        water_saturation: float,
        *,
        dry_frame: float = 0.05,
        density: float = 2270.0,
        water_modulus: float = WATER,
        gas_modulus: float = GAS,
        mineral_modulus: float = QUARTZ,
    ) -> "RockPhysics":
        """From the fluids' bulk moduli and the mineral's P-wave modulus (Pa), and the bulk `density` (kg/m³).

        `dry_frame` is α in M_dry / (M_mineral − M_dry) = α / porosity.
        """
        moduli = (water_modulus, gas_modulus, mineral_modulus)
        _check_moduli(*moduli)
        if not 0 < water_saturation < 1:
            raise InputError(f"water_saturation = {water_saturation:g}: give a fraction between 0 and 1, exclusive.")
        if not (0 < dry_frame < np.inf and 100 < density < np.inf):
            raise InputError(f"dry_frame = {dry_frame:g}, density = {density:g}: give a positive number, and kg/m³.")
        wet, dry, mixed = (dry_frame + _fluid_term(np.array(s), *moduli) for s in (1.0, 0.0, water_saturation))
        c1, c2 = float(wet * dry), float(mixed * (water_saturation * dry + (1 - water_saturation) * wet))
        return cls(c1, c2, density / mineral_modulus * (c1 - c2), dry_frame=dry_frame)

    @classmethod
    def from_samples(cls, velocity: ArrayLike, q: ArrayLike) -> "RockPhysics":
        """The least-squares fit to pairs of `velocity` (m/s) and `q`; pairs with a NaN are left out."""
        speeds, qualities = np.asarray(velocity, float), np.asarray(q, float)
        if speeds.shape != qualities.shape:
            raise InputError(
                f"velocity has shape {speeds.shape} and q {qualities.shape}: give one Q for each velocity."
            )
        valid = np.isfinite(speeds) & (speeds > 0) & (qualities > 0)
        if len(np.unique(speeds[valid])) < 2:
            raise InputError("Calibration needs a positive Q at two or more different velocities.")
        slope, intercept = np.polyfit(speeds[valid] ** 2, 1 / (1 + 2 / qualities[valid]), 1)
        return cls(1.0, float(intercept), float(slope))

    @classmethod
    def from_well(
        cls,
        log: str | Path | WellLog,
        water_saturation: float | None = None,
        *,
        depths: tuple[float, float] = (-np.inf, np.inf),
        water_modulus: float = WATER,
        gas_modulus: float = GAS,
        mineral_modulus: float = QUARTZ,
    ) -> "RockPhysics":
        """Calibrated on a LAS or CSV `log` between `depths` (m).

        Given the gas zone's `water_saturation`, it fits `dry_frame` to the velocity, density, porosity (PHI or PHIE)
        and saturation (SW; else wet) logs. Without it, it fits the velocity and Q (Q or QP) logs.
        """
        log = log if isinstance(log, WellLog) else read_log(log)
        inside = (log.depth >= depths[0]) & (log.depth <= depths[1])
        if water_saturation is None:
            if "Q" not in log and "QP" not in log:
                raise InputError(f"{log.path} has no Q curve: give the gas zone's water_saturation to derive one.")
            return cls.from_samples(log.velocity[inside], log["QP" if "QP" in log else "Q"][inside])
        _check_moduli(water_modulus, gas_modulus, mineral_modulus)
        porosity = log[next((name for name in ("PHIE", "PHIT", "POR") if name in log), "PHI")]
        curves = np.array([log.velocity, log.density, porosity, log["SW"] if "SW" in log else np.ones(len(inside))])
        valid = inside & np.isfinite(curves).all(axis=0) & (curves[:3] > 0).all(axis=0) & (curves[2:] <= 1).all(axis=0)
        if not valid.any():
            raise InputError(
                f"{log.path} has no sample between {depths[0]:g} and {depths[1]:g} m with velocity, density, and "
                "porosity and saturation as fractions: check depths and the curves' units."
            )
        velocity, density, porosity, saturation = curves[:, valid]
        fluid = _fluid_term(saturation.clip(0), water_modulus, gas_modulus, mineral_modulus)

        def errors(dry_frame: Array) -> Array:
            return np.asarray(np.sqrt(mineral_modulus / (1 + porosity / (dry_frame + fluid)) / density) / velocity - 1)

        fit = optimize.least_squares(errors, 0.05, bounds=(1e-4, 10), loss="soft_l1", f_scale=0.05)
        if (error := np.median(np.abs(fit.fun))) > 0.15:
            warn(f"The rock-physics model misses the velocities of {log.path} by {error:.0%}: choose depths in sand.")
        return cls.from_moduli(
            water_saturation,
            dry_frame=float(fit.x[0]),
            density=float(density.mean()),
            water_modulus=water_modulus,
            gas_modulus=gas_modulus,
            mineral_modulus=mineral_modulus,
        )


def _fluid_term(saturation: Array, water: float, gas: float, mineral: float) -> Array:
    """K / (M_mineral − K) for a fine mix of water and gas (Mavko et al. 1995)."""
    fluid = 1 / (saturation / water + (1 - saturation) / gas)
    return np.asarray(fluid / (mineral - fluid))


def _check_moduli(water: float, gas: float, mineral: float) -> None:
    if not 1e3 < gas < water < mineral < np.inf:
        raise InputError(
            f"The moduli of gas, water and mineral are {gas:g}, {water:g} and {mineral:g}: they must rise in that "
            "order, and be in Pa (multiply GPa by 1e9)."
        )
