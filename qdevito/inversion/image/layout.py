"""Where and how attenuation is measured: all that is chosen, and checked, before anything is migrated."""

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, warn
from qdevito.imaging.gathers.angles import SlantStack, max_offset_cells, wavelength
from qdevito.inversion.checks import fractions, interval, refuse_unused
from qdevito.inversion.image.offsets import crop_offsets, pad_offsets
from qdevito.inversion.image.options import REFERENCES, MeasureOptions
from qdevito.inversion.image.spectra import tapers
from qdevito.seismic import Model, Survey
from qdevito.seismic.image import Setting

_WINDOW_WAVELENGTHS = 6
_ANGLE_STEP = 10.0
# The fractions of the wavelet's peak amplitude at which the default band, and a given band, must end.
_BAND_LEVEL, _USABLE_LEVEL = 0.26, 0.1


class Layout:
    """The angles, windows, references and widest band that `options` give on `model` and `survey`."""

    def __init__(self, options: MeasureOptions, model: Model, survey: Survey) -> None:
        self.options, self.grid, self.wavelength = options, model.grid, wavelength(model, survey)
        self.settings: dict[str, Setting] = {}
        self.weights = fractions("weights", options.weights, self.grid)
        self.coverage = coverage(survey)
        self._choose_angles(model, survey)
        self._choose_windows(survey)
        self._choose_references()
        self._choose_band(model, survey)

    def gathers(self, image: Array) -> Array:
        """The traces to measure (angles, x, [y,] z), from an extended image of this `offset_cells` or more."""
        inside = crop_offsets(image, self.offset_cells)
        return inside if self._slant is None else self._slant.forward(inside)

    def to_offsets(self, gathers: Array, offset_cells: int) -> Array:
        """The transpose of `gathers`, for an image of `offset_cells`."""
        return pad_offsets(gathers if self._slant is None else self._slant.adjoint(gathers), offset_cells)

    def _choose_angles(self, model: Model, survey: Survey) -> None:
        largest, prestack = self.options.max_angle, self.options.prestack
        self.angles, self.offset_cells, self._slant = np.zeros(1), max_offset_cells(model, survey, None), None
        if largest == 90 and not prestack:
            self.offset_cells = 0
        elif not _ANGLE_STEP <= largest <= 70:
            raise InputError(f"max_angle = {largest:g}: give 10 to 70 degrees, or 90 for a stack of every angle.")
        elif prestack:
            self.angles = _ANGLE_STEP * np.arange(-(largest // _ANGLE_STEP), largest // _ANGLE_STEP + 1)
            self._slant = SlantStack(self.grid, self.offset_cells, self.angles)
        else:
            # A stack of every angle is stretched most where the offsets are longest, which would be read as loss.
            angles = np.linspace(-largest, largest, 41)
            self._slant = SlantStack(self.grid, self.offset_cells, angles, np.cos(np.pi / 2 * angles / largest) ** 2)

    def _choose_windows(self, survey: Survey) -> None:
        grid, options, depths = self.grid, self.options, self.grid.axes[-1]
        height, shortest = float(np.ptp(depths)), max(8 * grid.spacing[-1], self.wavelength)
        self.window = (
            min(_WINDOW_WAVELENGTHS * self.wavelength, height / 2) if options.window is None else options.window
        )
        if self.window > height:
            raise InputError(
                f"window = {self.window:g} m is longer than the model, which is {height:g} m deep: shorten it."
            )
        if not self.window >= shortest:
            raise InputError(
                f"window = {self.window:g} m cannot resolve a spectrum: it needs {shortest:.0f} m, a wavelength and "
                "eight cells or more. Give a longer window, or a deeper model."
            )
        self.centres = np.arange(depths[0] + self.window / 2, depths[-1] - self.window / 4, self.window / 8)
        self.tapers = tapers(depths, self.centres, self.window)
        gaps = np.diff(np.unique(np.rint(grid.to_cells(survey.sources)[:, 0]))) * grid.spacing[0]
        self.width = (
            max(self.wavelength, float(np.median(gaps)) if len(gaps) else 0) if options.width is None else options.width
        )
        if not 0 <= self.width <= np.ptp(grid.axes[0]):
            raise InputError(
                f"width = {self.width:g} m: give from 0 to the model's length, {np.ptp(grid.axes[0]):g} m."
            )
        self.traces = tuple(2 * int(self.width / step / 2) + 1 for step in grid.spacing[:-1])
        self.settings["window"] = Setting(self.window, _why(options.window, "six wavelengths, or half the model"))
        self.settings["width"] = Setting(self.width, _why(options.width, "a wavelength, or the shot spacing"))

    def _choose_references(self) -> None:
        """Set `columns`, the index of each reference, and `nearest`, the one that serves each x."""
        options, x = self.options, self.grid.axes[0]
        self.columns = self.nearest = np.zeros(0, int)
        if isinstance(options.reference, Model):
            if options.reference.grid != self.grid:
                raise InputError(f"The reference model lies on {options.reference.grid}: give it on {self.grid}.")
        else:
            require_choice("reference", options.reference, REFERENCES)
        if options.reference == "near-angle" and not options.prestack:
            raise InputError('reference = "near-angle" compares angles: set prestack = true.')
        if options.reference != "position":
            return refuse_unused('unless reference = "position"', reference_x=options.reference_x)
        if options.reference_x is None or not np.size(options.reference_x):
            raise InputError("Q is measured against a reference: give reference_x, a position (m) free of anomalies.")
        positions = np.ravel(options.reference_x).astype(float)
        for position in positions:
            if not x[0] <= position <= x[-1]:
                raise InputError(
                    f"reference_x = {position:g} m lies outside the image: give {x[0]:.8g} to {x[-1]:.8g} m."
                )
            if not self.coverage[0] <= position <= self.coverage[1]:
                raise InputError(
                    f"reference_x = {position:g} m lies in a dead zone: the survey's midpoints span only "
                    f"{self.coverage[0]:.10g} to {self.coverage[1]:.10g} m. Choose a position well inside them."
                )
            if min(position - self.coverage[0], self.coverage[1] - position) < 1.5 * self.wavelength:
                warn(f"reference_x = {position:g} m is so near the end of the survey that Q may come out too low.")
        self.columns = np.abs(x[:, None] - positions).argmin(axis=0)
        self.nearest = self.columns[np.abs(x[:, None] - positions).argmin(axis=1)]

    def _choose_band(self, model: Model, survey: Survey) -> None:
        """Set `widest`, the limits within which the data choose a band, and `band`: the one asked for, or `widest`."""
        aliased = min(0.5 / survey.sample_interval, float(model.velocity.min()) / (4 * self.grid.spacing[-1]))
        low, high = survey.wavelet.band(_BAND_LEVEL)
        self.band = self.widest = (low, min(high, 0.95 * aliased))
        if self.options.band is None:
            if self.band[1] < survey.wavelet.peak_frequency:
                raise InputError(
                    f"A depth step of {self.grid.spacing[-1]:g} m aliases the image above {aliased:.3g} Hz, short of "
                    "the wavelet's peak: use a finer grid, or give band."
                )
            return
        self.band, usable = interval("band", self.options.band, "in Hz"), survey.wavelet.band(_USABLE_LEVEL)
        if self.band[0] < usable[0] / 2 or self.band[1] > usable[1] or self.band[1] < usable[0]:
            raise InputError(
                f"band = {list(self.band)} Hz reaches where there is no energy: the wavelet spans {usable[0]:.3g} to "
                f"{usable[1]:.3g} Hz. Choose a band within that."
            )
        if self.band[1] > aliased:
            raise InputError(
                f"band = {list(self.band)} Hz: the image is aliased above {aliased:.3g} Hz. Lower its top."
            )


def coverage(survey: Survey) -> tuple[float, float]:
    """The least and greatest x (m) of a midpoint."""
    midpoints = [
        (source[0] + end) / 2
        for source, spread in zip(survey.sources, survey.receivers, strict=True)
        for end in (spread[:, 0].min(), spread[:, 0].max())
    ]
    return float(min(midpoints)), float(max(midpoints))


def _why(given: float | None, default: str) -> str:
    return default if given is None else "as given"
