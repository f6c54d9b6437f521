"""Preconditioned descent for linear least squares, one iteration at a time."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from qdevito.arrays import Array


class Descent(NamedTuple):
    """All that the next iteration of min ½‖Lm − d‖² depends on."""

    solution: Array
    #: d − Lm.
    residual: Array
    #: The diagonal of the preconditioner.
    weights: Array
    #: The latest search direction, and the squared, weighted norm of the gradient that it came from.
    direction: Array
    slope: Array  # The name under which resume folders hold it.
    #: ½‖residual‖² at the start and after each iteration.
    objective: Array


def start(data: Array, weights: Array) -> Descent:
    """The state at m = 0."""
    zero = np.zeros(weights.size)
    return Descent(zero, data, weights, zero, np.array(np.inf), np.array([0.5 * _dot(data, data)]))


def descend(operator: LinearOperator, state: Descent, conjugate: bool) -> Descent | None:
    """One iteration, for one product with the operator and one with its adjoint; None once round-off stops it.

    The step is the exact minimiser along the direction, so the objective falls even if the adjoint is a little off.
    """
    # Unit scale keeps single-precision wavefields clear of underflow and overflow, whatever the data's units.
    size = float(np.abs(state.residual).max())
    if not size:
        return None
    downhill = size * operator.rmatvec(state.residual / size).astype(np.float64)
    squared_norm = _dot(downhill, state.weights * downhill)
    direction = state.weights * downhill
    if conjugate:
        direction = direction + squared_norm / state.slope * state.direction
    if not direction.any():
        return None
    unit = direction / np.abs(direction).max()
    change = operator.matvec(unit.astype(operator.dtype))
    step = _dot(state.residual, change) / _dot(change, change)
    residual = state.residual - step * change
    objective = 0.5 * _dot(residual, residual)
    if not objective < state.objective[-1]:
        return None
    solution = state.solution + step * unit
    return Descent(
        solution, residual, state.weights, direction, np.array(squared_norm), np.append(state.objective, objective)
    )


def _dot(first: Array, second: Array) -> float:
    return float(np.einsum("i,i", first, second, dtype=np.float64))
