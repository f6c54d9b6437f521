"""Wave-equation migration Q and velocity analysis."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from qdevito.imaging.engine import Imaging
from qdevito.inversion.plan import Course, InversionPlan
from qdevito.inversion.result import Inversion
from qdevito.parallel import Resources
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Model, Mute


def invert(
    data: Data,
    model: Model,
    *,
    target: str = "q",
    iterations: int = 20,
    optimiser: str = "cg",
    tolerance: float = 0.01,
    mask: ArrayLike | None = None,
    smoothing: float | Sequence[float] | None = None,
    schedule: str | None = None,
    cycles: int | None = None,
    callback: Callable[[Inversion], None] | None = None,
    method: str = "one-way",
    equation: Any = None,
    mute: Mute | None = None,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
    **options: Any,
) -> Inversion:
    """Estimate Q from the spectra of the migrated image, velocity from its focus, or both (Shen 2016).

    With `resources.resume`, every iteration is saved, and a repeated call goes on from the last.

    Args:
        data: The shots.
        model: Where to start; with no Q, from lossless.
        target: "q", "velocity" or "both".
        iterations: The most, for each target in each cycle.
        optimiser: "cg" (Polak–Ribière, with a line search) or "lbfgs" (SciPy's L-BFGS-B).
        tolerance: Stop once two iterations in a row lower the objective by less than this share. Unless it is zero,
            an image with no resolvable attenuation also leaves Q as it is.
        mask: On the model's grid, from 0 (no update, as in water or salt) to 1.
        smoothing: The standard deviation (m) of the Gaussian on updates, one number or one for each axis.
        schedule: For "both": "sequential" (the default) settles velocity and then Q; "simultaneous" moves both in
            every iteration.
        cycles: How often "sequential" goes round; once by default.
        callback: Called with the result so far after each iteration.
        method: "one-way" or "rtm".
        equation: For "rtm". It, `mute`, `free_surface`, `numerics` and `resources` are those of `migrate`.

    Keyword Args:
        reference_x: For Q, a position (m) free of anomalies. It, `reference`, `prestack`, `max_angle`, `window`,
            `width`, `band`, `weights` and `dip_correction` are those of `measure_attenuation`.
        gradient: "exact" (the default), or "shen" for the approximation of the thesis.
        q_bounds: The lowest and highest Q; (10, inf) by default.
        damping: A pull towards the starting Q, as the share that it takes off a broad anomaly; 0.03 by default. In
            all but the slowest quarter of the model it grows as the fourth power of the velocity.
        rock_physics: A `RockPhysics` relation, towards which Q is drawn in the gas zone.
        rock_weight: Its pull at the start, as a multiple of the data's; 1 by default.
        gas_zone: On the model's grid, from 0 to 1; by default, where the velocity is 5 % slow for its depth.
        velocity_objective: "moveout" (the slope of events in angle gathers; the default), "dso" (normalised
            differential semblance), "stack" (stack power) or "partial-stack".
        velocity_bounds: The lowest and highest velocity (m/s).
        max_offset: The largest subsurface half-offset (m) of velocity analysis.
    """
    imaging = Imaging(data, method, equation, mute, free_surface, numerics)
    course = Course(target, iterations, optimiser, tolerance, schedule, cycles)
    return InversionPlan(imaging, model, course, mask, smoothing, options, resources).run(callback)


def plan_inversion(data: Data, model: Model, **options: Any) -> InversionPlan:
    """Check the arguments of `invert`, without running it."""
    given = {**(invert.__kwdefaults__ or {}), **options}
    imaging = Imaging(data, *map(given.pop, ("method", "equation", "mute", "free_surface", "numerics")))
    course = Course(*map(given.pop, Course._fields))
    mask, smoothing, resources, _ = map(given.pop, ("mask", "smoothing", "resources", "callback"))
    return InversionPlan(imaging, model, course, mask, smoothing, given, resources)
