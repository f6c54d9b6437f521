"""The attenuation measure ρ of Shen (2016), and its derivative by the image."""

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.inversion.image import weights
from qdevito.inversion.image.dips import structure
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.spectra import Spectra, image_times
from qdevito.inversion.objective import Misfit
from qdevito.seismic import Model
from qdevito.seismic.image import Setting

# The band ends where the reference's amplitude falls to this fraction of its peak.
_BAND_LEVEL = 0.02
# A band that was asked for must reach this fraction somewhere.
_EMPTY_BAND = 0.05
# The smallest spectral tilt that can be resolved: a change of log amplitude from one end of the band to the other.
_SMALLEST_TILT = 0.25
_POWER_FLOOR = 1e-6
_STEEPEST_DIP = 60.0


class Measure:
    """ρ (m) in every window: the slope, against wavenumber, of the log of its spectrum over its reference's.

    Dips, gain, band and weights are taken from the extended `image` of `model` and then frozen, so that ρ is a smooth
    function of any later image. `known` is the image of the layout's reference model, if it has one. The objective is
    ½ Σ weights · ρ², with weights that add up to 1. Unless `exact`, its derivative is Shen's approximation.
    """

    def __init__(
        self,
        layout: Layout,
        model: Model,
        image: Array,
        known: Array | None = None,
        band: tuple[float, ...] | None = None,
        exact: bool = True,
    ) -> None:
        self.layout, self._exact, grid = layout, exact, layout.grid
        gathers = layout.gathers(image)
        stack = gathers.sum(axis=0)
        cos_dip, continuity = structure(stack, grid, layout.wavelength)
        cos_dip = (
            np.maximum(cos_dip, np.cos(np.radians(_STEEPEST_DIP))) if layout.options.dip_correction else np.ones(1)
        )
        self._gain = weights.balance(stack, continuity, layout)
        self._times = image_times(model.velocity, cos_dip, grid.spacing[-1], layout.angles)
        self._duration = 2 * layout.window * float(np.mean(1 / model.velocity))
        #: The velocity (m/s) at which frequency is stated as wavenumber: Δt* = 4ρ / velocity.
        self.velocity = float(1 / np.mean(1 / model.velocity[layout.columns if len(layout.columns) else ...]))
        self.band = band or self._pick_band(gathers)
        self._spectra = self._spectra_between(*self.band)
        power = self._spectra.power(self._gain * gathers)
        self._floor = _POWER_FLOOR * power.max()
        self._reference_log_amplitude = None if known is None else self._log_amplitude(layout.gathers(known))
        live = weights.signal_weight(power, layout) * weights.centring_weight(self._gain * gathers, layout)
        self._require_live_references(live)
        log_ratio = self._relative(np.log(power + self._floor) / 2)
        #: The weight of each window (angles, x, [y,] centres), from 0 to 1.
        self.weights = (
            live * (live if known is not None else self._at_references(live)) * weights.linearity_weight(log_ratio)
        )
        if not self.weights.any():
            raise InputError("No window holds a reflection, with another at its reference: check the mute and weights.")
        self._normalised_weights = self.weights / self.weights.sum()
        #: Whether no column of the first image tilts more than acquisition and migration do by themselves.
        self.is_flat = self._largest_tilt(log_ratio, live) < _SMALLEST_TILT

    @property
    def settings(self) -> dict[str, Setting]:
        """The window and the band."""
        reason = "where the reference has energy" if self.layout.options.band is None else "as given"
        return self.layout.settings | {"band": Setting([float(end) for end in self.band], reason)}

    def rho(self, image: Array) -> Array:
        """ρ (m; angles, x, [y,] centres): negative where the image is under-compensated."""
        return self._rho(self._log_amplitude(self.layout.gathers(image)))

    def misfit(self, image: Array) -> Misfit:
        """The objective and its residuals."""
        return Misfit.of(np.sqrt(self._normalised_weights) * self.rho(image))

    def derivative(self, image: Array) -> Array:
        """The derivative of the objective by the extended image, which is the adjoint source."""
        spectra, gathers = self._spectra, self._gain * self.layout.gathers(image)
        power = spectra.power(gathers) + self._floor
        by_t_star = self._normalised_weights * self._rho(np.log(power) / 2) * self.velocity / 4
        if self._exact:
            by_log = np.multiply.outer(spectra.regression, by_t_star - self._to_references(by_t_star))
        else:  # The intercept and the reference are held fixed.
            by_log = np.multiply.outer(1 / (np.pi * spectra.frequencies * len(power)), by_t_star)
        return self.layout.to_offsets(self._gain * spectra.adjoint(gathers, by_log / (2 * power)), len(image) // 2)

    def _largest_tilt(self, log_ratio: Array, live: Array) -> float:
        t_star, live_columns = np.tensordot(self._spectra.regression, log_ratio, 1), live.sum(axis=(0, -1))
        means = np.sum(self.weights * t_star, axis=(0, -1)) / np.maximum(self.weights.sum(axis=(0, -1)), 1e-30)
        column_weights = np.minimum(1, live_columns / np.median(live_columns[live_columns > 0])) ** 2
        return float(np.pi * (self.band[1] - self.band[0]) * np.abs(means * column_weights).max())

    def _spectra_between(self, low: float, high: float) -> Spectra:
        # A window resolves frequencies 1 / duration apart, and its notches need twice that sampling.
        count = max(16, int(2 * (high - low) * self._duration))
        return Spectra(self._times, self.layout.tapers, np.linspace(low, high, count), self.layout.traces)

    def _log_amplitude(self, gathers: Array) -> Array:
        return np.asarray(np.log(self._spectra.power(self._gain * gathers) + self._floor) / 2)

    def _rho(self, log_amplitude: Array) -> Array:
        return np.asarray(np.tensordot(self._spectra.regression, self._relative(log_amplitude), 1) * self.velocity / 4)

    def _relative(self, log_amplitude: Array) -> Array:
        if self._reference_log_amplitude is not None:
            return np.asarray(log_amplitude - self._reference_log_amplitude)
        return np.array([windows - self._at_references(windows) for windows in log_amplitude])

    def _at_references(self, windows: Array) -> Array:
        """The value at each window's reference."""
        return windows[:, self.layout.nearest] if len(self.layout.columns) else windows[len(windows) // 2][None]

    def _to_references(self, windows: Array) -> Array:
        """The transpose of `_at_references`."""
        total = np.zeros_like(windows)
        if len(self.layout.columns):
            np.add.at(total.swapaxes(0, 1), self.layout.nearest, windows.swapaxes(0, 1))
        elif self._reference_log_amplitude is None:
            total[len(windows) // 2] = windows.sum(axis=0)
        return total

    def _pick_band(self, gathers: Array) -> tuple[float, float]:
        layout, (low, high) = self.layout, self.layout.band
        given = layout.options.band is not None
        spectra = self._spectra_between(min(low, layout.widest[0]), max(high, layout.widest[1]))
        power = spectra.power(self._gain * gathers)
        power = power[:, :, layout.columns] if len(layout.columns) else power
        frequencies = spectra.frequencies
        amplitude = np.sqrt(ndimage.gaussian_filter1d(power.reshape(len(power), -1).sum(axis=1), 1.0, mode="nearest"))
        if given:
            if np.interp(np.linspace(low, high), frequencies, amplitude).max() < _EMPTY_BAND * amplitude.max():
                raise InputError(
                    f"band = {[low, high]} Hz holds no energy in the image, whose spectrum peaks at "
                    f"{frequencies[amplitude.argmax()]:.3g} Hz: choose a band around that, or leave band out."
                )
            return low, high
        strong = frequencies[amplitude >= _BAND_LEVEL * amplitude.max()]
        return float(strong[0]), float(strong[-1])

    def _require_live_references(self, live: Array) -> None:
        for column in self.layout.columns:
            if live[:, column].max() < 0.05:
                x = self.layout.grid.axes[0]
                best = x[
                    live.sum(axis=(0, *range(2, live.ndim))) > 0.5 * live.sum(axis=(0, *range(2, live.ndim))).max()
                ]
                hint = f" The image is live from {best[0]:.10g} to {best[-1]:.10g} m." if len(best) else ""
                raise InputError(
                    f"reference_x = {x[column]:.10g} m lies in a dead zone: no window there holds continuous "
                    f"reflections of any weight, so choose another position.{hint}"
                )
