"""The SLS equation against Devito's example and Deepwave, on the same grid."""

from importlib.util import find_spec

import numpy as np

import qdevito as qd
from speed_parts.machine import bandwidth, streamed_bytes
from speed_parts.measures import Row, added_memory, timed
from speed_parts.ours import Ours, converged, trace_error

_DENSITIES = (("constant", False, 3), ("variable", True, 1.5))
# In short records. It lets the reflection from the bottom of the 3D model come back.
_LONG_RECORD = 6


def compared(measure, target, codes, seconds, results, truth):
    """The row of a race between us and one peer."""
    details = (
        timed(code.name, time, trace_error(code, result, truth))
        for code, time, result in zip(codes, seconds, results, strict=True)
    )
    return Row(measure, seconds[1] / seconds[0], target and ("≥", target), "; ".join(details))


def devito_2d(sizes, watch):
    from speed_parts.devito_example import DevitoExample

    for density, variable, target in _DENSITIES:
        case = sizes.whole.but(variable_density=variable)
        codes = ours, peer = Ours(case), DevitoExample(case)
        (*seconds, whole), results = watch.race(ours.shot, peer.shot, ours.whole_grid_shot)
        measure = f"SLS shot, 2D, {density} density: speed against Devito's example"
        yield compared(measure, target, codes, seconds, results[:2], converged(case))
        yield Row("… with every cell stepped", seconds[1] / whole, detail=timed(ours.name, whole))


def devito_3d(sizes, watch):
    from speed_parts.devito_example import DevitoExample

    for density, variable, target in _DENSITIES:
        case = sizes.volume.but(variable_density=variable)
        codes = ours, peer = Ours(case), DevitoExample(case)
        long = Ours(case.but(duration=_LONG_RECORD * case.duration), warm=False)
        (*seconds, whole, full), results = watch.race(ours.shot, peer.shot, ours.whole_grid_shot, long.shot)
        # The peer steps every cell, so its time follows the record's length. Running that out would take minutes.
        pace = seconds[1] / (peer.steps * peer.time_step)
        yield Row(
            f"SLS shot, 3D, {density} density, {long.case.duration:.3g} s: speed against Devito's example",
            pace * long.case.duration / full,
            ("≥", target),
            f"{timed(ours.name, full)}; {timed(peer.name, pace * long.case.duration)}, from the short record",
        )
        yield compared("… on the short record", None, codes, seconds, results[:2], converged(case))
        own = whole / (ours.steps * ours.time_step)
        yield Row("… with every cell stepped", pace / own, detail=f"{timed(ours.name, own)} a second of record")
        ours_rate, machine_rate = streamed_bytes(ours.inside) * ours.steps / whole, bandwidth(watch)
        detail = f"qdevito {ours_rate / 1e9:.1f} GB/s; adding two large arrays {machine_rate / 1e9:.1f} GB/s"
        yield Row("… fraction of one core's memory bandwidth", 100 * ours_rate / machine_rate, None, detail, "%")


def deepwave(sizes, watch):
    shot, gradient = (f"SLS {what}, 2D: speed against Deepwave, in less memory" for what in ("shot", "gradient"))
    if not find_spec("deepwave"):
        yield from (Row(measure, None, ("≥", 6), "Needs `pip install deepwave`") for measure in (shot, gradient))
        return
    from speed_parts.deepwave_peer import Deepwave

    case = sizes.whole
    codes = ours, peer = Ours(case), Deepwave(case)
    row = compared(shot, 6, codes, *watch.race(ours.shot, peer.shot), converged(case))
    yield _with_memory(row, added_memory(lambda: Ours(case)), added_memory(lambda: Deepwave(case).shot()))

    silence = qd.Data(case.survey, [np.zeros_like(ours.first)])
    ours.operators.gradient(silence)
    calls = (lambda: ours.operators.gradient(silence), peer.gradient, lambda: peer.gradient(peer.band_interval))
    (ours_time, exact, sparse), (_, exact_values, sparse_values) = watch.race(*calls)
    # In runs of their own, since watching the memory takes time.
    ours_memory, exact_memory, sparse_memory = map(added_memory, calls)
    row = Row(gradient, exact / ours_time, ("≥", 6), f"{timed(ours.name, ours_time)}; {timed(peer.name, exact)}")
    yield _with_memory(row, ours_memory, exact_memory)
    change = np.linalg.norm(sparse_values - exact_values) / np.linalg.norm(exact_values)
    yield Row(
        f"… when Deepwave sums its gradient at one step in {peer.band_interval}",
        sparse / ours_time,
        detail=f"{timed(peer.name, sparse)} and {sparse_memory / 1e6:.0f} MB; {change:.2%} off its exact gradient",
    )

    case = case.but(variable_density=True)
    codes = Ours(case), Deepwave(case)
    measure = "SLS shot, 2D, variable density: speed against Deepwave"
    yield compared(measure, None, codes, *watch.race(*(code.shot for code in codes)), converged(case))


def _with_memory(row, ours, theirs):
    return row._replace(conditions=((f"{ours / 1e6:.0f} MB against {theirs / 1e6:.0f} MB", ours < theirs),))
