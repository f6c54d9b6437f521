"""What differential semblance and partial stack power have in common: a quadratic form over a gather's energy."""

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.gathers.angles import SlantStack
from qdevito.inversion.image.misfits.base import StartingImage, VelocityMisfit
from qdevito.inversion.image.offsets import crop_offsets, pad_offsets
from qdevito.inversion.objective import Misfit

# Columns with less than this fraction of the strongest one's energy count for less.
_FLOOR = 1e-2


class EnergyRatio(VelocityMisfit):
    """Half the mean over columns of gᵀ `form` g / gᵀg. The gather g is by offset or, with `slant`, by angle."""

    def __init__(self, start: StartingImage, form: Array, slant: SlantStack | None = None) -> None:
        super().__init__(start)
        self._form, self._slant = form, slant

    def misfit(self, image: Array) -> Misfit:
        """Its value."""
        return Misfit(float(self._ratios(self._gathers(image))[0].mean()) / 2)

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""
        gathers = self._gathers(image)
        ratios, weighted, energy = self._ratios(gathers)
        derivative = self._gain * (weighted - ratios * gathers) / (energy * ratios.size)
        return pad_offsets(derivative if self._slant is None else self._slant.adjoint(derivative), len(image) // 2)

    def _gathers(self, image: Array) -> Array:
        image = crop_offsets(image, self._offset_cells)
        return np.asarray(self._gain * (image if self._slant is None else self._slant.forward(image)))

    def _ratios(self, gathers: Array) -> tuple[Array, Array, Array]:
        """Each column's ratio, the form applied to its gather, and its energy."""
        weighted = np.tensordot(self._form, gathers, 1)
        energy = np.sum(gathers**2, axis=(0, -1), keepdims=True) + _FLOOR
        return np.sum(gathers * weighted, axis=(0, -1), keepdims=True) / energy, weighted, energy
