"""How fast an equation's waves are in a model, which need not be the model's `v`."""

import numpy as np
import sympy

from qdevito.generator.passes.compensate import compensate
from qdevito.symbolic import Equation
from qdevito.symbolic.branches import Speeds, wave_speeds
from qdevito.symbolic.parameters import VELOCITY, Values


def lossless_speeds(equation: Equation, ndim: int, cells: Values, frequency: float) -> Speeds:
    """The slowest and the fastest wave at `frequency` (Hz) in each of the `cells`, without loss."""
    system = equation.systems[ndim, False]
    lossless = compensate(equation, system, "lossless")
    # Coefficients that are written with q in place of 1/q have no value without loss.
    if not any(expr.has(sympy.nan, sympy.zoo, sympy.oo) for expr in lossless.expressions):
        system = lossless
    velocity = cells[VELOCITY]
    # Rounded, so that a wave that travels at v does so exactly.
    return Speeds(
        *(velocity * np.round(s / velocity, 8) for s in wave_speeds(system, cells, frequency, with_group=True))
    )
