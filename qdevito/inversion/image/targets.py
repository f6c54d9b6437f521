"""Q analysis and velocity analysis: for each, the unknown, and the problem that it poses on an image."""

from dataclasses import replace

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.imaging.engine import Engine
from qdevito.imaging.gathers.angles import max_offset_cells, wavelength
from qdevito.inversion.checks import fractions, interval, refuse_unused
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.measure import Measure
from qdevito.inversion.image.misfits import VELOCITY_OBJECTIVES
from qdevito.inversion.image.misfits.base import StartingImage
from qdevito.inversion.image.offsets import crop_offsets
from qdevito.inversion.image.options import QOptions, VelocityOptions
from qdevito.inversion.image.problem import Penalty, Problem
from qdevito.inversion.image.rock import RockPhysics
from qdevito.inversion.image.weights import focusing_gain
from qdevito.inversion.unknown import Unknown
from qdevito.processing.tapers import ramp
from qdevito.seismic import Model, Survey
from qdevito.seismic.image import Setting

# The change that is expected of 1/Q, and of velocity as a fraction of its mean.
_Q_SCALE, _VELOCITY_SCALE = 0.02, 0.05
# The rock held fixed above a reference widens upward with this slope, as its wavepaths do.
_REFERENCE_CONE = 0.2
# By default, gas is where the velocity is this far below the median at its depth.
_GAS_SLOWING = 0.05


class QAnalysis:
    """Flatten the spectral ratios of `layout` by changing 1/Q where `mask` allows."""

    def __init__(self, options: QOptions, layout: Layout, model: Model, mask: Array, smoothing: Array | None) -> None:
        if not 0 <= options.damping <= 10:
            raise InputError(f"damping = {options.damping:g}: give a damping weight from 0 to 10.")
        lowest, highest = interval("q_bounds", options.q_bounds, "as values of Q")
        if lowest < 10:
            raise InputError(f"q_bounds = {options.q_bounds}: Q analysis is first order in 1/Q, and needs Q ≥ 10.")
        bounds, grid = (1 / highest, 1 / lowest), model.grid
        start = np.full(grid.shape, bounds[0]) if model.q is None else model.inverse_q.astype(np.float64)
        if start.min() < bounds[0] * (1 - 1e-6) or start.max() > bounds[1] * (1 + 1e-6):
            raise InputError(f"The starting Q leaves q_bounds = {[lowest, highest]}: clip it, or widen the bounds.")
        # Otherwise the inversion could change the reference instead of the target.
        x, depths = grid.axes[0].reshape(-1, *[1] * (grid.ndim - 1)), grid.axes[-1]
        for column in layout.columns:
            cone = layout.width / 2 + _REFERENCE_CONE * (depths[-1] - depths)
            mask = mask * ramp(np.abs(x - x[column]) - cone, 0, layout.wavelength)
        if not mask.any():
            raise InputError("mask leaves nothing to update but the column at reference_x, which is held fixed.")
        smoothing = np.full(grid.ndim, layout.wavelength / 2) if smoothing is None else smoothing
        self.unknown = Unknown("1/q", start.clip(*bounds), bounds, _Q_SCALE, mask, tuple(smoothing / grid.spacing))
        self.layout, self.offset_cells, self._options = layout, layout.offset_cells, options
        self.settings = {"q_smoothing": Setting(smoothing.tolist(), "as given, or half a wavelength")}
        #: The image of the layout's reference model, and the measure of the latest problem.
        self.known: Array | None = None
        self.measure: Measure | None = None
        self._check_rock_physics(model)

    def problem(self, engine: Engine, model: Model, image: Array, memory: dict[str, Array]) -> Problem:
        """The objective, with its weights frozen on the `image` of `model`. What later stages need goes in `memory`."""
        options, band = self._options, tuple(memory["band"]) if "band" in memory else None
        self.measure = Measure(self.layout, model, image, self.known, band, options.gradient == "exact")
        memory["band"] = np.array(self.measure.band)
        problem = Problem(engine, len(image) // 2, model, self.unknown, self.measure)
        # Tikhonov damping, scaled to take the fraction `damping` off an anomaly that fills half the depth above the
        # reflectors.
        damping = options.damping * float(np.ptp(model.grid.axes[-1])) ** 2 / (8 * model.velocity.size)
        # Fast rock is seldom lossy, so a spectral slope beneath it is more likely its reflectors' own.
        velocity_weight = np.maximum(1, model.velocity / np.percentile(model.velocity, 25), dtype=np.float64) ** 4
        problem = replace(problem, penalties=(Penalty(damping * velocity_weight, self.unknown.start),))
        if options.rock_physics is None:
            return problem
        target = self._rock_target(options.rock_physics, model)
        if "rock_weight" not in memory:
            # A weight of 1 makes the penalty's first gradient as large as the data's.
            point = problem.evaluate(memory["anchor"], image)
            penalty_norm = np.linalg.norm(self.unknown.pull_back(point.variables, model.inverse_q - target))
            if not penalty_norm:
                return problem
            memory["rock_weight"] = np.array(
                (options.rock_weight or 1) * np.linalg.norm(problem.gradient(point)) / penalty_norm
            )
        self.settings["rock_weight"] = Setting(float(memory["rock_weight"]), "in m²; relative to the first gradient")
        return replace(problem, penalties=(*problem.penalties, Penalty(float(memory["rock_weight"]), target)))

    def is_below_noise(self) -> bool:
        """Whether the latest problem began with no attenuation that can be resolved."""
        return self.measure is not None and self._options.rock_physics is None and self.measure.is_flat

    def convergence_scale(self, first: float, latest: float) -> float:
        """What an iteration's decrease is compared with: the objective itself, which is zero for a perfect fit."""
        return latest

    def _zone(self, model: Model) -> Array:
        if self._options.gas_zone is not None:
            return fractions("gas_zone", self._options.gas_zone, model.grid)
        trend = np.median(model.velocity, axis=tuple(range(model.grid.ndim - 1)))
        return ramp(1 - model.velocity / trend, _GAS_SLOWING / 2, 3 * _GAS_SLOWING / 2)

    def _rock_target(self, rock: RockPhysics, model: Model) -> Array:
        """The relation's 1/Q in the gas zone, and the starting model's elsewhere."""
        zone = self._zone(model)
        return np.asarray(
            zone * rock.inverse_q(model.velocity).clip(*self.unknown.bounds) + (1 - zone) * self.unknown.start
        )

    def _check_rock_physics(self, model: Model) -> None:
        options = self._options
        if options.rock_physics is None:
            return refuse_unused("without rock_physics", rock_weight=options.rock_weight, gas_zone=options.gas_zone)
        if options.rock_weight is not None and not 0 < options.rock_weight < np.inf:
            raise InputError(f"rock_weight = {options.rock_weight:g}: give a positive number; 1 balances the data.")
        self._zone(model)

    def require_gas(self, model: Model) -> None:
        """Refuse a rock-physics penalty that would predict no loss anywhere in `model`."""
        rock = self._options.rock_physics
        if rock is not None and not np.any(self._zone(model) * rock.inverse_q(model.velocity) > 0):
            raise InputError(
                "rock_physics predicts no loss: no velocity is slow for its depth and within the relation's range. "
                "Give gas_zone, or check the constants."
            )


class VelocityAnalysis:
    """Focus the image by changing the velocity where `mask` allows."""

    def __init__(
        self, options: VelocityOptions, model: Model, survey: Survey, mask: Array, smoothing: Array | None
    ) -> None:
        self._misfit = VELOCITY_OBJECTIVES[options.velocity_objective]
        start, grid = model.velocity.astype(np.float64), model.grid
        default = (0.75 * start.min(), 1.2 * start.max())
        bounds = interval(
            "velocity_bounds", default if options.velocity_bounds is None else options.velocity_bounds, "in m/s"
        )
        if start.min() < bounds[0] or start.max() > bounds[1]:
            raise InputError(
                f"The starting velocity, {start.min():g} to {start.max():g} m/s, leaves velocity_bounds = "
                f"{list(bounds)}: widen them."
            )
        if not self._misfit.extended:
            refuse_unused(f'with velocity_objective = "{options.velocity_objective}"', max_offset=options.max_offset)
        self.offset_cells = max_offset_cells(model, survey, options.max_offset) if self._misfit.extended else 0
        smoothing = np.full(grid.ndim, wavelength(model, survey)) if smoothing is None else smoothing
        self.unknown = Unknown(
            "v", start, bounds, _VELOCITY_SCALE * float(start.mean()), mask, tuple(smoothing / grid.spacing)
        )
        self.settings = {
            "velocity_smoothing": Setting(smoothing.tolist(), "as given, or a wavelength"),
            "velocity_bounds": Setting(list(bounds), "as given, or 25 % below and 20 % above the starting range"),
        }
        self._wavelength = wavelength(model, survey)
        self._gain = focusing_gain(model, survey)

    def problem(self, engine: Engine, model: Model, image: Array, memory: dict[str, Array]) -> Problem:
        """The objective, with its weights frozen on the `image` of `model`. The image's scale goes in `memory`."""
        level = memory.setdefault("level", np.linalg.norm(self._gain * image[len(image) // 2], axis=-1).max())
        if not level:
            raise InputError("The image holds nothing more than a wavelength below the sources: check the mute.")
        first = StartingImage(crop_offsets(image, self.offset_cells), self._gain / level, model.grid, self._wavelength)
        misfit, start = self._misfit(first), self.unknown.start
        penalties = (Penalty(misfit.damping / (start.size * start**2), start),) if misfit.damping else ()
        return Problem(engine, len(image) // 2, model, self.unknown, misfit, penalties)

    def convergence_scale(self, first: float, latest: float) -> float:
        """What an iteration's decrease is compared with: the total decrease, as the minimum is far from zero."""
        return first - latest
