"""Running generated operators: the scheme, sampling, one shot, and checkpointing."""

from qdevito.runtime.numerics import Numerics
from qdevito.runtime.operators import Operators, generate
from qdevito.runtime.stabilisers import Explicit, Filter, Tukey

__all__ = ["Explicit", "Filter", "Numerics", "Operators", "Tukey", "generate"]
