"""The fractional equation: against plain NumPy and bare FFTs, and as Q-compensated migration."""

from dataclasses import replace
from unittest import mock

import numpy as np

import qdevito as qd
from qdevito.generator.ir.step import RECORD, SOURCE
from qdevito.generator.lowering.program import Transform
from qdevito.imaging.migration import plan_migration
from speed_parts.machine import bare_transforms
from speed_parts.measures import Row, timed
from speed_parts.ours import ONE_CORE, Ours, converged, trace_error
from speed_parts.plain_numpy import PlainNumpy
from speed_parts.stencils import compared

_INTERVAL = 3
_PROBE_STEPS = 100


def fractional(sizes, watch):
    case = sizes.part
    ours, seldom = Ours(case, "fractional"), Ours(case, "fractional", spectral_interval=_INTERVAL)
    rank, truth = ours.operators.settings["inverse_transforms"].value, converged(case, "fractional")
    plain, tuned = (PlainNumpy(case, ours.time_step, rank, tuned) for tuned in (False, True))
    seconds, results = watch.race(seldom.shot, plain.shot, ours.shot, tuned.shot)
    step, plain_step, tuned_step = seconds[2] / ours.steps, seconds[1] / plain.steps, seconds[3] / tuned.steps
    detail = f"qdevito {1e3 * step:.3g} ms; {plain.name} {1e3 * plain_step:.3g} ms; {rank} inverse transforms each"
    yield Row("Fractional step: speed against the same scheme in plain NumPy", plain_step / step, ("≥", 6), detail)
    yield Row(f"… against {tuned.name}", tuned_step / step, detail=f"{1e3 * tuned_step:.3g} ms")
    measure = f"Fractional shot, `spectral_interval = {_INTERVAL}`: speed against plain NumPy"
    yield compared(measure, 20, (seldom, plain), seconds[:2], results[:2], truth)
    yield Row(f"… against {tuned.name}", seconds[3] / seconds[0], detail=timed(tuned.name, seconds[3]))
    detail = timed(ours.name, seconds[2], trace_error(ours, results[2], truth))
    yield Row("… at every step, the default, against plain NumPy", seconds[1] / seconds[2], detail=detail)


def stage(sizes, watch):
    ours = Ours(sizes.part, "fractional")
    shot = ours.inside
    step = shot.scheme.step()
    program = shot.program(step)
    (transform,) = (action for action in program.actions if isinstance(action, Transform))
    with mock.patch.object(shot, "program", lambda _: replace(program, actions=(transform,))):
        alone = shot.propagate(step, {SOURCE: shot.firing(), RECORD: shot.traces(shot.receivers)})
    shape = shot.domain.array_shape("spectral")
    counts = len({term.variable for update in transform.updates for term in update.terms}), len(transform.updates)
    bare = np.dot(counts, bare_transforms(shape, watch))
    stages, whole = watch.seconds(lambda: alone.run(0, _PROBE_STEPS), ours.shot)
    detail = (
        f"stage {1e3 * stages / _PROBE_STEPS:.3g} ms; {counts[0]} forward and {counts[1]} inverse FFTs of "
        f"{shape[0]} × {shape[1]} points {1e3 * bare:.3g} ms"
    )
    yield Row("Spectral stage: time against its bare FFTs", stages / _PROBE_STEPS / bare, ("≤", 1.3), detail)
    yield Row("… fraction of a whole fractional shot that bare FFTs take", 100 * bare * ours.steps / whole, unit="%")


def compensation(sizes, watch):
    earth, smooth = (qd.io.public_model("gas_chimney", smooth=s).replace(reference_frequency=15) for s in (False, True))
    receivers = np.column_stack([earth.grid.axes[0], np.full(earth.grid.shape[0], 25.0)])
    survey = qd.Survey([[2800, 25]], receivers, qd.ricker(15, 0.1), 0.9 if sizes.smoke else 2.4, 0.002)
    data = qd.generate("gsls", earth, survey, resources=ONE_CORE).forward()

    def migration(**options):
        return plan_migration(data, smooth, mute=qd.Mute(1500, 0.25), resources=ONE_CORE, **options)

    compensated, acoustic = migration(), migration(compensate=False)
    truth = migration(numerics=qd.Numerics(spectral_interval=1)).run().values
    change = float(np.linalg.norm(compensated.run().values - truth) / np.linalg.norm(truth))
    acoustic.run()
    seconds = watch.seconds(compensated.run, acoustic.run)
    yield Row(
        "Q-compensated RTM shot, gas chimney: time against our acoustic RTM shot, image within 2 %",
        seconds[0] / seconds[1],
        ("≤", 4),
        f"{timed('compensated', seconds[0])}; {timed('acoustic', seconds[1])}",
        conditions=((f"{100 * change:.2g} % from the every-step image", change <= 0.02),),
    )
