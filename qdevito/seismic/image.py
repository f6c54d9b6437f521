"""A depth image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic.grid import Grid
from qdevito.seismic.labels import on_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray


class Setting(NamedTuple):
    """A value that a run used (a number, text or a list of them, in SI units), and why."""

    value: Any
    reason: str


@dataclass(frozen=True, eq=False)
class Image:
    """`values` on a `grid`, with the `settings` that made them; `numpy.asarray(image)` gives the values.

    An iterative method leaves its `objective` at the start and after each iteration.
    """

    values: Array
    grid: Grid
    settings: Mapping[str, Setting] = field(default_factory=dict)
    objective: tuple[float, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)

    def plot(self, *, title: str = "", clip: float = 99.5, through: Sequence[float] | None = None) -> "Figure":
        """The section, saturated at the `clip` percentile; in 3D, three slices `through` a point (m).

        `qdevito.plot.images` draws several images on one scale.
        """
        from qdevito import plot

        return plot.images(self.values, self.grid.axes, title=title, clip=clip, through=through)

    def to_xarray(self) -> "DataArray":
        """The values with their coordinates x, [y,] z in metres."""
        return on_axes(self.values, self.grid.axes, "image")
