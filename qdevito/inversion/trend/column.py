"""The model as one column of flat layers."""

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic import Model, Survey

_WATER = (1450.0, 1550.0)


class Column:
    """The model's slowness, averaged beneath the stations, at each of its `depths` (m)."""

    def __init__(self, model: Model, survey: Survey) -> None:
        grid = model.grid
        cells = grid.to_cells(np.concatenate([survey.sources, *survey.receivers[:: 1 + len(survey) // 200]]))[:, :-1]
        first = np.clip(np.floor(cells.min(axis=0)).astype(int), 0, np.array(grid.shape[:-1]) - 1)
        beneath = tuple(
            slice(low, max(low, high) + 1) for low, high in zip(first, cells.max(axis=0).astype(int), strict=True)
        )
        self.depths = np.asarray(grid.axes[-1], np.float64)
        self.slowness = (1 / model.velocity[beneath]).reshape(-1, grid.shape[-1]).mean(axis=0, dtype=np.float64)
        #: On the model's grid, the cells of a sea that ends inside the model.
        self.water = _water(model.velocity)
        #: The depth (m) of the deepest sea floor beneath the stations, or else of the model's top.
        self.sea_floor = float(self.depths[self.water[beneath].sum(axis=-1).max()])

    def time(self, depths: Array | float) -> Array:
        """The vertical one-way time (s) from the model's top to `depths` (m)."""
        return np.asarray(np.interp(depths, self.depths, self._integral(self.slowness)))

    def depth(self, times: Array | float) -> Array:
        """The inverse of `time`."""
        return np.asarray(np.interp(times, self._integral(self.slowness), self.depths))

    def rms_velocity(self, top: float, depths: Array) -> Array:
        """The RMS velocity (m/s) from the depth `top` down to `depths` (m)."""
        squares = self._integral(1 / self.slowness)
        total = np.interp(depths, self.depths, squares) - np.interp(top, self.depths, squares)
        return np.asarray(np.sqrt(total / (self.time(depths) - self.time(top))))

    def times_in_cells(self, top: float, bottom: float) -> Array:
        """The vertical time (s) that the path from `top` to `bottom` (m) spends between each two of `depths`."""
        return np.diff(self.time(np.clip(self.depths, top, bottom)))

    def _integral(self, values: Array) -> Array:
        return np.concatenate([[0.0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(self.depths))])


def _water(velocity: Array) -> Array:
    like_water = (velocity >= _WATER[0]) & (velocity <= _WATER[1]) & (np.abs(velocity / velocity[..., :1] - 1) < 0.01)
    water = np.logical_and.accumulate(like_water, axis=-1)
    return np.asarray(water & ~water[..., -1:])
