"""Injecting sources and recording at receivers, on the levels of the grid."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, sparse

from qdevito.arrays import Array
from qdevito.oneway.scheme import Scheme
from qdevito.oneway.window import Window
from qdevito.processing.tapers import SINC_RADIUS, ramp, windowed_sinc


class Stations:
    """The points of several fields, one array in `spreads` for each; a point belongs to its nearest level.

    Spectra here run backwards in time, as in migration. Modelling uses their conjugates.
    """

    def __init__(self, scheme: Scheme, window: Window, spreads: Sequence[Array] | Array) -> None:
        self._scheme, self._window, self._fields = scheme, window, len(spreads)
        grid, points = window.grid, np.concatenate(spreads)
        depths = points[:, -1] - grid.origin[-1]
        levels, self._slots = np.unique(np.rint(depths / grid.spacing[-1]).astype(int), return_inverse=True)
        self.levels: list[int] = levels.tolist()
        # The mean depth at each level is honoured at every angle, and what is left of it for vertical waves.
        self._depths = np.bincount(self._slots, depths) / np.bincount(self._slots)
        slowness = 1 / scheme.model.velocity[window.columns][..., levels].reshape(-1, len(levels)).astype(np.float64)
        self._slowness = np.median(slowness, axis=0)
        self._statics = (depths - self._depths[self._slots]) * self._slowness[self._slots]
        fields = np.repeat(np.arange(len(spreads)), [len(spread) for spread in spreads])
        cells, weights = _sinc(window.cells(points), window.sizes)
        rows = cells + ((self._slots * len(spreads) + fields) * window.points)[:, None]
        self._matrix = sparse.csc_array(
            (weights.ravel().astype(scheme.dtype), rows.ravel(), np.arange(0, rows.size + 1, rows.shape[1])),
            shape=(len(levels) * len(spreads) * window.points, len(points)),
        )

    def inject(self, spectra: Array, frequencies: Array, monopole: bool = False) -> dict[int, Array]:
        """By level, the fields (fields, frequencies, points) of `spectra` (points, frequencies).

        A `monopole` has the spectrum and the radiation pattern of the wave equation's Green function.
        """
        shifted: Array = np.ascontiguousarray(spectra * self._shift(frequencies), self._scheme.complex_dtype)
        spread = (self._matrix @ shifted.view(self._scheme.dtype)).view(shifted.dtype)
        fields = spread.reshape(len(self.levels), self._fields, -1, len(frequencies)).swapaxes(2, 3)
        return dict(zip(self.levels, self._filtered(fields, self._pattern(frequencies, monopole)), strict=True))

    def record(self, fields: Array, frequencies: Array) -> Array:
        """The adjoint of `inject`, for `fields` (levels, fields, frequencies, points)."""
        filtered = self._filtered(fields, self._pattern(frequencies, False).conj())
        return np.asarray(
            self._matrix.T @ filtered.swapaxes(2, 3).reshape(-1, len(frequencies)) * self._shift(-frequencies)
        )

    def _shift(self, frequencies: Array) -> Array | float:
        return (
            np.exp(-2j * np.pi * np.outer(self._statics, frequencies)) if np.abs(self._statics).max() > 1e-12 else 1.0
        )

    def _pattern(self, frequencies: Array, monopole: bool) -> Array:
        """The factor (levels, frequencies, points) on each plane wave."""
        scheme, depths = self._scheme, self._depths[:, None, None]
        wavenumber = 2 * np.pi * np.outer(self._slowness, frequencies)[..., None]
        angle = np.arcsin(np.minimum(1, np.sqrt(self._window.wavenumbers_squared) / wavenumber))
        vertical = wavenumber * np.cos(angle)
        # Grazing waves would wrap round the lateral transform, and gain the most from compensation.
        taper = ramp(angle / np.radians(scheme.max_angle), 1, 0.75)
        level_depths = np.array(self.levels)[:, None, None] * self._window.grid.spacing[-1]
        pattern: Array = taper * np.exp(-1j * vertical * (depths - level_depths))
        if scheme.free_surface:
            pattern *= 1 - np.exp(2j * vertical * depths)
        return pattern / (-2j * np.where(taper > 0, vertical, 1)) if monopole else pattern

    def _filtered(self, fields: Array, pattern: Array) -> Array:
        sizes = self._window.sizes
        axes = range(-len(sizes), 0)
        spectra = fft.fftn(fields.reshape(*fields.shape[:-1], *sizes), axes=axes)
        spectra *= pattern.reshape(len(pattern), 1, -1, *sizes).astype(spectra.dtype)
        return np.reshape(fft.ifftn(spectra, axes=axes, overwrite_x=True), fields.shape)


def _sinc(cells: Array, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The flat indices and the weights (points, taps) that interpolate a level at fractional `cells`."""
    indices, weights = np.zeros((len(cells), 1), int), np.ones((len(cells), 1))
    for position, size in zip(cells.T, sizes, strict=True):
        on_grid = np.abs(position - np.rint(position)).max() < 1e-6
        around = np.arange(1 - SINC_RADIUS, SINC_RADIUS + 1)
        taps = np.rint(position)[:, None] if on_grid else np.floor(position)[:, None] + around
        indices = (indices[:, :, None] * size + taps.astype(int)[:, None] % size).reshape(len(cells), -1)
        weights = (weights[:, :, None] * windowed_sinc(taps - position[:, None])[:, None]).reshape(len(cells), -1)
    return indices, weights
