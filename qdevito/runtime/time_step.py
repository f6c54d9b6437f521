"""Choosing the time step, below the CFL limit."""

from math import floor, log10

import numpy as np
from scipy.ndimage import correlate1d

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.generator.ir.stencils import derivative
from qdevito.runtime.clock import TOP_PHASE
from qdevito.seismic.image import Setting

# Plane waves in uniform media miss a little of what contrasts and the boundary add.
_SAFETY = 0.95
# That margin covers contrasts of density up to this at the model's edges, such as a sea floor.
_EDGE_CONTRAST = 3


def choose_time_step(asked: float | None, limit: float, top_frequency: float) -> Setting:
    """The time step (s): the one `asked` for if it is stable and resolves the band; by default, the largest such."""
    resolving = TOP_PHASE / (np.pi * top_frequency)
    if asked is None:
        if resolving < _SAFETY * limit:
            return Setting(round_down(resolving), f"resolves the wavelet up to {top_frequency:.3g} Hz")
        return Setting(round_down(_SAFETY * limit), f"just under the CFL limit of {limit:.4g} s")
    best = round_down(min(_SAFETY * limit, resolving))
    if asked > min(limit, 1.4 * resolving):
        problem = f"is unstable: the CFL limit is {limit:.4g} s" if asked > limit else "is too long for the wavelet"
        unit = " It looks like ms: divide by 1000." if asked > 100 * best else ""
        raise InputError(f"time_step = {asked:g} s {problem}.{unit} Use {best:g} s or less, or leave it out.")
    return Setting(asked, "given")


def density_penalty(velocity: Array, density: Array, spacing: tuple[float, ...], order: int) -> float:
    """By how much, at most, contrasts in density raise the highest frequency of the grid above a uniform medium's.

    On a checkerboard all entries of the operator are positive, so any positive vector bounds its largest eigenvalue
    (Collatz 1942), and a few power iterations make that bound tight.
    """
    weights = np.abs(derivative(0, 1, order, 1).weights)
    if _contrast_at_edges(density, order // 2) > _EDGE_CONTRAST:
        # The boundary continues the edge's cells outwards, so one row of air there is a thick layer of it.
        velocity, density = (np.pad(each, order, mode="edge") for each in (velocity, density))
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


def _contrast_at_edges(density: Array, depth: int) -> float:
    """The largest ratio of densities between a cell on an edge of the model and the `depth` cells inward of it."""
    rims = (np.moveaxis(density, axis, 0)[::way][: depth + 1] for axis in range(density.ndim) for way in (1, -1))
    return max(float((rim.max(axis=0) / rim.min(axis=0)).max()) for rim in rims)


def round_down(value: float) -> float:
    """`value` to three figures, and no larger."""
    unit = 10.0 ** (floor(log10(value)) - 2)
    return float(f"{floor(value / unit) * unit:.3g}")
