"""The dot test of an adjoint, and the Taylor test of a derivative."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import aslinearoperator

from qdevito.arrays import Array
from qdevito.errors import InputError


def dot_test(operator: Any, seed: int = 0) -> float:
    """How far ⟨Ax, y⟩ is from ⟨x, Aᵀy⟩ for random vectors: round-off for an exact adjoint, and NaN if A is zero.

    `operator` is a real `LinearOperator` or matrix. The difference is relative to the size that such a product has on
    average, since any one of them may be small by chance.
    """
    linear = aslinearoperator(operator)
    random = np.random.default_rng(seed)
    y, x = (random.standard_normal(size).astype(np.result_type(linear.dtype, np.float32)) for size in linear.shape)
    forward, backward = (np.asarray(image, np.float64) for image in (linear.matvec(x), linear.rmatvec(y)))
    typical = max(np.linalg.norm(forward), np.linalg.norm(backward))
    return float(abs(forward @ y - backward @ x) / typical) if typical else float("nan")


class Taylor(NamedTuple):
    """The `remainders` at `steps` along the direction, and the `rate`: the lowest power by which they fall."""

    rate: float
    steps: Array
    remainders: Array


def taylor_test(
    function: Callable[[Array], ArrayLike], point: ArrayLike, direction: ArrayLike, derivative: ArrayLike
) -> Taylor:
    """See how ‖f(x + h d) − f(x) − h f′(x) d‖ falls as h is halved: at rate 2 if the derivative is right, else 1.

    Args:
        function: f, which returns a number or an array. Run it in double precision.
        point: x.
        direction: d, small enough for f to be nearly linear: about a thousandth of x.
        derivative: f′(x) d, the change of f that is claimed for d.
    """
    start, along = np.asarray(point, np.float64), np.asarray(direction, np.float64)
    value, change = np.ravel(function(start)), np.ravel(derivative)
    if change.size != value.size:
        raise InputError(
            f"The function gives {value.size} values, but derivative holds {change.size}: "
            "give the derivative applied to the direction."
        )
    steps = 0.5 ** np.arange(4)
    remainders = np.array([np.linalg.norm(np.ravel(function(start + h * along)) - value - h * change) for h in steps])
    with np.errstate(all="ignore"):
        return Taylor(float(np.log2(remainders[:-1] / remainders[1:]).min()), steps, remainders)
