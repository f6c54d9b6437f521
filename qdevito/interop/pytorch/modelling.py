"""Modelling as a PyTorch module and function."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import torch
from torch import Tensor

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.errors import InputError, suggest, warn
from qdevito.interop.pytorch import tensors
from qdevito.interop.pytorch.batch import Batch
from qdevito.parallel import Resources
from qdevito.runtime.clock import top_frequency
from qdevito.runtime.instruments import acts_on_motion
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.replanning import Replanner
from qdevito.runtime.scheme import Scheme
from qdevito.seismic import Model, Survey
from qdevito.seismic.image import Setting
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DENSITY, INVERSE_Q, VELOCITY

# A wavelet with more than this fraction of its energy above the band draws a warning.
_OUT_OF_BAND = 0.01


class Modelling(torch.nn.Module):  # type: ignore[misc]
    """Modelling as a differentiable function of the model and the wavelet. It has no weights of its own.

    Args:
        equation: An `Equation`, a built-in's name or "file.py:name". None is `fractional`, or `acoustic` without Q.
        model: The grid, the reference frequency, and each property for which a call gives no tensor.
        survey: The acquisition. Its wavelet sets the band of the traces, and the times of a wavelet tensor.
        free_surface: Whether the top of the model reflects, with zero pressure.
        numerics: Numerical settings. A float64 tensor makes a call run in float64 whatever the `precision`.
        resources: The cores, memory and cluster to use.
    """

    def __init__(
        self,
        equation: Equation | str | None,
        model: Model,
        survey: Survey,
        *,
        free_surface: bool = False,
        numerics: Numerics | None = None,
        resources: Resources | None = None,
    ) -> None:
        super().__init__()
        self._equation, self._model, self._survey = find_equation(equation, lossy=model.lossy), model, survey
        self._numerics, self._resources = numerics or Numerics(), tensors.without_resume(resources)
        survey.require_inside(model.grid)
        self._planners = {
            precision: Replanner(
                self._equation, survey, free_surface=free_surface, numerics=replace(self._numerics, precision=precision)
            )
            for precision in ("float32", "float64")
        }
        self._settings: dict[str, Setting] = {}

    @property
    def settings(self) -> dict[str, Setting]:
        """The numerical choices of the latest call, each with its reason."""
        return dict(self._settings)

    def forward(
        self,
        velocity: Tensor | None = None,
        q: Tensor | None = None,
        density: Tensor | None = None,
        *,
        inverse_q: Tensor | None = None,
        parameters: Mapping[str, Tensor] | None = None,
        wavelet: Tensor | None = None,
        shots: Iterable[int] | None = None,
    ) -> Tensor:
        """Model a batch of shots. A property is a tensor on the model's grid, or one that broadcasts to it.

        Args:
            velocity: Phase velocity (m/s) at the reference frequency.
            q: Quality factor.
            density: Density (kg/m³).
            inverse_q: 1/Q in place of `q`. It has a gradient where there is no loss too.
            parameters: Those of your own equation, by name.
            wavelet: Samples at `survey.wavelet.times`: one row for all the shots of the batch, or one for each.
            shots: The numbers of the shots in the batch, counted from 0. By default, all.

        Returns:
            The traces (shots, receivers, samples). Zeros pad a spread that is shorter than the longest.

        Raises:
            InputError: If a tensor is not on the CPU, has the wrong shape, or holds impossible values.
        """
        numbers = tensors.shot_numbers(shots, self._survey)
        properties = self._properties(velocity, q, density, inverse_q, parameters or {})
        wavelets = None if wavelet is None else self._wavelets(wavelet, len(numbers))
        given = [*properties.values(), *([] if wavelets is None else [wavelets])]
        precision = tensors.precision_of(given, self._numerics.precision)
        model = self._changed({name: tensors.to_array(values) for name, values in properties.items()})
        scheme, medium = self._planners[precision].scheme_for(model)
        self._settings = scheme.settings
        # A density that is uniform now takes the stencils of one that varies, so that the traces are smooth in it.
        step = scheme.step(DENSITY.name in medium.varying | properties.keys())
        samples = None if wavelets is None else tensors.to_array(wavelets).astype(np.float64)
        batch = Batch(scheme, medium, step, numbers, samples, self._resources)
        if torch.is_grad_enabled() and any(tensor.requires_grad for tensor in given):
            traces = _Shots.apply(batch, tuple(properties), wavelets, *properties.values())
        else:
            traces = tensors.stacked(batch.model())
        from_pressure = self._survey.receiver_type != "pressure" and not acts_on_motion(self._equation, self._survey)
        if DENSITY.name in properties and from_pressure:
            traces = traces * _buoyancy_ratio(scheme, properties[DENSITY.name], numbers).to(traces.dtype)
        return traces

    def _properties(
        self,
        velocity: Tensor | None,
        q: Tensor | None,
        density: Tensor | None,
        inverse_q: Tensor | None,
        own: Mapping[str, Tensor],
    ) -> dict[str, Tensor]:
        """The tensors that were given, on the whole grid, by the names of their symbols."""
        equation, grid = self._equation, self._model.grid
        if q is not None and inverse_q is not None:
            raise InputError("Both q and inverse_q are given: give one of them.")
        for key, values, argument in (("q", q, "q"), ("inverse_q", inverse_q, "q"), ("density", density, "rho")):
            if values is not None and argument not in equation.uses:
                raise InputError(
                    f"{key} is given, but the equation {equation.name!r} has no `{argument}`: leave it out, or name an "
                    "equation that takes it."
                )
        for key in own:
            if key not in equation.parameters:
                cure = suggest(key, equation.parameters) if equation.parameters else "Leave it out."
                raise InputError(f"The equation {equation.name!r} has no parameter {key!r}. {cure}")
        given = [("velocity", VELOCITY.name, velocity), ("q", INVERSE_Q.name, q), ("density", DENSITY.name, density)]
        given += [("inverse_q", INVERSE_Q.name, inverse_q), *((key, key, values) for key, values in own.items())]
        properties = {name: tensors.on_grid(key, values, grid) for key, name, values in given if values is not None}
        if q is not None:
            properties[INVERSE_Q.name] = 1 / properties[INVERSE_Q.name]
        return properties

    def _wavelets(self, wavelet: Tensor, shots: int) -> Tensor:
        planned, wavelet = self._survey.wavelet, tensors.checked("wavelet", wavelet)
        if wavelet.shape[-1:] != planned.samples.shape:
            raise InputError(
                f"wavelet has the shape {tuple(wavelet.shape)}: give {planned.samples.size} samples along its last "
                "axis, at survey.wavelet.times."
            )
        samples = tensors.to_array(wavelet)
        if not np.isfinite(samples).all():
            raise InputError("wavelet holds NaN or infinity: give finite samples.")
        size, top = 4 * planned.samples.size, top_frequency(planned)
        power = np.abs(np.fft.rfft(samples.astype(np.float64), size)) ** 2
        if power[..., np.fft.rfftfreq(size, planned.sample_interval) > top].sum() > _OUT_OF_BAND * power.sum():
            warn(
                f"The wavelet tensor has energy above {top:.3g} Hz, where the band of the survey's wavelet ends, and "
                "that is filtered out. To keep it, give the survey a wavelet with a wider band."
            )
        return tensors.broadcast("wavelet", wavelet, (shots, planned.samples.size), "(shots, samples)")

    def _changed(self, arrays: dict[str, Array]) -> Model:
        """The module's model with these properties, by the names of their symbols."""
        keys = {VELOCITY.name: "velocity", DENSITY.name: "density"}
        changes: dict[str, Any] = {key: arrays.pop(name) for name, key in keys.items() if name in arrays}
        if INVERSE_Q.name in arrays:
            with np.errstate(divide="ignore"):
                # Adding zero turns a negative zero, which is no loss too, into a positive one.
                changes["q"] = 1 / (arrays.pop(INVERSE_Q.name).astype(np.float64) + 0.0)
        return self._model.replace(parameters=self._model.parameters | arrays, **changes)


def model_shots(
    equation: Equation | str | None,
    model: Model,
    survey: Survey,
    *,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
    **inputs: Any,
) -> Tensor:
    """`Modelling` as one function, whose `inputs` are the tensors and the `shots` of `Modelling.forward`.

    Each call derives the operators anew, which takes a second or two. In a loop, keep a `Modelling` instead.

    Returns:
        The traces (shots, receivers, samples).
    """
    modelling = Modelling(equation, model, survey, free_surface=free_surface, numerics=numerics, resources=resources)
    return modelling(**inputs)


class _Shots(torch.autograd.Function):  # type: ignore[misc]
    """The traces of a batch. It holds the values of the tensors already, and takes them only for their gradients."""

    @staticmethod
    def forward(ctx: Any, batch: Batch, names: tuple[str, ...], wavelets: Tensor | None, *properties: Tensor) -> Tensor:
        _, _, by_wavelet, *needed = ctx.needs_input_grad
        wanted = tuple(name for name, need in zip(names, needed, strict=True) if need)
        ctx.batch, ctx.names, ctx.wanted, ctx.by_wavelet = batch, names, wanted, by_wavelet
        return tensors.stacked(batch.model_for_gradients(wanted, by_wavelet))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        residuals = tensors.adjoint_sources(gradient, ctx.batch.survey, ctx.batch.shots)
        totals = [torch.from_numpy(total) for total in ctx.batch.gradients(residuals, ctx.wanted, ctx.by_wavelet)]
        by_wavelet = totals.pop() if ctx.by_wavelet else None
        by_name = dict(zip(ctx.wanted, totals, strict=True))
        return None, None, by_wavelet, *(by_name.get(name) for name in ctx.names)


def _buoyancy_ratio(scheme: Scheme, density: Tensor, shots: Sequence[int]) -> Tensor:
    """The planned density at each receiver over the present one, since a geophone reads −∇p/ρ with the planned ρ."""
    grid = scheme.grid
    planned = torch.tensor(scheme.medium.parameters[DENSITY.name]).expand(grid.shape)
    ratios = []
    for shot in shots:
        cells = np.clip(grid.to_cells(scheme.survey.receivers[shot]), 0, np.array(grid.shape) - 1)
        ratios.append(_interpolate(planned, cells) / _interpolate(density, cells))
    return torch.nn.utils.rnn.pad_sequence(ratios, batch_first=True)[..., None]


def _interpolate(values: Tensor, cells: Array) -> Tensor:
    """Linear interpolation at positions (points, axes) in cells."""
    total, below = 0.0, np.floor(cells).astype(int)
    for corner in product((0, 1), repeat=cells.shape[1]):
        weights = np.prod(1 - np.abs(cells - below - corner), axis=1)
        nodes = np.minimum(below + corner, np.array(values.shape) - 1)
        total = total + torch.from_numpy(weights) * values[tuple(torch.from_numpy(nodes).T)]
    return total
