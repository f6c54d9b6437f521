"""The protocol between the physics and the optimisers: a value, and its gradient."""

from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from qdevito.arrays import Array


class Misfit(NamedTuple):
    """The `value` of an objective and, if it is half a sum of squares, the `residuals` that are squared.

    A line search that is given residuals takes a Gauss–Newton step; otherwise it fits a parabola.
    """

    value: float
    residuals: Array | None = None

    @classmethod
    def of(cls, *residuals: Array) -> "Misfit":
        """Half the sum of the squares of all `residuals`."""
        joined = np.concatenate([part.ravel() for part in residuals])
        return cls(float(joined @ joined / 2), joined)

    def plus(self, *residuals: Array) -> "Misfit":
        """This misfit, plus half the sum of the squares of further `residuals`, such as those of a penalty."""
        if self.residuals is None:
            return Misfit(self.value + sum(Misfit.of(part).value for part in residuals))
        return Misfit.of(self.residuals, *residuals)


class Point(Protocol):
    """An objective evaluated somewhere. It may also hold what the gradient there needs, such as an image."""

    @property
    def variables(self) -> Array:
        """Where it was evaluated."""

    @property
    def misfit(self) -> Misfit:
        """The value there."""


PointT = TypeVar("PointT", bound=Point)


class Objective(Protocol[PointT]):
    """A smooth function of an array of variables, of any shape. This is all that an optimiser knows of the physics.

    The value and the gradient are separate calls, since a line search needs only the value.
    """

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and greatest value of each variable."""

    def evaluate(self, variables: Array) -> PointT:
        """The value at `variables`."""

    def gradient(self, point: PointT) -> Array:
        """The gradient by the variables at a `point` that `evaluate` returned, as a new array."""

    def step_length(self, step: Array) -> float:
        """A norm of a `step` in the variables: 1 changes the model by as much as is expected of the whole inversion."""
