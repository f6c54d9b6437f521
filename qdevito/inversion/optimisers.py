"""Bounded descent, by Polak–Ribière conjugate gradients or by L-BFGS-B."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import optimize

from qdevito.arrays import Array
from qdevito.inversion.image.problem import Point, Problem

#: Takes each iteration's point, and says whether to go on.
Accept: TypeAlias = Callable[[Point], bool]

# The first trial changes the parameter by at most this share of its scale, and no later one by more than the second.
_FIRST_STEP, _LARGEST_STEP = 0.25, 1.0
_HALVINGS = 4


def conjugate_gradients(problem: Problem, point: Point, memory: dict[str, Array], accept: Accept) -> None:
    """Descend from `point` until `accept` says no or nothing is lower. `memory` carries over to a later call."""
    low, high = problem.unknown.limits
    while True:
        gradient = problem.gradient(point)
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
            if found := _search(problem, point, gradient, direction, float(memory.get("step", _FIRST_STEP))):
                break
        else:
            return
        point, step = found
        memory.update(gradient=gradient, direction=direction, step=np.array(min(step, _LARGEST_STEP)))
        if not accept(point):
            return


def _search(
    problem: Problem, start: Point, gradient: Array, direction: Array, step: float
) -> tuple[Point, float] | None:
    """A lower point along `direction`, and the step to it in shares of the unknown's scale."""
    unknown = problem.unknown
    largest = np.abs(unknown.change(direction)).max() / unknown.scale
    if not largest:
        return None

    def at(length: float) -> Point:
        return problem.evaluate(np.clip(start.variables + length / largest * direction, *unknown.limits))

    trial = at(step)
    factor = _best_factor(start, trial, float(np.vdot(gradient, trial.variables - start.variables)))
    lower = trial.misfit.value < start.misfit.value
    if lower and 0.7 < factor < 1.4:  # Near enough to the minimum to save a migration.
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


def _best_factor(start: Point, trial: Point, slope: float) -> float:
    """The multiple of the trial step at which linear residuals, or else a parabola, are least."""
    if start.misfit.residuals is not None and trial.misfit.residuals is not None:
        change = trial.misfit.residuals - start.misfit.residuals
        slope, curvature = float(start.misfit.residuals @ change), float(change @ change)
    else:
        curvature = 2 * (trial.misfit.value - start.misfit.value - slope)
    if not np.isfinite(curvature):
        return 0.1
    return float(np.clip(-slope / curvature, 0.1, 8)) if curvature > 0 else 3.0


def lbfgs(problem: Problem, point: Point, memory: dict[str, Array], accept: Accept) -> None:
    """As `conjugate_gradients`. SciPy keeps the curvature to itself, so a later call learns it afresh."""
    shape, gradient = point.variables.shape, problem.gradient(point)
    # SciPy's first step is the gradient itself, so the objective is scaled to make that a fair step.
    scale = np.abs(problem.unknown.change(gradient)).max() / problem.unknown.scale / _FIRST_STEP
    if not scale:
        return

    def evaluate(variables: Array) -> tuple[float, Array]:
        nonlocal point, gradient
        if not np.array_equal(variables, point.variables.ravel()):
            point = problem.evaluate(variables.reshape(shape).copy())
            gradient = problem.gradient(point)
        return point.misfit.value / scale, gradient.ravel() / scale

    def finished(variables: Array) -> None:
        evaluate(variables)
        if not accept(point):
            raise StopIteration

    bounds = optimize.Bounds(*(limit.ravel() for limit in problem.unknown.limits))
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


OPTIMISERS = {"cg": conjugate_gradients, "lbfgs": lbfgs}
