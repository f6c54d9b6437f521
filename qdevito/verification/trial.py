"""The small models in which an equation is tried."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.parallel import Resources
from qdevito.runtime.cells import Cells
from qdevito.runtime.checks import points_per_wavelength
from qdevito.runtime.medium import Medium
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.operators import Operators, generate
from qdevito.runtime.speeds import lossless_speeds, lossless_system
from qdevito.seismic import Model, Survey, ricker
from qdevito.seismic.model import WATER_DENSITY
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DOMINANT_OMEGA, REFERENCE_OMEGA
from qdevito.verification.analysis import Analysis, analyse

# Odd by even, on unequal spacings, so that no symmetry can hide a fault.
_SHAPE, _ASPECT = (25, 20), 0.8


@dataclass(frozen=True)
class Trial:
    """An equation, the medium around which it is tried, and how it is run."""

    equation: Equation
    velocity: float
    frequency: float
    q: float
    parameters: Mapping[str, float]
    numerics: Numerics
    resources: Resources

    def analysis(self) -> Analysis:
        """The plane waves of the uniform medium."""
        return analyse(
            self.equation,
            velocity=self.velocity,
            reference_frequency=self.frequency,
            q=self.q,
            parameters=self.parameters,
        )

    @cached_property
    def cells(self) -> Cells:
        """The values of the equation's symbols in the uniform medium."""
        omegas = dict.fromkeys((REFERENCE_OMEGA, DOMINANT_OMEGA), 2 * np.pi * self.frequency)
        return Cells(omegas, Medium.of(self.uniform(1.0, 1), self.equation).parameters)

    @cached_property
    def slowest(self) -> float:
        """The speed (m/s) of the uniform medium's slowest wave."""
        system = lossless_system(self.equation, 2)
        return float(lossless_speeds(system, self.cells, ricker(self.frequency).band()[1]).slowest[0])

    def uniform(self, spacing: float, cells: int) -> Model:
        """A square of the medium, centred on the origin, that extends `cells` of `spacing` (m) each way."""
        return Model(
            self.velocity,
            spacing,
            q=self.q,
            shape=(2 * cells + 1,) * 2,
            origin=(-cells * spacing,) * 2,
            reference_frequency=self.frequency,
            parameters=self.parameters,
        )

    def rough(self) -> Model:
        """A model in which every parameter differs from cell to cell."""
        velocity, q, density, own = np.random.default_rng(1).uniform(-1, 1, (4, *_SHAPE))
        shortest = 0.9 * self.slowest / ricker(self.frequency).band()[1]
        spacing = 0.9 * shortest / points_per_wavelength(self.numerics.stencil_order)
        dense = "rho" in self.equation.uses and self.numerics.stencil_order
        return Model(
            self.velocity * (1 + 0.1 * velocity),
            (spacing, _ASPECT * spacing),
            q=self.q * (1 + 0.3 * q),
            density=2000 * (1 + 0.2 * density) if dense else None,
            reference_frequency=self.frequency,
            # One pattern for all, so that an inequality between them, on which stability may rest, still holds.
            parameters={name: value * (1 + 0.03 * own) for name, value in self.parameters.items()},
        )

    @cached_property
    def double(self) -> Operators:
        """The operators of `in_rough` in double precision, which several checks share."""
        return self.in_rough(precision="float64")

    def in_rough(self, periods: float = 7, *, free_surface: bool = False, **changes: Any) -> Operators:
        """One shot's operators in the rough model, recorded off the grid and in a corner; `changes` are numerics."""
        model = self.rough()
        extent = np.array([axis[-1] for axis in model.grid.axes])
        receivers = extent * [[0.02, 0.07], [0.83, 0.12], [0.55, 0.71], [0.1, 0.93], [1, 1]]
        period = 1 / self.frequency
        survey = Survey(extent * [0.37, 0.22], receivers, ricker(self.frequency), periods * period, period / 8)
        return self.operators(model, survey, free_surface, **changes)

    def operators(self, model: Model, survey: Survey, free_surface: bool = False, **changes: Any) -> Operators:
        """The equation's operators, with some `changes` to the numerics."""
        numerics = replace(self.numerics, **changes)
        return generate(
            self.equation, model, survey, free_surface=free_surface, numerics=numerics, resources=self.resources
        )


def values_of(model: Model, parameter: str) -> Array:
    """The array of a parameter, named as for `Operators.born`."""
    density = np.full(model.grid.shape, WATER_DENSITY) if model.density is None else model.density
    return {"v": model.velocity, "1/q": model.inverse_q, "rho": density, **model.parameters}[parameter]


def with_values(model: Model, parameter: str, values: Array) -> Model:
    """The model with other `values` of a parameter, named as for `Operators.born`."""
    if parameter in model.parameters:
        return model.replace(parameters=model.parameters | {parameter: values})
    if parameter == "1/q":
        with np.errstate(divide="ignore"):
            return model.replace(q=1 / values)
    return model.replace(**{{"v": "velocity", "rho": "density"}[parameter]: values})
