"""The optimisers on an objective that holds no physics: bounded linear least squares."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

from qdevito.inversion.objective import Misfit
from qdevito.inversion.optimisers import OPTIMISERS


class LeastSquares:
    bounds = (np.full((2, 3), -0.5), np.full((2, 3), 0.5))

    def __init__(self, seed, gives_residuals):
        rng = np.random.default_rng(seed)
        self.matrix, self.gives_residuals = rng.standard_normal((30, 6)), gives_residuals
        self.data = self.matrix @ np.linspace(-0.9, 0.9, 6) + 0.1 * rng.standard_normal(30)

    def evaluate(self, variables):
        residuals = self.matrix @ variables.ravel() - self.data
        misfit = Misfit.of(residuals) if self.gives_residuals else Misfit(Misfit.of(residuals).value)
        return SimpleNamespace(variables=variables, misfit=misfit, residuals=residuals)

    def gradient(self, point):
        return (self.matrix.T @ point.residuals).reshape(2, 3)

    def step_length(self, step):
        return np.abs(step).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gives_residuals", [True, False])
@pytest.mark.parametrize("name", OPTIMISERS)
def test_each_optimiser_finds_the_bounded_minimum(name, gives_residuals, seed):
    objective = LeastSquares(seed, gives_residuals)
    points = [objective.evaluate(np.zeros((2, 3)))]

    def accept(point):
        points.append(point)
        return len(points) < 40

    OPTIMISERS[name](objective, points[0], {}, accept)
    expected = optimize.lsq_linear(objective.matrix, objective.data, (-0.5, 0.5), method="bvls")
    assert expected.active_mask.any()
    assert points[-1].variables.ravel() == pytest.approx(expected.x, abs=1e-6)
    assert np.all(np.diff([point.misfit.value for point in points]) <= 0)


@pytest.mark.parametrize("misfit", [Misfit(2.0), Misfit.of(np.array([2.0]))])
def test_a_penalty_counts_whether_or_not_the_misfit_has_residuals(misfit):
    assert misfit.plus(np.array([3.0]), np.ones((1, 1))).value == 7
