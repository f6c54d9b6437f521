"""One entry of a catalogue, and the programs that the runtime makes for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qdevito.backend.targets import TARGETS
from qdevito.errors import InputError, require_choice
from qdevito.generator import pipeline
from qdevito.generator.lowering.program import Program
from qdevito.generator.passes.compensate import amplifies, compensate
from qdevito.generator.passes.linearize import changed
from qdevito.runtime import derived
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.stabilisers import Explicit, Stabiliser, Tukey
from qdevito.seismic import Model, Survey, ricker
from qdevito.symbolic import Equation
from qdevito.symbolic.equation import derivative_names
from qdevito.symbolic.parameters import symbol_name
from qdevito.symbolic.system import System
from qdevito.symbolic.terms import Fractional

OPERATORS = ("forward", "born", "adjoint", "migration")
#: The model decides only how many inverse transforms a spectral stage takes, and how often it runs.
EXAMPLE = "v from 1500 to 4500 m/s, Q from 20 to 200, and a 15 Hz Ricker wavelet"
_STABILISERS: dict[str, Stabiliser] = {"tukey": Tukey(120.0), "explicit": Explicit(40.0)}
_SNAPSHOT_INTERVAL = 4


@dataclass(frozen=True)
class Variant:
    """An equation in one form and dimension count. Born and adjoint are derivatives by `parameter`."""

    equation: Equation
    form: str = "attenuating"
    dimension: int = 2
    targets: tuple[str, ...] = tuple(TARGETS)
    operators: tuple[str, ...] = OPERATORS[:3]
    parameter: str = "v"
    variable_density: bool = False
    free_surface: bool = False
    space_order: int = 8
    expansion: str = "low-rank"
    stabiliser: str | None = None

    def __post_init__(self) -> None:
        if self.dimension not in (2, 3):
            raise InputError(f"dimensions holds {self.dimension}: give 2, 3 or both.")
        for target in self.targets:
            require_choice("targets", target, TARGETS)
        for operator in self.operators:
            require_choice("operators", operator, OPERATORS)
        equation = self.equation
        require_choice("parameter", self.parameter, derivative_names(equation))
        require_choice("expansion", self.expansion, ("low-rank", "taylor", "average"))
        if self.variable_density and "rho" not in equation.uses:
            raise InputError(f"variable_density = true, but the equation {equation.name!r} has no `rho`: remove it.")
        if self.parameter == "rho" and not self.variable_density:
            raise InputError('parameter = "rho" needs variable_density = true: add it.')
        if self.stabiliser is not None:
            require_choice("stabiliser", self.stabiliser, _STABILISERS)
            if "loss" not in equation.marks:
                raise InputError(f"stabiliser = {self.stabiliser!r}, but {equation.name!r} marks no loss: remove it.")
        _ = self._numerics
        spectral = any(isinstance(term.operand, Fractional) for term in self.system.terms)
        if self.expansion != Variant.expansion and not spectral:
            raise InputError(
                f"expansion = {self.expansion!r}, but {self.title} has no fractional Laplacian: remove it."
            )

    @property
    def name(self) -> str:
        """The stem of its files, which states every option that is not the default."""
        options = {
            "density": self.variable_density,
            "free-surface": self.free_surface,
            f"order-{self.space_order}": self.space_order != Variant.space_order,
            self.expansion: self.expansion != Variant.expansion,
            str(self.stabiliser): self.stabiliser,
            f"by-{self.parameter.removeprefix('1/')}": self.parameter != Variant.parameter,
        }
        return "-".join([self.form, f"{self.dimension}d", *(word for word, given in options.items() if given)])

    @property
    def title(self) -> str:
        """The variant in words."""
        parts = [self.equation.name, self.form, f"{self.dimension}D"]
        if self.variable_density:
            parts.append("variable density")
        if self.free_surface:
            parts.append("free surface")
        return ", ".join(parts)

    @property
    def symbol(self) -> str:
        """The name of the symbol that `parameter` stands for."""
        return symbol_name(self.parameter)

    @property
    def stabilised_by(self) -> str | None:
        """The stabiliser: the one given, or else the one that an amplifying form gets by default."""
        return self.stabiliser or ("tukey" if amplifies(self.form) else None)

    @cached_property
    def system(self) -> System:
        """The equation in this form."""
        return compensate(self.equation, self.equation.systems[self.dimension, self.variable_density], self.form)

    def programs(self, operator: str) -> dict[str, Program]:
        """The time steps of an operator, each under a heading."""
        if operator == "migration":
            scheme = self._scheme(differentiable=False)
            source = pipeline.snapshot_step(scheme.step(), _SNAPSHOT_INTERVAL)
            steps = {
                "The source's wavefield, which is stored": source,
                "The receivers' wavefield, backwards in time, times the stored one": pipeline.correlation_step(source),
            }
            return {heading: scheme.program(step, scheme.medium) for heading, step in steps.items()}
        scheme = self._differentiable
        medium = scheme.medium
        if operator == "forward":
            return {"The wavefield": scheme.program(scheme.step(), medium)}
        parts = derived.derivative(scheme, medium, self.symbol)
        if operator == "born":
            changing = medium.including(changed(self.symbol), np.zeros(scheme.grid.shape))
            return {"The background and its change": scheme.program(parts.born, changing)}
        return {
            "The background, and its scattering sources, which are stored": scheme.program(parts.background, medium),
            "The adjoint wavefield, backwards in time, times what was stored": scheme.program(parts.adjoint, medium),
        }

    @property
    def _numerics(self) -> Numerics:
        return Numerics(space_order=self.space_order, expansion=self.expansion)

    @cached_property
    def _differentiable(self) -> Scheme:
        return self._scheme(differentiable=True)

    def _scheme(self, differentiable: bool) -> Scheme:
        across, *_, down = np.meshgrid(*[np.linspace(0, 1, 6)] * self.dimension, indexing="ij")
        model = Model(
            1500 + 3000 * down,
            10.0 if self.space_order > 4 else 4.0,
            q=20 * 10**across,
            density=1000 + 1500 * down if self.variable_density else None,
            parameters=self.equation.parameters,
        )
        middle = [[10.0] * self.dimension]
        return Scheme(
            self.equation,
            model,
            Survey(middle, middle, ricker(15), 0.2, 0.004),
            form=self.form,
            free_surface=self.free_surface,
            numerics=self._numerics,
            stabiliser=_STABILISERS.get(self.stabilised_by or ""),
            differentiable=differentiable,
        )
