"""Ways to keep short waves from growing without limit while Q is compensated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice
from qdevito.generator.passes.separate import Window
from qdevito.processing.tapers import fade_at_limit, ramp

_MARKS = {"both": ("loss", "dispersion"), "loss": ("loss",)}


class SpectralFilter(NamedTuple):
    """A stabiliser as the generator takes it: a `window` on marked terms, or a `damping` rate (1/s) by |k|."""

    window: Window | None = None
    damping: Callable[[Array], Array] | None = None


class GrowthModel(NamedTuple):
    """What a stabiliser knows of the model: sample cells' `velocity` (m/s), and their `growth` rate (1/s) at any
    frequency (Hz) under compensation."""

    velocity: Array
    growth: Callable[[Any], Array]


def _check_frequency(key: str, frequency: float | None) -> None:
    if frequency is not None and not 0.5 <= frequency < np.inf:
        raise InputError(f"{key} = {frequency:g}: give a positive frequency in Hz, not kHz.")


def _given(key: str, frequency: float | None) -> float:
    if frequency is None:
        raise InputError(f"The stabiliser has no {key}, which only migrate can choose: give one in Hz.")
    return frequency


@dataclass(frozen=True)
class Tukey:
    """Low-pass the compensation in wavenumber (Zhu 2016).

    Args:
        cutoff: The frequency (Hz) at which it ends in the fastest rock. In slower rock it ends that much lower.
            Left out, `migrate` derives it from `max_gain`.
        taper: The fraction of the band, below the cutoff, over which it fades.
        on: Filter "both" loss and dispersion, or the "loss" alone.
    """

    cutoff: float | None = None
    taper: float = 0.2
    on: str = "both"

    def __post_init__(self) -> None:
        _check_frequency("cutoff", self.cutoff)
        require_choice("on", self.on, _MARKS)
        if not 0 < self.taper <= 1:
            raise InputError(f"taper = {self.taper:g}: give a fraction above 0 and up to 1.")

    @property
    def frequency(self) -> float | None:
        """The cutoff (Hz)."""
        return self.cutoff

    def at(self, frequency: float) -> "Tukey":
        """This filter with the cutoff at `frequency` (Hz)."""
        return replace(self, cutoff=frequency)

    def spectral_filter(self, growth_model: GrowthModel) -> SpectralFilter:
        """The filter for this model."""
        stop = 2 * np.pi * _given("cutoff", self.cutoff) / growth_model.velocity.max()
        return SpectralFilter(Window(partial(ramp, zero=stop, one=(1 - self.taper) * stop), _MARKS[self.on]))


@dataclass(frozen=True)
class Filter:
    """Your own filter on the compensation.

    Args:
        function: From an array of |k| (rad/m) to the factor on the terms there.
        on: Filter "both" loss and dispersion, or the "loss" alone.
    """

    function: Callable[[Array], Array]
    on: str = "both"

    def __post_init__(self) -> None:
        require_choice("on", self.on, _MARKS)
        probe = np.geomspace(1e-4, 1e4, 64)
        factors = np.asarray(self.function(probe)) if callable(self.function) else np.empty(0)
        if factors.shape != probe.shape or np.iscomplexobj(factors) or not np.isfinite(factors).all():
            raise InputError("The filter's function must map an array of wavenumbers to as many finite, real factors.")

    def spectral_filter(self, growth_model: GrowthModel) -> SpectralFilter:
        """The filter itself."""
        return SpectralFilter(Window(self.function, _MARKS[self.on]))


@dataclass(frozen=True)
class Explicit:
    """Damp each wavenumber at the rate σ k^β (Wang et al. 2022; Li et al. 2023).

    Args:
        frequency: The reference frequency (Hz) of σ. At the default strength, growth ends there in the cell that
            needs the most damping, and earlier elsewhere. Left out, `migrate` derives it from `max_gain`.
        strength: σ, as a multiple of the value that damps twice as fast as that frequency grows.
        order: β, such as 2, 6 or 8. A higher one spares the band and cuts more sharply.
    """

    frequency: float | None = None
    strength: float = 0.5
    order: float = 6

    def __post_init__(self) -> None:
        _check_frequency("frequency", self.frequency)
        if not 0 < self.strength < np.inf:
            raise InputError(f"strength = {self.strength:g}: give a positive number, such as 0.5.")
        if not 1.5 <= self.order <= 32:
            raise InputError(f"order = {self.order:g}: give a power from 1.5 to 32, such as 2, 6 or 8.")

    def at(self, frequency: float) -> "Explicit":
        """This damping with σ referred to `frequency` (Hz)."""
        return replace(self, frequency=frequency)

    def sigma(self, growth_model: GrowthModel) -> float:
        """σ (m^β/s): one value for the whole model, the largest that any cell needs."""
        frequency = _given("frequency", self.frequency)
        k = 2 * np.pi * frequency / growth_model.velocity
        return float(np.max(2 * self.strength * growth_model.growth(frequency) / k**self.order))

    def spectral_filter(self, growth_model: GrowthModel) -> SpectralFilter:
        """The damping for this model."""
        sigma = self.sigma(growth_model)
        return SpectralFilter(damping=lambda k: sigma * k**self.order)


@dataclass(frozen=True)
class Plateau:
    """Behind the low-pass `band`, hold the rate of growth level above `frequency` (Hz, in the fastest rock).

    The dispersion is then undone over the whole band, and every frequency gets at least some of its loss back. This is
    how `migrate` keeps to `max_gain` with `gain_limit="record"`.
    """

    band: Tukey
    frequency: float

    def at(self, frequency: float) -> "Plateau":
        """This filter, level from `frequency` (Hz) on."""
        return replace(self, frequency=frequency)

    def spectral_filter(self, growth_model: GrowthModel) -> SpectralFilter:
        """The filter for this model."""
        window, corner = (
            self.band.spectral_filter(growth_model).window,
            2 * np.pi * self.frequency / growth_model.velocity.max(),
        )
        assert window
        # Dividing by the loss's own shape levels it, whatever its power of frequency.
        power = float(
            np.log2(growth_model.growth(2 * self.frequency).max() / growth_model.growth(self.frequency).max())
        )
        return SpectralFilter(
            replace(window, loss=lambda k: window.function(k) * (corner / np.maximum(k, corner)) ** power)
        )


@dataclass(frozen=True)
class TimeVariant:
    """Behind the low-pass `band`, stop undoing the loss of each wavenumber at the time when it has gained its limit.

    This is a gain-limited inverse Q filter inside the propagator. The source's run and the receivers' both go by the
    record's time, so an event gains only until it was recorded, however long the record goes on. It is how `migrate`
    keeps to `max_gain` by default.
    """

    band: Tukey
    #: The record's time (s) at which waves set out, and for how long (s) the wavelet is under way before that.
    start: float
    lead: float
    #: Rising travel times (s) from zero, and the fraction of its limit that `wavenumber` (rad/m) would gain by each.
    #: After the last, that goes on rising at the `later_rate` (1/s).
    times: tuple[float, ...]
    used: tuple[float, ...]
    later_rate: float
    wavenumber: float
    #: The power of the wavenumber to which the loss is proportional.
    power: float

    def undone(self, k: Array, travel_time: Array | float) -> Array:
        """The fraction of the loss that is undone at |k| (rad/m) after a `travel_time` (s)."""
        later = np.maximum(travel_time - self.times[-1], 0)
        used = np.interp(travel_time, self.times, self.used) + self.later_rate * later
        return fade_at_limit(np.asarray(used, k.dtype) * (k / self.wavenumber) ** self.power)

    def spectral_filter(self, growth_model: GrowthModel) -> SpectralFilter:
        """The filter for this model."""
        window = self.band.spectral_filter(growth_model).window
        assert window
        return SpectralFilter(replace(window, loss_in_time=self._at_record_time))

    def _at_record_time(self, k: Array, time: float) -> Array:
        if time < self.start - self.lead:
            return np.zeros_like(k)
        return self.undone(k, time - self.start)


Stabiliser: TypeAlias = Tukey | Filter | Explicit | Plateau | TimeVariant
