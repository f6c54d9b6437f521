"""Wave-equation migration Q and velocity analysis."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, require_count, suggest
from qdevito.imaging.engine import Imaging, Scope
from qdevito.inversion.attenuation import known_image
from qdevito.inversion.checks import refuse_unused, shares
from qdevito.inversion.layout import Layout, MeasureOptions
from qdevito.inversion.optimisers import OPTIMISERS
from qdevito.inversion.result import Inversion
from qdevito.inversion.run import Run, Schedule
from qdevito.inversion.targets import QAnalysis, QOptions, VelocityAnalysis, VelocityOptions
from qdevito.parallel import Checkpoint, Resources, fingerprint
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
    require_choice("target", target, ("q", "velocity", "both"))
    resources, imaging = resources or Resources(), Imaging(data, method, equation, mute, free_surface, numerics)
    plan = _schedule(target, iterations, optimiser, tolerance, schedule, cycles)
    if options.get("gradient") == "shen" and optimiser == "lbfgs":
        raise InputError('optimiser = "lbfgs" needs the exact gradient: leave out gradient, or use "cg".')
    data.survey.require_inside(model.grid)
    q, velocity = _analyses(target, options, model, data, shares("mask", mask, model.grid), _lengths(smoothing, model))
    scope = Scope(
        q.unknown.bounds if q else None, velocity.unknown.bounds if velocity else None, q.layout.band[1] if q else None
    )
    engine = imaging.engine(model, scope, resources)
    if q:
        q.known = known_image(q.layout, imaging, resources)

    def count(run: Run) -> None:
        if resources.progress:
            resources.progress("iterations", len(run.objective[1:]), total)

    def report(run: Run) -> None:
        count(run)
        if callback:
            callback(run.result())

    targets = {name: analysis for name, analysis in (("velocity", velocity), ("q", q)) if analysis}
    total = plan.rounds * (1 if plan.simultaneous else plan.iterations * len(targets))
    # A run can be extended, unless its length settles when one target hands over to the other.
    course = plan if target == "both" and not plan.simultaneous else (optimiser, tolerance)
    key = partial(fingerprint, imaging, model, target, course, mask, smoothing, options)
    run = Run(engine, model, targets, plan, Checkpoint(resources, "invert", key), report)
    count(run)
    return run.finish()


def _schedule(
    target: str, iterations: int, optimiser: str, tolerance: float, schedule: str | None, cycles: int | None
) -> Schedule:
    require_choice("optimiser", optimiser, OPTIMISERS)
    require_count("iterations", iterations)
    require_count("cycles", 1 if cycles is None else cycles)
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance = {tolerance:g}: give a share of the objective, from 0 to below 1.")
    if target != "both":
        refuse_unused('unless target = "both"', schedule=schedule, cycles=cycles)
    require_choice("schedule", schedule or "sequential", ("sequential", "simultaneous"))
    if schedule != "simultaneous":
        return Schedule(cycles or 1, iterations, False, optimiser, tolerance)
    refuse_unused('with schedule = "simultaneous"', cycles=cycles)
    if optimiser == "lbfgs":
        raise InputError('optimiser = "lbfgs" cannot take single steps, as schedule = "simultaneous" does: use "cg".')
    return Schedule(iterations, 1, True, optimiser, tolerance)


def _analyses(
    target: str, options: dict[str, Any], model: Model, data: Data, mask: Array, smoothing: Array | None
) -> tuple[QAnalysis | None, VelocityAnalysis | None]:
    names = [[field.name for field in fields(kind)] for kind in (MeasureOptions, QOptions, VelocityOptions)]
    known = [name for group in names for name in group]
    for key in options:
        if key not in known:
            raise InputError(f"invert has no option {key!r}. {suggest(key, known)}")
    for_measure, for_q, for_velocity = ({k: options[k] for k in group if options.get(k) is not None} for group in names)
    if target != "both":
        refuse_unused(f'with target = "{target}"', **(for_velocity if target == "q" else for_measure | for_q))
    q = velocity = None
    if target != "velocity":
        layout = Layout(MeasureOptions(**for_measure), model, data.survey)
        q = QAnalysis(QOptions(**for_q), layout, model, mask, smoothing)
        if target == "q":
            q.require_gas(model)
    if target != "q":
        velocity = VelocityAnalysis(VelocityOptions(**for_velocity), model, data.survey, mask, smoothing)
    return q, velocity


def _lengths(smoothing: float | Sequence[float] | None, model: Model) -> Array | None:
    if smoothing is None:
        return None
    lengths, ndim = np.asarray(smoothing, float), model.grid.ndim
    if lengths.shape not in ((), (ndim,)) or not (0 <= lengths.min() <= lengths.max() <= 1e5):
        raise InputError(f"smoothing = {smoothing}: give a distance in metres, or {ndim}, one for each axis.")
    return np.broadcast_to(lengths, ndim)
