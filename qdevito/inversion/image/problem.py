"""One objective as a function of one unknown."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import RunError
from qdevito.imaging.engine import Engine
from qdevito.inversion.image.objective import Misfit, Objective
from qdevito.inversion.unknown import Unknown
from qdevito.seismic import Model


class Point(NamedTuple):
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
    """The `objective` of the `engine`'s image out to `offset_cells`, plus `penalties`, by `unknown` in `model`."""

    engine: Engine
    offset_cells: int
    model: Model
    unknown: Unknown
    objective: Objective
    penalties: tuple[Penalty, ...] = ()

    def evaluate(self, variables: Array, image: Array | None = None) -> Point:
        """The point at `variables`; one migration, unless its `image` is given."""
        model = self.unknown.apply(self.model, variables)
        image = self.engine.image(model, self.offset_cells) if image is None else image
        misfit = self.objective.misfit(image)
        if misfit.residuals is not None:
            values = self.unknown.values(variables)
            misfit = Misfit.of(
                misfit.residuals, *(np.sqrt(weight) * (values - target) for weight, target in self.penalties)
            )
        return Point(variables, model, image, misfit)

    def gradient(self, point: Point) -> Array:
        """The gradient by the variables."""
        gradient = self.engine.adjoint(point.model, self.unknown.parameter, self.objective.derivative(point.image))
        if not np.isfinite(gradient).all():
            raise RunError("The gradient overflowed: scale the data down, or raise the lower of q_bounds.")
        for weight, target in self.penalties:
            gradient = gradient + weight * (self.unknown.values(point.variables) - target)
        return self.unknown.pull_back(point.variables, gradient)
