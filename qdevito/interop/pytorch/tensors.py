"""Checking tensors, and turning them into arrays and back."""

from collections.abc import Iterable, Sequence
from operator import index
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.parallel import Resources
from qdevito.seismic import Grid, Survey
from qdevito.seismic.grid import AXIS_NAMES


def checked(name: str, values: Any) -> Tensor:
    """`values` as a real tensor on the CPU. A number or an array becomes one that needs no gradient."""
    if not isinstance(values, Tensor):
        values = torch.tensor(values)
    if values.device.type != "cpu":
        raise InputError(
            f"{name} is on the device {str(values.device)!r}, but qdevito takes tensors on the CPU: pass {name}.cpu(), "
            "through which gradients still flow."
        )
    if values.is_complex() or (values.is_floating_point() and values.dtype not in (torch.float32, torch.float64)):
        raise InputError(f"{name} has the type {values.dtype}: give float32 or float64.")
    return values if values.is_floating_point() else values.float()


def broadcast(name: str, values: Tensor, shape: tuple[int, ...], axes: str) -> Tensor:
    """`values` repeated to fill `shape`, whose `axes` an error names."""
    try:
        return values.expand(shape)
    except RuntimeError:
        raise InputError(
            f"{name} has the shape {tuple(values.shape)}: give {shape}, for {axes}, or a shape that broadcasts to it."
        ) from None


def on_grid(name: str, values: Any, grid: Grid) -> Tensor:
    """`values` as a checked tensor that fills `grid`."""
    return broadcast(name, checked(name, values), grid.shape, f"({', '.join(AXIS_NAMES[grid.ndim])})")


def to_array(values: Tensor) -> Array:
    """A copy, which later changes to the tensor leave alone."""
    return np.array(values.detach().numpy(), order="C")


def precision_of(tensors: Iterable[Tensor], asked: str) -> str:
    """Double precision if it was `asked` for, or if any tensor has it."""
    return "float64" if any(tensor.dtype == torch.float64 for tensor in tensors) else asked


def without_resume(resources: Resources | None) -> Resources:
    """The `resources` of a module, which must name no resume folder."""
    if resources is not None and resources.resume is not None:
        raise InputError("resume keeps nothing of a PyTorch module: leave it out, and save your own tensors.")
    return resources or Resources()


def shot_numbers(shots: Iterable[int] | None, survey: Survey) -> list[int]:
    """The shots of a batch; None is all of the survey's."""
    if shots is None:
        return list(range(len(survey)))
    try:
        numbers = [index(shot) for shot in shots]
    except TypeError:
        numbers = []
    if not numbers or not all(0 <= shot < len(survey) for shot in numbers):
        raise InputError(f"shots = {shots!r}: give a list of one or more shot numbers from 0 to {len(survey) - 1}.")
    return numbers


def stacked(gathers: Sequence[Array]) -> Tensor:
    """The gathers as one tensor (shots, receivers, samples), in which zeros pad the shorter spreads."""
    traces = np.zeros((len(gathers), max(map(len, gathers)), gathers[0].shape[1]), gathers[0].dtype)
    for row, gather in zip(traces, gathers, strict=True):
        row[: len(gather)] = gather
    return torch.from_numpy(traces)


def adjoint_sources(gradient: Tensor, survey: Survey, shots: Sequence[int]) -> list[Array]:
    """For each shot, the loss's gradient by its traces, without the padding. Called in a backward pass."""
    if torch.is_grad_enabled():
        raise InputError(
            "qdevito has no second derivatives, so its backward pass cannot be differentiated: leave out "
            "create_graph=True. Born gives the Gauss–Newton part of the Hessian."
        )
    traces = to_array(gradient)
    if not np.isfinite(traces).all():
        raise InputError("The gradient of the loss by the traces holds NaN or infinity: check the loss function.")
    return [row[: len(survey.receivers[shot])] for row, shot in zip(traces, shots, strict=True)]
