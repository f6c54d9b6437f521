"""Bounded descent, by Polak–Ribière conjugate gradients or by L-BFGS-B."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import optimize

from qdevito.arrays import Array
from qdevito.inversion.objective import Objective, Point, PointT

# The `step_length` of the first trial, and the largest with which a later line search starts.
_FIRST_STEP, _LARGEST_STEP = 0.25, 1.0
_HALVINGS = 4


class Optimiser(Protocol):
    """A method of descent within bounds."""

    def __call__(
        self, objective: Objective[PointT], point: PointT, memory: dict[str, Array], accept: Callable[[PointT], bool]
    ) -> None:
        """Descend from `point`, passing each iteration's point to `accept`, until it returns False or none is lower.

        The optimiser keeps its state in `memory`, which starts empty. A later call with the same one goes on from it.
        """


def conjugate_gradients(
    objective: Objective[PointT], point: PointT, memory: dict[str, Array], accept: Callable[[PointT], bool]
) -> None:
    """Polak–Ribière conjugate gradients, restarted along the steepest descent whenever a line search fails."""
    low, high = objective.bounds
    while True:
        gradient = objective.gradient(point)
        blocked = ((point.variables <= low) & (gradient > 0)) | ((point.variables >= high) & (gradient < 0))
        gradient[blocked] = 0
        directions = [-gradient]
        if "gradient" in memory:
            old = memory["gradient"]
            direction = np.where(
                blocked, 0, np.vdot(gradient, gradient - old) / np.vdot(old, old) * memory["direction"] - gradient
            )
            if np.vdot(gradient, gradient - old) > 0 and np.vdot(direction, gradient) < 0:
                directions.insert(0, direction)
        for direction in directions:
            if found := _line_search(objective, point, gradient, direction, float(memory.get("step", _FIRST_STEP))):
                break
        else:
            return
        point, step = found
        memory.update(gradient=gradient, direction=direction, step=np.array(min(step, _LARGEST_STEP)))
        if not accept(point):
            return


def _line_search(
    objective: Objective[PointT], start: PointT, gradient: Array, direction: Array, step: float
) -> tuple[PointT, float] | None:
    """A lower point along `direction`, and the step length for the next search to start from."""
    norm = objective.step_length(direction)
    if not norm:
        return None

    def at(length: float) -> PointT:
        return objective.evaluate(np.clip(start.variables + length / norm * direction, *objective.bounds))

    trial = at(step)
    factor = _best_factor(start, trial, float(np.vdot(gradient, trial.variables - start.variables)))
    lower = trial.misfit.value < start.misfit.value
    if lower and 0.7 < factor < 1.4:  # Near enough to the minimum to save an evaluation.
        return trial, step * factor
    length = min(step * factor, 2 * _LARGEST_STEP)
    for _ in range(_HALVINGS):
        point = at(length)
        if lower and not point.misfit.value < trial.misfit.value:
            return trial, step
        if point.misfit.value < start.misfit.value:
            return point, length
        length /= 2
    return None


def _best_factor(start: Point, trial: Point, first_derivative: float) -> float:
    """The multiple of the trial step at which linear residuals, or else a parabola, are least.

    `first_derivative` is that of the objective along the trial step, at `start`.
    """
    if start.misfit.residuals is not None and trial.misfit.residuals is not None:
        change = trial.misfit.residuals - start.misfit.residuals
        first_derivative, second_derivative = float(start.misfit.residuals @ change), float(change @ change)
    else:
        second_derivative = 2 * (trial.misfit.value - start.misfit.value - first_derivative)
    if not np.isfinite(second_derivative):
        return 0.1
    return float(np.clip(-first_derivative / second_derivative, 0.1, 8)) if second_derivative > 0 else 3.0


def lbfgs(
    objective: Objective[PointT], point: PointT, memory: dict[str, Array], accept: Callable[[PointT], bool]
) -> None:
    """SciPy's L-BFGS-B. SciPy keeps the curvature to itself, so a later call learns it afresh."""
    shape, gradient = point.variables.shape, objective.gradient(point)
    # SciPy's first step is the gradient itself, so the objective is scaled to make that a fair step.
    scale = objective.step_length(gradient) / _FIRST_STEP
    if not scale:
        return

    def evaluate(variables: Array) -> tuple[float, Array]:
        nonlocal point, gradient
        if not np.array_equal(variables, point.variables.ravel()):
            point = objective.evaluate(variables.reshape(shape).copy())
            gradient = objective.gradient(point)
        return point.misfit.value / scale, gradient.ravel() / scale

    def finished(variables: Array) -> None:
        evaluate(variables)
        if not accept(point):
            raise StopIteration

    bounds = optimize.Bounds(*(limit.ravel() for limit in objective.bounds))
    options = {"ftol": 0.0, "gtol": 0.0, "maxls": 6}
    optimize.minimize(
        evaluate,
        point.variables.ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=finished,
        options=options,
    )


OPTIMISERS: dict[str, Optimiser] = {"cg": conjugate_gradients, "lbfgs": lbfgs}
