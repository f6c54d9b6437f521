"""The built-in equations, and finding an equation by name."""

from qdevito.equations.registry import BUILT_IN, find_equation

__all__ = ["BUILT_IN", "find_equation"]
