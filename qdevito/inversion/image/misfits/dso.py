"""Normalised differential semblance (Shen, Symes and Stolk 2003)."""

import numpy as np

from qdevito.inversion.image.misfits.base import StartingImage
from qdevito.inversion.image.misfits.energy_ratio import EnergyRatio


class DifferentialSemblance(EnergyRatio):
    """Half the mean square of the subsurface half-offset (m) at which a column's energy lies."""

    def __init__(self, start: StartingImage) -> None:
        offsets = start.grid.spacing[0] * np.arange(-start.offset_cells, start.offset_cells + 1)
        super().__init__(start, np.diag(offsets**2))
