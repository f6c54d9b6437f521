"""A depth image."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.seismic.grid import Grid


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
