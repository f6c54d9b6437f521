"""The equation language, and plane-wave analysis."""

from qdevito.symbolic.equation import Equation, equation
from qdevito.symbolic.language import Eq, dispersion, div, fraclap, grad, integral, loss
from qdevito.symbolic.planewave import PlaneWave

__all__ = ["Eq", "Equation", "PlaneWave", "dispersion", "div", "equation", "fraclap", "grad", "integral", "loss"]
