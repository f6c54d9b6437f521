"""A misfit of the migrated image as an `Objective`: a function of the variables of one unknown."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import RunError
from qdevito.imaging.engine import Engine
from qdevito.inversion.image.misfits.base import ImageMisfit
from qdevito.inversion.objective import Misfit
from qdevito.inversion.unknown import Unknown
from qdevito.seismic import Model


class ImagePoint(NamedTuple):
    """The optimiser's `variables`, with their `model`, its extended `image` and its `misfit`."""

    variables: Array
    model: Model
    image: Array
    misfit: Misfit


class Penalty(NamedTuple):
    """½ Σ `weight` · (parameter − `target`)²."""

    weight: float | Array
    target: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """The `image_misfit` of the `engine`'s image out to `offset_cells`, plus `penalties`, by `unknown` in `model`."""

    engine: Engine
    offset_cells: int
    model: Model
    unknown: Unknown
    image_misfit: ImageMisfit
    penalties: tuple[Penalty, ...] = ()

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of each variable."""
        return self.unknown.limits

    def evaluate(self, variables: Array, image: Array | None = None) -> ImagePoint:
        """The point at `variables`; one migration, unless its `image` is given."""
        model = self.unknown.apply(self.model, variables)
        image = self.engine.image(model, self.offset_cells) if image is None else image
        values = self.unknown.values(variables)
        penalties = [np.sqrt(weight) * (values - target) for weight, target in self.penalties]
        return ImagePoint(variables, model, image, self.image_misfit.misfit(image).plus(*penalties))

    def gradient(self, point: ImagePoint) -> Array:
        """The gradient by the variables."""
        by_image = self.image_misfit.derivative(point.image)
        gradient = self.engine.adjoint(point.model, self.unknown.parameter, by_image)
        if not np.isfinite(gradient).all():
            raise RunError("The gradient overflowed: scale the data down, or raise the lower of q_bounds.")
        for weight, target in self.penalties:
            gradient = gradient + weight * (self.unknown.values(point.variables) - target)
        return self.unknown.pull_back(point.variables, gradient)

    def step_length(self, step: Array) -> float:
        """The largest change that `step` makes to the parameter, as a fraction of the unknown's scale."""
        return float(np.abs(self.unknown.change(step)).max() / self.unknown.scale)
