"""Cropping and padding an extended image (offsets, x, [y,] z) in subsurface offset."""

import numpy as np

from qdevito.arrays import Array


def crop_offsets(image: Array, offset_cells: int) -> Array:
    """The half-offsets of up to `offset_cells` of an extended image."""
    return image[len(image) // 2 - offset_cells :][: 2 * offset_cells + 1]


def pad_offsets(image: Array, offset_cells: int) -> Array:
    """An extended image padded with zeros out to `offset_cells`: the transpose of `crop_offsets`."""
    return np.pad(image, [(offset_cells - len(image) // 2,) * 2] + [(0, 0)] * (image.ndim - 1))
