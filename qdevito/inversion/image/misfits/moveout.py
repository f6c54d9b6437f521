"""Residual moveout: the part of differential semblance that a wrong velocity can cause."""

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.generator.ir.stencils import derivative
from qdevito.imaging.gathers.angles import SlantStack
from qdevito.inversion.image.misfits.base import StartingImage, VelocityMisfit
from qdevito.inversion.image.offsets import crop_offsets, pad_offsets
from qdevito.inversion.objective import Misfit
from qdevito.processing.tapers import ramp

_STEP = 5.0
_ANGLES = np.arange(-40, 41, _STEP)
_ENERGY_FLOOR = 1e-4


class Moveout(VelocityMisfit):
    """Half the mean square of the slope of events in angle gathers, per radian and as a fraction of their depth.

    That is about the relative error of the velocity above them. Unlike a difference of traces, it cannot be lowered
    by evening out amplitudes or widening the range of angles.
    """

    # This shrinks a uniform change of velocity by 3 %, so that what the data do not see stays as it was.
    damping = 0.03

    def __init__(self, start: StartingImage) -> None:
        super().__init__(start)
        image, grid, wavelength = start.image, start.grid, start.wavelength
        self._slant = SlantStack(grid, self._offset_cells, _ANGLES)
        self._stencil = derivative(0, 1, 4).weights / grid.spacing[-1]
        self._sigma = [0, *(wavelength / 2 / step for step in grid.spacing)]
        energy = self._smooth(self._traces(image)[1] ** 2)
        self._floor = _ENERGY_FLOOR * energy.max()
        illuminated = ramp(np.sqrt(energy / (energy.max(axis=0) + self._floor)), 0.5, 0.8)
        # Where illumination ends, the edge of the aperture bends events by itself.
        illuminated = ndimage.minimum_filter1d(illuminated, 3, axis=0, mode="nearest")
        weights = illuminated * ramp(np.sqrt(energy / energy.max()), 0.05, 0.5)
        depths = np.maximum(grid.axes[-1] - grid.origin[-1], wavelength)
        self._scale = np.sqrt(weights / max(weights.sum(), 1)) / (np.radians(_STEP) * depths)

    def misfit(self, image: Array) -> Misfit:
        """Its value and residuals."""
        return Misfit.of(self._scale * self._shifts(*self._traces(image))[0])

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""
        across, down = self._traces(image)
        shifts, energy = self._shifts(across, down)
        by_shifts = self._scale**2 * shifts / energy
        by_product = self._smooth(by_shifts)
        by_down = by_product * across - 2 * self._smooth(by_shifts * shifts) * down
        by_across, by_sum = by_product * down, -self._down(by_down) / 2
        by_gathers = np.zeros((len(_ANGLES), *down.shape[1:]))
        by_gathers[1:] += by_sum + by_across
        by_gathers[:-1] += by_sum - by_across
        return pad_offsets(self._slant.adjoint(self._gain * by_gathers), len(image) // 2)

    def _traces(self, image: Array) -> tuple[Array, Array]:
        """Between neighbouring angles: the difference of their traces, and the depth derivative of their mean."""
        gathers = self._gain * self._slant.forward(crop_offsets(image, self._offset_cells))
        return np.diff(gathers, axis=0), self._down(gathers[1:] + gathers[:-1]) / 2

    def _shifts(self, across: Array, down: Array) -> tuple[Array, Array]:
        """The local shift in depth (m) that best turns one into the other, and the energy behind it."""
        energy = self._smooth(down**2) + self._floor
        return self._smooth(across * down) / energy, energy

    def _down(self, traces: Array) -> Array:
        return np.asarray(ndimage.correlate1d(traces, self._stencil, mode="constant"))

    def _smooth(self, values: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(values, self._sigma, mode="constant", truncate=3))
