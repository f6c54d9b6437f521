"""Choosing the time step, and how often the spectral terms act."""

from math import floor, log10

import numpy as np
from scipy.ndimage import correlate1d

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.stencils import derivative
from qdevito.runtime.clock import TOP_PHASE
from qdevito.seismic.image import Setting

# Plane waves in uniform media miss a little of what contrasts and the boundary add.
_SAFETY = 0.95
# A spectral stage costs about this many plain steps.
_STAGE_COST = 6


def choose_time_step(asked: float | None, limit: float, top_frequency: float) -> Setting:
    """The time step (s): the one `asked` for if it is stable and resolves the band; by default, the largest such."""
    resolving = TOP_PHASE / (np.pi * top_frequency)
    if asked is None:
        if resolving < _SAFETY * limit:
            return Setting(_round_down(resolving), f"resolves the wavelet up to {top_frequency:.3g} Hz")
        return Setting(_round_down(_SAFETY * limit), f"just under the stable limit of {limit:.4g} s")
    best = _round_down(min(_SAFETY * limit, resolving))
    if asked > min(limit, 1.4 * resolving):
        problem = f"is unstable: the limit is {limit:.4g} s" if asked > limit else "is too long for the wavelet"
        unit = " It looks like ms: divide by 1000." if asked > 100 * best else ""
        raise InputError(f"time_step = {asked:g} s {problem}.{unit} Use {best:g} s or less, or leave it out.")
    return Setting(asked, "given")


def choose_interval(asked: int | None, time_step: float, longest: float, adjustable: bool) -> tuple[int, float]:
    """Steps between spectral stages at most `longest` (s) apart, and a time step, shortened if that pays."""
    fitting = max(1, floor(longest / time_step))
    count = asked or fitting + 1
    shorter = _round_down(longest / count)
    if asked is None:
        pays = (1 + _STAGE_COST / count) / shorter < (1 + _STAGE_COST / fitting) / time_step
        return (count, shorter) if adjustable and pays else (fitting, time_step)
    if asked > fitting and not adjustable:
        raise InputError(
            f"spectral_interval = {asked} would resonate at time_step = {time_step:g} s: use {fitting} or less, "
            f"or a time_step of {shorter:g} s."
        )
    return asked, time_step if asked <= fitting else shorter


def density_penalty(velocity: Array, density: Array, spacing: tuple[float, ...], order: int) -> float:
    """By how much, at most, contrasts in density raise the highest frequency of the grid above a uniform medium's.

    On a checkerboard all entries of the operator are positive, so any positive vector bounds its largest eigenvalue
    (Collatz 1942), and a few power iterations make that bound tight.
    """
    weights = np.array([abs(float(weight)) for _, weight in derivative(0, 1, order, 1).taps])
    stiffness = (density * velocity**2).astype(np.float32)
    uniform = float(velocity.max()) ** 2 * sum((weights.sum() / h) ** 2 for h in spacing)
    vector = np.sqrt(stiffness)
    bound = np.inf
    for _ in range(8):
        image = np.zeros_like(vector)
        for axis, h in enumerate(spacing):
            between = correlate1d(density.astype(np.float32), [0.5, 0.5], axis, mode="nearest", origin=-1)
            flux = correlate1d(vector, weights, axis, mode="nearest", origin=-1) / between
            image += correlate1d(flux, weights, axis, mode="nearest") / h**2
        image *= stiffness / uniform
        bound = min(bound, float((image / vector).max()))
        if bound < 1.02:
            break
        vector = image
    return float(np.sqrt(max(1, bound)))


def _round_down(value: float) -> float:
    unit = 10.0 ** (floor(log10(value)) - 2)
    return float(f"{floor(value / unit) * unit:.3g}")
