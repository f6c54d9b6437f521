"""Checks on the options of an inversion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic import Grid
from qdevito.seismic.unlabelling import on_grid


def fractions(key: str, values: ArrayLike | None, grid: Grid) -> Array:
    """A field on `grid` with values from 0 to 1, not all zero; None is 1 everywhere."""
    if values is None:
        return np.ones(grid.shape)
    array = np.asarray(on_grid(key, values, grid), np.float64)
    if array.shape != grid.shape:
        raise InputError(f"{key} has shape {array.shape}, but the model has {grid.shape}: give it on the model's grid.")
    if not (array.min() >= 0 and 0 < array.max() <= 1):
        raise InputError(f"{key} runs from {array.min():g} to {array.max():g}: give values from 0 to 1, not all zero.")
    return array


def interval(key: str, values: Sequence[float], unit: str) -> tuple[float, float]:
    """Two positive numbers, the lower first."""
    if np.shape(values) != (2,) or not 0 < values[0] < values[1]:
        raise InputError(f"{key} = {values}: give [low, high] {unit}, both positive.")
    return float(values[0]), float(values[1])


def refuse_unused(reason: str, **options: Any) -> None:
    """Refuse any of `options` that is set, since it would have no effect."""
    given = [key for key, value in options.items() if value is not None]
    if given:
        raise InputError(
            f"{', '.join(given)} would have no effect {reason}: leave {'them' if given[1:] else 'it'} out."
        )
