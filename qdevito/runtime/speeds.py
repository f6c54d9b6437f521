"""How fast an equation's waves are in a model, which need not be the model's `v`."""

import numpy as np
import sympy

from qdevito.generator.passes.compensate import compensate
from qdevito.symbolic import Equation
from qdevito.symbolic.branches import Speeds, wave_speeds
from qdevito.symbolic.parameters import VELOCITY, Values
from qdevito.symbolic.system import System


def lossless_system(equation: Equation, ndim: int) -> System:
    """The equation without its loss; or with it, if it is written with q in place of 1/q and so has no such limit."""
    system = equation.systems[ndim, False]
    lossless = compensate(equation, system, "lossless")
    return system if any(expr.has(sympy.nan, sympy.zoo, sympy.oo) for expr in lossless.expressions) else lossless


def lossless_speeds(system: System, cells: Values, frequency: float) -> Speeds:
    """The slowest and the fastest wave of a `lossless_system` at `frequency` (Hz) in each of the `cells`."""
    velocity = cells[VELOCITY]
    # Rounded, so that a wave that travels at v does so exactly.
    return Speeds(
        *(velocity * np.round(s / velocity, 8) for s in wave_speeds(system, cells, frequency, with_group=True))
    )
