"""Every kind of plane wave that an equation has, and the range of their speeds over all directions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.symbolic.parameters import VELOCITY, Values
from qdevito.symbolic.planewave import PlaneWave, Symbol
from qdevito.symbolic.system import System

# Modes this much slower than v are standing ones, and those this much faster are round-off of infinite ones.
_SLOWEST, _FASTEST = 1e-3, 1e4
# A wave whose speed falls below this fraction of its highest in some direction stands still there, as the false shear
# wave of pseudo-acoustic equations does. No grid resolves it. A real one keeps over half.
_STANDING = 0.4


class Speeds(NamedTuple):
    """The lowest and the highest speed (m/s) of any wave, in each of some uniform media."""

    slowest: Array
    fastest: Array


def branches(system: System, values: Values, frequencies: ArrayLike, direction: Array) -> list[PlaneWave]:
    """The distinct waves along a unit `direction` in one medium, at all `frequencies` (Hz), fastest first."""
    frequency = np.asarray(frequencies, np.float64)
    symbol, omega = Symbol(system, values), 2 * np.pi * frequency
    speeds = _phase_speeds(symbol, omega, direction)[0]
    waves: list[PlaneWave] = []
    for speed in np.moveaxis(speeds, -1, 0):
        if speed.all():
            k, found = symbol.root(omega, omega / speed, direction)
            if found.all() and not any(np.allclose(k, wave.wavenumber, 1e-5, 0) for wave in waves):
                waves.append(PlaneWave(frequency, k))
    return waves


def wave_speeds(system: System, values: Values, frequency: float, *, with_group: bool = False) -> Speeds:
    """The range of phase velocity at `frequency` (Hz) over all waves and directions; `v` where there is no wave.

    `values` hold one number for each medium. `with_group` counts group velocity towards the highest speed too.
    """
    symbol, omega = Symbol(system, values), np.asarray(2 * np.pi * frequency)
    velocity = np.atleast_1d(values[VELOCITY])
    directions = _directions(symbol, omega, system.ndim)
    # By direction, medium and wave; the second half of the directions is opposite to the first.
    speeds = np.concatenate(_phase_speeds(symbol, omega, directions[..., None]))
    speeds = np.broadcast_to(speeds, (len(speeds), velocity.size, speeds.shape[-1]))
    directions = np.hstack([directions, -directions])

    def refined(candidates: Array, best: Array) -> tuple[Array, Array, Array]:
        """The wavenumber at this very frequency of each medium's `best` candidate, whether it has one, and its way."""
        seed, along = candidates[best, np.arange(velocity.size)], directions[:, best]
        seed = np.where((seed > 0) & np.isfinite(seed), seed, 1.25 * velocity)
        k, found = symbol.root(omega, omega / seed, along)
        return k, found & (k.real > 0.5 * np.abs(k.imag)), along

    leading = speeds[..., 0]
    k, found, along = refined(leading, leading.argmax(axis=0))
    fastest = np.where(found, omega / k.real, np.where(leading.any(axis=0), leading.max(axis=0), velocity))
    if with_group:
        higher, again = symbol.root(1.01 * omega, 1.01 * k, along)
        fastest = np.where(found & again, np.maximum(fastest, 0.01 * omega / (higher - k).real), fastest)

    travels = speeds.min(axis=0) > _STANDING * speeds.max(axis=0)
    travels[:, 0] = True
    trailing = np.where(travels & (speeds > 0), speeds, np.inf).min(axis=-1)
    if not np.allclose(trailing.min(axis=0), leading.max(axis=0), 1e-9, 0):
        k, found, _ = refined(trailing, trailing.argmin(axis=0))
    return Speeds(np.where(found, np.minimum(omega / k.real, fastest), fastest), fastest)


def backward_fraction(system: System, values: Values, frequency: float) -> float:
    """How far any wave's energy runs against its phase along an axis: the most of −kᵢ (∂ω/∂kᵢ) / ω, or else zero.

    A PML across that axis amplifies such a wave (Bécache, Fauqueux & Joly 2003).
    """
    symbol, omega = Symbol(system, values), np.asarray(2 * np.pi * frequency)
    directions = _directions(symbol, omega, system.ndim)[..., None]
    if directions.shape[1] == 1:
        return 0.0
    speeds, worst = _phase_speeds(symbol, omega, directions)[0], 0.0
    for along in np.eye(system.ndim):
        # As in a PML, this stretches the derivatives along the axis and leaves the powers of |k| alone.
        stretched = _phase_speeds(symbol, omega, directions * (1 + 1e-3 * along)[:, None, None])[0]
        both = (speeds > 0) & (stretched > 0)
        worst = max(worst, float(((1 - stretched[both] / speeds[both]) / 1e-3).max(initial=0)))
    return worst


def absorbs(system: System, values: Values, frequency: float) -> bool:
    """Whether any wave of about this `frequency` (Hz) decays or grows, in any of the media of `values`."""
    symbol, omega = Symbol(system, values), np.asarray(2 * np.pi * frequency)
    oblique = np.array([0.48, 0.64, 0.6] if system.ndim == 3 else [0.8, 0.6])
    modes = symbol.frequencies(omega / values[VELOCITY], oblique, omega) / omega
    waves = (np.abs(modes.real) > _SLOWEST) & (np.abs(modes) < _FASTEST)
    return bool((np.abs(modes.imag) > 1e-5 * np.abs(modes.real))[waves].any())


def _phase_speeds(symbol: Symbol, omega: Array, direction: Array) -> tuple[Array, Array]:
    """The speeds of the waves of wavenumber ω/v along `direction`, and against it: fastest first, and then zeros."""
    velocity = np.asarray(symbol.values[VELOCITY])
    modes = symbol.frequencies(omega / velocity, direction, omega) / omega[..., None]
    size = np.abs(modes.real)
    travelling = (size > np.abs(modes.imag)) & (size > _SLOWEST) & (size < _FASTEST)
    speeds = np.sort(np.where(travelling, modes.real, 0), axis=-1) * velocity[..., None]
    return np.maximum(speeds[..., ::-1], 0), np.maximum(-speeds, 0)


def _directions(symbol: Symbol, omega: Array, ndim: int) -> Array:
    """Unit vectors, as columns, over half of all directions; the vertical alone if the equation is isotropic."""
    vertical = np.eye(ndim)[-1]
    k = (0.8 + 0.3j) * omega / symbol.values[VELOCITY]
    oblique = np.array([[0.3, -0.5, 0.7], [0.9, 0.6, 0.2]])[:, -ndim:]
    reference = symbol.determinant(omega, k, vertical)
    others = (symbol.determinant(omega, k, each / np.linalg.norm(each)) for each in oblique)
    if all(np.allclose(other, reference, 1e-9, 0) for other in others):
        return np.asarray(vertical[:, None])
    if ndim == 2:
        angles = np.radians(np.arange(0, 180, 7.5))
        return np.array([np.sin(angles), np.cos(angles)])
    # A golden-angle spiral covers the hemisphere evenly.
    turns = np.arange(60)
    z, azimuth = (turns + 0.5) / turns.size, turns * np.pi * (3 - np.sqrt(5))
    spiral = np.array([np.sqrt(1 - z**2) * np.cos(azimuth), np.sqrt(1 - z**2) * np.sin(azimuth), z])
    return np.hstack([np.eye(3), spiral])
