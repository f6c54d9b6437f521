"""The Q(f) and v(f) that an equation delivers, from its symbols alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from math import comb
from typing import Any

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
    omega, unit, symbol = 2 * np.pi * frequency, np.asarray(direction, np.float64), Symbol(system, values)
    # Starting on the fast side keeps Newton's method off the slow branches of coupled systems.
    k, found = symbol.root(omega, 0.8 * omega / values[VELOCITY], unit)
    if not found.all():
        raise RunError("The equation has no plane wave with a velocity near v: check its signs and its parameters.")
    return PlaneWave(np.broadcast_to(frequency, k.shape), k)


class Symbol:
    """The matrix that a system becomes for waves exp(i(ωt − k n·x)), in the uniform media of `values`.

    A `direction` n has its components along its first axis. They broadcast with ω (rad/s), k (rad/m) and `values`.
    """

    def __init__(self, system: System, values: Values) -> None:
        self.system, self.values = system, values
        self._columns = {evolution.field: index for index, evolution in enumerate(system.evolutions)}
        self._value = cache(partial(evaluate, values=values))

    def determinant(self, omega: Array, k: Array, direction: Array) -> Array:
        """It vanishes for a wave."""
        return np.asarray(np.linalg.det(self._matrix(lambda order: (1j * omega) ** order, k, direction)[..., :-1]))

    def root(self, omega: Array, guess: Array, direction: Array) -> tuple[Array, Array]:
        """The wavenumbers that Newton's method reaches from `guess`, and where it has converged."""
        k = np.asarray(guess, np.complex128)
        with np.errstate(all="ignore"):
            for _ in range(100):
                here, beside = (self.determinant(omega, k * scale, direction) for scale in (1, 1 + 1e-7))
                change = np.where(here == 0, 0, 1e-7 * here / (beside - here))
                k = k * (1 - change / np.maximum(1, 4 * np.abs(change)))
                if not np.any(np.abs(change) >= 1e-13):
                    break
        # Two waves of one speed make a double root, which is found to half the precision.
        return k, np.abs(change) < 1e-6

    def frequencies(self, k: Array, direction: Array, near: Array) -> Array:
        """Every complex ω at the wavenumber k, along a new last axis; most precisely those of about the size `near`.

        With iω = σ + 1/μ the matrix is a quadratic in μ whose leading coefficient is regular, so the μ are eigenvalues.
        """
        sigma = 1.3 * near
        value, first, second = (
            self._matrix(partial(_taylor_coefficient, sigma, power), k, direction)[..., :-1] for power in range(3)
        )
        accelerated = np.flatnonzero(second.reshape(-1, second.shape[-1]).any(axis=0))
        count, size = len(self._columns), len(self._columns) + accelerated.size
        right = np.concatenate([first, second[..., accelerated]], axis=-1)
        companion = np.zeros((*value.shape[:-2], size, size), np.complex128)
        regular = np.isfinite(value).all(axis=(-2, -1)) & np.isfinite(right).all(axis=(-2, -1))
        companion[regular, :count] = -np.linalg.solve(value[regular], right[regular])
        companion[..., np.arange(count, size), accelerated] = 1
        mu = np.linalg.eigvals(companion)
        return np.asarray(-1j * (sigma[..., None] + 1 / np.where(mu == 0, 1e-100, mu)))

    def residue(self, omega: Array, k: Array, direction: Array) -> Array:
        """How strongly the source excites the wave of wavenumber k, as the receivers record it."""
        matrix = self._matrix(lambda order: (1j * omega) ** order, k * (1 + 1e-5), direction)
        response = np.linalg.solve(matrix[..., :-1], matrix[..., -1:])
        return np.asarray(1e-5 * k * response[..., self._columns[self.system.record], 0])

    def _matrix(self, in_time: Callable[[int], Any], k: Array, direction: Array) -> Array:
        """With the factor `in_time` for a time derivative of each order, and a last column for the source."""

        def summed(inner: Sum) -> list[tuple[int, Array]]:
            return [(column, self._value(c) * factor) for c, operand in inner for column, factor in symbol(operand)]

        def symbol(operand: Operand) -> list[tuple[int, Array]]:
            match operand:
                case Field():
                    return [(self._columns[operand], np.ones(()))]
                case Fractional(exponent, inner):
                    return [(column, k ** (2 * self._value(exponent)) * factor) for column, factor in summed(inner)]
                case Derivative(parts):
                    return [
                        (column, (-1j * k * direction[part.axis]) ** part.order * factor)
                        for part in parts
                        for column, factor in summed(part.inner)
                    ]
            return [(-1, np.ones(()))]

        evolutions = self.system.evolutions
        entries = [(row, row, -in_time(evolution.order)) for row, evolution in enumerate(evolutions)]
        for row, evolution in enumerate(evolutions):
            for term in evolution.terms:
                for column, factor in summed(((term.coefficient, term.operand),)):
                    entries.append((row, column, in_time(term.order) * factor))
        shape = np.broadcast_shapes(np.shape(k), direction.shape[1:], *(np.shape(entry) for _, _, entry in entries))
        matrix = np.zeros((*shape, len(evolutions), len(evolutions) + 1), np.complex128)
        for row, column, entry in entries:
            matrix[..., row, column] += entry
        return matrix


def _taylor_coefficient(sigma: Array, power: int, order: int) -> Array:
    """The coefficient of x^`power` in (σ + x)^`order`."""
    return np.asarray(comb(max(order, 0), power) * sigma ** (order - power))
