"""Partial stack power (Zhang and Shan 2013)."""

import numpy as np

from qdevito.imaging.gathers.angles import SlantStack
from qdevito.inversion.image.misfits.base import StartingImage
from qdevito.inversion.image.misfits.energy_ratio import EnergyRatio

# The angles of the partial stacks, and the standard deviation of each stack's Gaussian window (degrees).
_ANGLES, _WIDTH = np.arange(-40.0, 41, 4), 10.0


class PartialStackPower(EnergyRatio):
    """Minus half the power of stacks over neighbouring angles, as a fraction of each gather's energy."""

    def __init__(self, start: StartingImage) -> None:
        windows = np.exp(-(((_ANGLES[:, None] - _ANGLES) / _WIDTH) ** 2) / 2)
        windows /= windows.sum(axis=1).max()
        super().__init__(start, -windows.T @ windows, SlantStack(start.grid, start.offset_cells, _ANGLES))
