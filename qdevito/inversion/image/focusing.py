"""The objectives of velocity analysis. Each is least when the image is best focused."""

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.gathers.angles import SlantStack, wavelength
from qdevito.inversion.image.layout import coverage
from qdevito.inversion.image.objective import Misfit, Objective, widened, within
from qdevito.inversion.image.weights import edge_taper
from qdevito.processing.tapers import ramp
from qdevito.seismic import Grid, Model, Survey

VELOCITY_OBJECTIVES = ("moveout", "dso", "stack", "partial-stack")
# The angles of the partial stacks, and the standard deviation of each stack's Gaussian window (degrees).
_ANGLES, _PARTIAL_WIDTH = np.arange(-40.0, 41, 4), 10.0
# Columns with less than this share of the strongest one's energy count for less.
_FLOOR = 1e-2


def gain(model: Model, survey: Survey) -> Array:
    """A factor on the image that offsets spreading, and hides the sources' footprints and the ends of the line."""
    grid, length = model.grid, wavelength(model, survey)
    below = grid.axes[-1] - survey.sources[:, -1].min()
    inside = edge_taper(grid.axes[0], coverage(survey), length).reshape(-1, *[1] * (grid.ndim - 1))
    return np.asarray(inside * ramp(below, length, 3 * length) * np.sqrt(np.abs(below)))


def objective(name: str, gain: Array, grid: Grid, offset_cells: int) -> Objective:
    """The objective `name` on half-offsets of up to `offset_cells`; `gain` gives the strongest column unit energy."""
    if name == "stack":
        return StackPower(gain)
    if name == "dso":
        return EnergyShare(
            gain, offset_cells, np.diag((grid.spacing[0] * np.arange(-offset_cells, offset_cells + 1)) ** 2)
        )
    windows = np.exp(-(((_ANGLES[:, None] - _ANGLES) / _PARTIAL_WIDTH) ** 2) / 2)
    windows /= windows.sum(axis=1).max()
    return EnergyShare(gain, offset_cells, -windows.T @ windows, SlantStack(grid, offset_cells, _ANGLES))


class StackPower:
    """Minus half the mean energy of a column at zero offset (Soubaras and Gratacos 2007)."""

    def __init__(self, gain: Array) -> None:
        self._gain = gain

    def misfit(self, image: Array) -> Misfit:
        """Its value."""
        return Misfit(-float(np.sum((self._gain * within(image, 0)) ** 2, axis=-1).mean()) / 2)

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""
        return widened(-(self._gain**2) * within(image, 0) / image[0, ..., 0].size, len(image) // 2)


class EnergyShare:
    """Half the mean over columns of gᵀ `form` g / gᵀg, where g is the column's gather, by offset or by angle.

    With h² as the form this is normalised differential semblance (Shen, Symes and Stolk 2003). With minus the power of
    stacks over neighbouring angles, it is partial stack power (Zhang and Shan 2013).
    """

    def __init__(self, gain: Array, offset_cells: int, form: Array, slant: SlantStack | None = None) -> None:
        self._gain, self._offset_cells, self._form, self._slant = gain, offset_cells, form, slant

    def misfit(self, image: Array) -> Misfit:
        """Its value."""
        return Misfit(float(self._shares(self._gathers(image))[0].mean()) / 2)

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""
        gathers = self._gathers(image)
        shares, formed, energy = self._shares(gathers)
        derivative = self._gain * (formed - shares * gathers) / (energy * shares.size)
        return widened(derivative if self._slant is None else self._slant.adjoint(derivative), len(image) // 2)

    def _gathers(self, image: Array) -> Array:
        image = within(image, self._offset_cells)
        return np.asarray(self._gain * (image if self._slant is None else self._slant.forward(image)))

    def _shares(self, gathers: Array) -> tuple[Array, Array, Array]:
        formed = np.tensordot(self._form, gathers, 1)
        energy = np.sum(gathers**2, axis=(0, -1), keepdims=True) + _FLOOR
        return np.sum(gathers * formed, axis=(0, -1), keepdims=True) / energy, formed, energy
