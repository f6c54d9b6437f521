"""Shots on Devito's time loop, and so on its MPI."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from qdevito.arrays import Array
from qdevito.equations import BUILT_IN, find_equation
from qdevito.errors import InputError
from qdevito.generator.ir.step import Power
from qdevito.generator.lowering.lower import lower
from qdevito.generator.lowering.program import Program, Storage
from qdevito.generator.passes.discretize import discretize
from qdevito.interop.devito.layout import Layout, largest_piece
from qdevito.interop.devito.propagation import DevitoPropagation
from qdevito.runtime.domain import Domain
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.symbolic import Equation


class DevitoStepper:
    """A `Stepper` that divides each wavefield among the ranks of `comm`, and builds each operator only once."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self._layouts: dict[Hashable, Layout] = {}
        self._operators: dict[Hashable, Any] = {}

    def program(self, scheme: Scheme, program: Program, medium: Medium) -> Program:
        """`program` with an array for each time level, as Devito's analysis of dependences assumes."""
        if program.spectral:
            raise _fourier_terms(scheme)
        return scheme.cached(
            ("every level", program), lambda: lower(program.step, medium.varying, scheme.free_surface, in_place=False)
        )

    def layout(self, scheme: Scheme, domain: Domain) -> Layout:
        """The grid of a shot. Windows of one size share it, so its origin is that of the first."""
        sizes = tuple(replace(axis, window=(0, axis.window[1] - axis.window[0])) for axis in domain.axes)
        key = (sizes, scheme.numerics.precision)
        if key not in self._layouts:
            self._layouts[key] = Layout(scheme, domain, self.comm)
        return self._layouts[key].moved(domain)

    def propagate(
        self,
        scheme: Scheme,
        program: Program,
        medium: Medium,
        domain: Domain,
        ports: Mapping[str, Traces | Array],
        direction: int,
        threads: int,
    ) -> DevitoPropagation:
        """A wavefield at rest."""
        layout = self.layout(scheme, domain)
        numbers = tuple((name, float(value)) for name, value in medium.parameters.items() if not value.ndim)
        key = (program.step, direction, threads > 1, id(layout.grid), numbers, *scheme.uniform.items())
        if key not in self._operators:
            # An operator keeps its functions alive, so it is built on twins that never take memory.
            twin = DevitoPropagation(scheme, program, medium, layout, ports, direction)
            self._operators[key] = twin.build("Step", language="openmp" if threads > 1 else "C")
        propagation = DevitoPropagation(scheme, program, medium, layout, ports, direction)
        propagation.operator, propagation.threads = self._operators[key], threads
        propagation.variables.load()
        return propagation

    def frame_shape(self, scheme: Scheme, domain: Domain, storage: Storage) -> tuple[int, ...]:
        """The shape of this rank's piece of a frame."""
        return self.layout(scheme, domain).piece_shape(storage)

    def largest_piece(self, domain: Domain, storage: Storage) -> int:
        """The most values that any rank holds of one level of a variable."""
        return largest_piece(domain, storage, self.comm.size if self.comm else 1)

    def assemble(self, scheme: Scheme, domain: Domain, piece: Array) -> Array:
        """Arrays on the shot's window, from every rank's `piece` of the interior."""
        return domain.trim(self.layout(scheme, domain).assemble(piece, "interior"))


def _fourier_terms(scheme: Scheme) -> InputError:
    start = "Devito's operators, and so MPI ranks, cannot take Fourier transforms"
    if scheme.numerics.stencil_order is None:
        return InputError(f'{start}, which space_order = "spectral" needs: give an even space_order.')
    local = [name for name in BUILT_IN if not _has_fraclap(find_equation(name))]
    if _has_fraclap(scheme.equation):
        return InputError(
            f"{start}, and the equation {scheme.equation.name!r} has Fourier terms. These equations have none: "
            f"{', '.join(local)}; nor has one of your own without fraclap."
        )
    mirrored = [name for name in local if find_equation(name).mirror is not None]
    return InputError(
        f"{start}, which the stabiliser or the spectral_interval of the equation {scheme.equation.name!r} needs. Leave "
        f"them out; to compensate for Q without them, use {' or '.join(mirrored)}, or least-squares migration."
    )


def _has_fraclap(equation: Equation) -> bool:
    system = next(iter(equation.systems.values()))
    return any(isinstance(term.operator, Power) for term in discretize(system, 2).terms)
