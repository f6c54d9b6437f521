"""The Born operator as a PyTorch module."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.errors import InputError
from qdevito.generator.ir.step import RECORD
from qdevito.generator.passes.linearize import changed
from qdevito.interop.pytorch import tensors
from qdevito.interop.pytorch.batch import Batch
from qdevito.parallel import Resources, Share, map_tasks
from qdevito.runtime import derived
from qdevito.runtime.cost import largest_shot
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.operators import require_finite
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic import Model, Survey
from qdevito.symbolic import Equation
from qdevito.symbolic.equation import derivative_symbol


class Born(torch.nn.Module):  # type: ignore[misc]
    """The Born operator, as for least-squares RTM: the change in the traces for a small change in one parameter.

    It is differentiable by that change. The background is fixed, since its gradient would be a second derivative.

    Args:
        equation: An `Equation`, a built-in's name or "file.py:name". None is `fractional`, or `acoustic` without Q.
        model: The background.
        survey: The acquisition.
        parameter: "v" (m/s), "1/q", "rho" (kg/m³) or a parameter of your own equation.
        free_surface: Whether the top of the model reflects, with zero pressure.
        numerics: Numerical settings. A float64 tensor makes a call run in float64 whatever the `precision`.
        resources: The cores, memory and cluster to use.
    """

    def __init__(
        self,
        equation: Equation | str | None,
        model: Model,
        survey: Survey,
        parameter: str = "v",
        *,
        free_surface: bool = False,
        numerics: Numerics | None = None,
        resources: Resources | None = None,
    ) -> None:
        super().__init__()
        self._equation, self._model, self._survey = find_equation(equation, lossy=model.lossy), model, survey
        self._name, self._free_surface = derivative_symbol(self._equation, parameter), free_surface
        self._numerics, self._resources = numerics or Numerics(), tensors.without_resume(resources)
        survey.require_inside(model.grid)
        self._schemes: dict[str, Scheme] = {}

    def forward(self, change: Tensor, *, shots: Iterable[int] | None = None) -> Tensor:
        """The scattered traces of a batch of shots.

        Args:
            change: The change in the parameter, in its unit, on the model's grid.
            shots: The numbers of the shots in the batch, counted from 0. By default, all.

        Returns:
            The traces (shots, receivers, samples). Zeros pad a spread that is shorter than the longest.

        Raises:
            InputError: If `change` is not on the CPU, has the wrong shape, or is not finite.
        """
        numbers = tensors.shot_numbers(shots, self._survey)
        change = tensors.on_grid("change", change, self._model.grid)
        if not change.isfinite().all():
            raise InputError("change holds NaN or infinity: give finite values.")
        precision = tensors.precision_of([change], self._numerics.precision)
        if precision not in self._schemes:
            numerics = replace(self._numerics, precision=precision)
            self._schemes[precision] = Scheme(
                self._equation, self._model, self._survey, free_surface=self._free_surface, numerics=numerics
            )
        return _Scattering.apply(self._schemes[precision], self._name, numbers, self._resources, change)


class _Scattering(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(
        ctx: Any, scheme: Scheme, name: str, shots: Sequence[int], resources: Resources, change: Tensor
    ) -> Tensor:
        step = derived.derivative(scheme, scheme.medium, name).born
        medium = scheme.medium.including(changed(name), tensors.to_array(change))

        def run(row: int, share: Share) -> Array:
            shot = Shot(scheme, shots[row], share.threads, medium)
            return require_finite(derived.record(shot, step, changed(RECORD)))

        ctx.name = name
        ctx.batch = Batch(scheme, scheme.medium, derived.forward_step(scheme, medium, name), shots, None, resources)
        needed = largest_shot(scheme, medium).working_bytes(step)
        return tensors.stacked(list(map_tasks(run, len(shots), resources, label="Born", bytes_per_task=needed)))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        residuals = tensors.adjoint_sources(gradient, ctx.batch.survey, ctx.batch.shots)
        (total,) = ctx.batch.gradients(residuals, (ctx.name,), by_wavelet=False)
        return None, None, None, None, torch.from_numpy(total)
