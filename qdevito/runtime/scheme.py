"""Every numerical choice of a job, made once and then frozen, and the steps and programs that follow from them."""

import threading
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.generator import pipeline
from qdevito.generator.ir.step import Power, Step
from qdevito.generator.ir.symbols import DAMPINGS, PML_FREQUENCY_SHIFT, SPACINGS, TIME_STEP
from qdevito.generator.lowering.program import Program
from qdevito.generator.passes.absorb import PROFILE_POWER
from qdevito.generator.passes.compensate import SIGNS, amplifies, compensate
from qdevito.generator.passes.expansions import Expansion
from qdevito.generator.stability import stable_time_step
from qdevito.runtime.boundary import choose_boundary
from qdevito.runtime.cells import Cells, neighbours, spanning
from qdevito.runtime.checks import check_setup, check_worker
from qdevito.runtime.clock import Clock, top_frequency
from qdevito.runtime.instruments import instrumented, require_instruments
from qdevito.runtime.medium import Medium
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.spectral_interval import choose_interval, longest_compensating_interval, longest_interval
from qdevito.runtime.speeds import lossless_speeds, lossless_system
from qdevito.runtime.stabilisers import GrowthModel, SpectralFilter, Stabiliser, Tukey
from qdevito.runtime.time_step import choose_time_step, density_penalty
from qdevito.seismic import Model, Survey
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation, PlaneWave
from qdevito.symbolic.branches import absorbs, wave_speeds
from qdevito.symbolic.parameters import DENSITY, DOMINANT_OMEGA, REFERENCE_OMEGA, VELOCITY, Expr
from qdevito.symbolic.planewave import plane_wave
from qdevito.symbolic.system import System

# What a wave at normal incidence keeps after crossing the layer and back. Grazing waves need so strong a PML;
# a sponge reflects more the stronger it is.
_PML_REFLECTION, _SPONGE_REFLECTION = 1e-14, 3e-3
# Errors of the low-rank expansion. No Q model is known as well as the second.
_MODELLING_TOLERANCE, _MIGRATION_TOLERANCE = 0.002, 0.03
Made = TypeVar("Made")
_LOCK = threading.RLock()


class Scheme:
    """The discrete form of an equation for one model and survey.

    Unless it is `differentiable`, it serves this very model only, and has no exact transpose, which is quicker. With a
    `span` it also serves every model whose parameters, by symbol name, keep within those ranges.
    """

    def __init__(
        self,
        equation: Equation,
        model: Model,
        survey: Survey,
        *,
        form: str = "attenuating",
        free_surface: bool = False,
        numerics: Numerics | None = None,
        stabiliser: Stabiliser | None = None,
        differentiable: bool = True,
        span: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        survey.require_inside(model.grid)
        self.equation, self.survey, self.grid = instrumented(equation, survey), survey, model.grid
        self.form, self.free_surface, self.stabiliser = form, free_surface, stabiliser
        self.numerics = numerics = numerics or Numerics()
        self.model, self.differentiable, self.span = model, differentiable, span
        self.medium = Medium.of(model, equation)
        self._made: dict[Hashable, Any] = {}
        self._system(form)
        survey.require_wavelet()
        peak = survey.wavelet.peak_frequency
        reference = model.reference_frequency or peak
        #: The values of the symbols that are the same everywhere.
        self.uniform: dict[Expr, float] = {REFERENCE_OMEGA: 2 * np.pi * reference, DOMINANT_OMEGA: 2 * np.pi * peak}
        self.uniform |= dict(zip(SPACINGS, self.grid.spacing, strict=False))
        own_cells = self.medium.extremes()
        self.cells = Cells(self.uniform, spanning(own_cells, span or {}))
        lossless = lossless_system(equation, self.grid.ndim)
        self._speeds = lossless_speeds(lossless, self.cells, survey.wavelet.band()[1])
        slowest = float(self._speeds.slowest[: own_cells[VELOCITY.name].size].min())
        check_setup(model, survey, numerics, free_surface, slowest)
        require_instruments(equation, survey, self.cells)

        limit = self._cfl_limit(model)
        time_step = choose_time_step(numerics.time_step, limit, top_frequency(survey.wavelet))
        self.spectral_filter = self._spectral_filter()
        self.interval, self.time_step = self._spectral_interval(time_step.value)
        if self.time_step != time_step.value:
            time_step = Setting(self.time_step, f"fits {self.interval} steps between spectral stages")
        wavelength = float(self._speeds.fastest.max()) / peak / min(self.grid.spacing)
        self.boundary = choose_boundary(lossless, self.cells, numerics, peak, wavelength)
        self.clock = Clock(survey, self.time_step)
        self.uniform |= {TIME_STEP: self.time_step} | self._absorbing_layer(peak)
        extremes = self.cells.parameters
        if differentiable:
            extremes = neighbours(extremes, with_density="rho" in equation.uses)
        tolerance = _MODELLING_TOLERANCE if differentiable else _MIGRATION_TOLERANCE
        self.expansion_tolerance = numerics.expansion_tolerance or tolerance
        self._expansion = Expansion(
            numerics.expansion,
            Cells(self.uniform, extremes),
            Cells(self.uniform, self.medium.typical()),
            (max(survey.wavelet.band(0.1)[0], peak / 8), survey.wavelet.band()[1]),
            self.expansion_tolerance,
        )
        self.settings = self._settings(model, time_step, reference)

    def step(self, varying_density: bool | None = None) -> Step:
        """The whole time step; by default, specialised to this model's density."""
        varying = DENSITY.name in self.medium.varying if varying_density is None else varying_density

        def build() -> Step:
            return pipeline.forward_step(
                self._discrete(self.form, varying),
                exact_derivatives=self.numerics.stencil_order is None,
                expansion=self._expansion,
                window=self.spectral_filter.window,
                damping=self.spectral_filter.damping,
                spectral_interval=self.interval,
                time_step=self.time_step,
                with_sponge=self.boundary.sponge,
            )

        return self.cached(("step", varying), build)

    def program(self, step: Step, medium: Medium) -> Program:
        """`step` lowered for `medium`."""

        def build() -> Program:
            return pipeline.program(step, medium.varying, lossless=medium.lossless, free_surface=self.free_surface)

        return self.cached((step, medium.varying, medium.lossless), build)

    def cached(self, key: Hashable, build: Callable[[], Made]) -> Made:
        """What `build` returns, made once for all shots."""
        with _LOCK:
            if key not in self._made:
                self._made[key] = build()
            return cast(Made, self._made[key])

    def worker_check(self, threads: int) -> Callable[[], str | None]:
        """What a worker of a cluster must pass to run these shots."""
        return partial(check_worker, self.numerics, threads)

    def waves(self, frequency: float) -> PlaneWave:
        """The attenuating, vertical plane wave at `frequency` (Hz) in each of the sample cells."""
        return plane_wave(self._system("attenuating"), self.cells, frequency, np.eye(self.grid.ndim)[-1])

    @cached_property
    def speed_ratio(self) -> float:
        """The most by which any wave of the band outruns `v`, in any direction."""
        top = 1.45 * top_frequency(self.survey.wavelet)
        system = self._system("loss-only" if self.form == "amplitude-compensating" else self.form)
        fastest = np.maximum(wave_speeds(system, self.cells, top).fastest, self._speeds.fastest)
        return float((fastest / self.cells[VELOCITY]).max())

    @property
    def growth_limit(self) -> float:
        """How many times the largest injected sample a wavefield may reach before it counts as blown up."""
        return 1e13 if amplifies(self.form) or self.form == "mirror" else 1e6

    @property
    def cure(self) -> str:
        """What to change if a run blows up."""
        if amplifies(self.form):
            return "Compensation amplified too much: lower max_gain or the stabiliser's frequency, or raise Q."
        if self.form == "mirror":
            return "The amplifying medium grew too much: raise Q, or compensate with an equation that marks its loss."
        return f"Set time_step below {self.time_step:g} s; failing that, raise boundary_width or smooth the model."

    def _system(self, form: str) -> System:
        system = self.equation.systems[self.grid.ndim, False]
        return self.cached(("system", form), lambda: compensate(self.equation, system, form))

    def _discrete(self, form: str, varying_density: bool) -> Step:
        return pipeline.discrete_step(
            self.equation,
            form,
            self.grid.ndim,
            varying_density=varying_density,
            stencil_order=self.numerics.stencil_order,
            free_surface=self.free_surface,
        )

    def _cfl_limit(self, model: Model) -> float:
        varying = DENSITY.name in self.medium.varying
        # An amplifying form grows at any step, so it takes the limit of its attenuating twin.
        twins = {"compensating": "attenuating", "amplitude-compensating": "loss-only", "mirror": "attenuating"}
        limit = stable_time_step(self._discrete(twins.get(self.form, self.form), varying), self.cells)
        if varying and model.density is not None and self.numerics.stencil_order:
            limit /= density_penalty(model.velocity, model.density, self.grid.spacing, self.numerics.stencil_order)
        return limit

    def _spectral_filter(self) -> SpectralFilter:
        stabiliser = self.stabiliser
        if stabiliser is None and amplifies(self.form):
            raise InputError(f"The {self.form} form grows without limit: give a stabiliser, such as Tukey(cutoff=...).")
        if stabiliser is not None and "loss" not in self.equation.marks:
            raise InputError(
                f"A stabiliser acts on marked terms, and the equation {self.equation.name!r} marks no loss."
            )
        velocity = self.cells[VELOCITY]
        if stabiliser is None and (self.numerics.spectral_interval or 1) > 1:
            stabiliser = Tukey(top_frequency(self.survey.wavelet) / 0.8 * velocity.max() / velocity.min())

        def growth(frequency: float) -> Array:
            wave = self.waves(frequency)
            return np.asarray(wave.attenuation * wave.velocity)

        return stabiliser.spectral_filter(GrowthModel(velocity, growth)) if stabiliser else SpectralFilter()

    def _spectral_interval(self, time_step: float) -> tuple[int, float]:
        asked, window = self.numerics.spectral_interval, self.spectral_filter.window
        terms = list(self._discrete(self.form, False).terms)
        spectral = [t for t in terms if isinstance(t.operator, Power) or (window and t.mark in window.marks)]
        if not (spectral and window and all(term.mark in window.marks for term in spectral)):
            if (asked or 1) > 1:
                raise InputError(
                    f"spectral_interval = {asked} needs spectral terms that are all marked, and all low-passed: "
                    'leave it out, or use a Tukey stabiliser with on = "both".'
                )
            return 1, time_step
        wavelet, speeds = self.survey.wavelet, self.cells[VELOCITY] * self.speed_ratio
        if amplifies(self.form):
            inverse_q = np.abs(1 / self.waves(wavelet.peak_frequency).q)
            longest = longest_compensating_interval(
                window, self.grid.spacing, speeds, inverse_q, wavelet.band()[1], self.survey.duration
            )
        else:
            longest = longest_interval(window, self.grid.spacing, speeds)
        return choose_interval(asked, time_step, longest, self.numerics.time_step is None)

    def _absorbing_layer(self, peak: float) -> dict[Expr, float]:
        # The steps between the cells of a thin layer would reflect if it were as strong as one of 20.
        pml = _PML_REFLECTION ** np.sqrt(self.boundary.width / 20)
        reflection = _SPONGE_REFLECTION if self.boundary.sponge else pml
        strength = (PROFILE_POWER + 1) * self._speeds.fastest.max() * np.log(1 / reflection) / (2 * self.boundary.width)
        return {PML_FREQUENCY_SHIFT: 0.2 * np.pi * peak} | {
            d: strength / h for d, h in zip(DAMPINGS, self.grid.spacing, strict=False)
        }

    def _keeps_unmarked_loss(self) -> bool:
        """Whether this form means to remove or reverse the loss, and some of it stays."""
        if self.form not in SIGNS or SIGNS[self.form]["loss"] > 0:
            return False
        without = self._system("lossless" if self.form == "lossless" else "dispersion-only")
        return absorbs(without, self.cells, self.survey.wavelet.peak_frequency)

    def _settings(self, model: Model, time_step: Setting, reference: float) -> dict[str, Setting]:
        numerics = self.numerics
        form = f"in its {self.form} form"
        if self._keeps_unmarked_loss():
            form += ", but with the loss that it does not mark"
            warn(
                f"The equation {self.equation.name!r} has loss that is not marked, so its {self.form} form still "
                "absorbs. Put loss(...) around each term that absorbs."
            )
        elif model.lossy and "q" not in self.equation.uses:
            form += "; it takes no Q, so the model's Q plays no part"
        settings = {
            "equation": Setting(self.equation.name, form),
            "space_order": Setting(numerics.space_order, "of the derivatives in space"),
            "time_step": time_step,
            "time_steps": Setting(self.clock.steps, "cover the record, and a short fade after it"),
            "boundary_width": Setting(self.boundary.width, self.boundary.reason),
            "reference_frequency": Setting(reference, "given" if model.reference_frequency else "the wavelet's peak"),
        }
        if transforms := sum(update.spectral for update in self.step().updates):
            settings["inverse_transforms"] = Setting(
                transforms, f"in each spectral stage, by the {numerics.expansion} expansion"
            )
            reason = "the most that the low-pass allows" if self.spectral_filter.window else "unfiltered"
            settings["spectral_interval"] = Setting(self.interval, "given" if numerics.spectral_interval else reason)
        return settings
