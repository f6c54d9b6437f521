"""A property of the model as a smooth, masked and bounded function of the optimiser's variables."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from qdevito.arrays import Array
from qdevito.imaging.engine import Parameter
from qdevito.seismic import Model


@dataclass(frozen=True, eq=False)
class Unknown:
    """The `parameter` is `start` + `scale` · `mask` · smooth(variables), within `bounds`.

    The smoother is a Gaussian of standard deviation `sigma` (cells). It averages, so bounds on the variables nearly
    always suffice, and the gradient by them stays a true gradient.
    """

    parameter: Parameter
    start: Array
    bounds: tuple[float, float]
    scale: float
    mask: Array
    sigma: tuple[float, ...]

    @property
    def limits(self) -> tuple[Array, Array]:
        """The least and greatest value of each variable."""
        return (self.bounds[0] - self.start) / self.scale, (self.bounds[1] - self.start) / self.scale

    def change(self, variables: Array) -> Array:
        """The change of the parameter, before bounds."""
        return np.asarray(self.scale * self.mask * ndimage.gaussian_filter(variables, self.sigma))

    def values(self, variables: Array) -> Array:
        """The parameter."""
        return np.asarray(np.clip(self.start + self.change(variables), *self.bounds))

    def apply(self, model: Model, variables: Array) -> Model:
        """`model` with the parameter set."""
        if self.parameter == "v":
            return model.replace(velocity=self.values(variables))
        with np.errstate(divide="ignore"):
            return model.replace(q=1 / np.abs(self.values(variables)))

    def pull_back(self, variables: Array, gradient: Array) -> Array:
        """The chain rule: a `gradient` by the parameter as one by the variables."""
        clipped = np.abs(self.start + self.change(variables) - self.values(variables)) > 1e-9 * self.scale
        return np.asarray(ndimage.gaussian_filter(self.scale * self.mask * np.where(clipped, 0, gradient), self.sigma))
