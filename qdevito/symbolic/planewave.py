"""The Q(f) and v(f) that an equation delivers, from its symbols alone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import RunError
from qdevito.symbolic.parameters import VELOCITY, Values, evaluate
from qdevito.symbolic.system import System
from qdevito.symbolic.terms import Derivative, Field, Fractional, Operand, Sum


@dataclass(frozen=True, eq=False)
class PlaneWave:
    """A wave exp(i(ωt − kx)) at each of the `frequencies` (Hz), with its complex `wavenumber` k (rad/m)."""

    frequencies: Array
    wavenumber: Array

    @property
    def velocity(self) -> Array:
        """Phase velocity (m/s)."""
        return np.asarray(2 * np.pi * self.frequencies / self.wavenumber.real)

    @property
    def attenuation(self) -> Array:
        """Amplitude decay (1/m); negative where the wave grows."""
        return -self.wavenumber.imag

    @property
    def q(self) -> Array:
        """Quality factor, Re M / Im M; infinite where lossless and negative where the wave grows."""
        square = self.wavenumber**2
        lossless = np.abs(square.imag) <= 1e-12 * np.abs(square)
        return np.where(lossless, np.inf, -square.real / np.where(lossless, 1, square.imag))


def plane_wave(system: System, values: Values, frequencies: ArrayLike, direction: ArrayLike) -> PlaneWave:
    """Solve the dispersion relation in uniform media, for the branch nearest to `v`, along a unit `direction`.

    `values` and `frequencies` (Hz) broadcast together.
    """
    frequency = np.asarray(frequencies, np.float64)
    omega = 2 * np.pi * frequency
    unit = np.asarray(direction, np.float64)
    # Starting on the fast side keeps Newton's method off the slow branches of coupled systems.
    k = np.asarray(0.8 * omega / values[VELOCITY], np.complex128)
    for _ in range(100):
        here, beside = (_determinant(system, values, omega, k * scale, unit) for scale in (1, 1 + 1e-7))
        change = 1e-7 * here / (beside - here)
        k = k * (1 - change / np.maximum(1, 4 * np.abs(change)))
        if np.all(np.abs(change) < 1e-13):
            return PlaneWave(np.broadcast_to(frequency, k.shape), k)
    raise RunError("The equation has no plane wave with a velocity near v: check its signs and its parameters.")


def _determinant(system: System, values: Values, omega: Array, k: Array, direction: Array) -> Array:
    columns = {evolution.field: index for index, evolution in enumerate(system.evolutions)}

    def summed(inner: Sum) -> list[tuple[Field, Array]]:
        return [(field, evaluate(c, values) * factor) for c, operand in inner for field, factor in symbol(operand)]

    def symbol(operand: Operand) -> list[tuple[Field, Array]]:
        match operand:
            case Field():
                return [(operand, np.ones(()))]
            case Fractional(exponent, inner):
                return [(field, k ** (2 * evaluate(exponent, values)) * factor) for field, factor in summed(inner)]
            case Derivative(parts):
                return [
                    (field, (-1j * k * direction[part.axis]) ** part.order * factor)
                    for part in parts
                    for field, factor in summed(part.inner)
                ]
        return []

    entries = [(row, row, -((1j * omega) ** evolution.order)) for row, evolution in enumerate(system.evolutions)]
    for row, evolution in enumerate(system.evolutions):
        for term in evolution.terms:
            for field, factor in summed(((term.coefficient, term.operand),)):
                entries.append((row, columns[field], (1j * omega) ** term.order * factor))
    shape = np.broadcast_shapes(k.shape, *(np.shape(entry) for _, _, entry in entries))
    matrix = np.zeros((*shape, len(columns), len(columns)), np.complex128)
    for row, column, entry in entries:
        matrix[..., row, column] += entry
    return np.asarray(np.linalg.det(matrix))
