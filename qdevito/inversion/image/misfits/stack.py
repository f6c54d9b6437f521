"""Stack power (Soubaras and Gratacos 2007)."""

import numpy as np

from qdevito.arrays import Array
from qdevito.inversion.image.misfits.base import VelocityMisfit
from qdevito.inversion.image.offsets import crop_offsets, pad_offsets
from qdevito.inversion.objective import Misfit


class StackPower(VelocityMisfit):
    """Minus half the mean energy of a column at zero subsurface offset."""

    extended = False

    def misfit(self, image: Array) -> Misfit:
        """Its value."""
        return Misfit(-float(np.sum((self._gain * crop_offsets(image, 0)) ** 2, axis=-1).mean()) / 2)

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""
        return pad_offsets(-(self._gain**2) * crop_offsets(image, 0) / image[0, ..., 0].size, len(image) // 2)
