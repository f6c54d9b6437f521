"""Modelling and Born modelling as differentiable PyTorch operations, whose backward pass is the generated adjoint."""

from importlib.util import find_spec

if find_spec("torch") is None:
    raise ModuleNotFoundError("qdevito.interop.pytorch needs PyTorch: pip install torch", name="torch")

from qdevito.interop.pytorch.born import Born
from qdevito.interop.pytorch.modelling import Modelling, model_shots

__all__ = ["Born", "Modelling", "model_shots"]
