"""More cores, and more work."""

import tracemalloc
from collections import deque

import numpy as np

import qdevito as qd
from speed_parts.measures import Row, timed
from speed_parts.ours import ONE_CORE, Ours


def _streamed(case, shots, resources=ONE_CORE):
    """A call that models the case's shot that many times over, and keeps no gather."""
    survey = case.survey.replace(sources=np.tile(case.source, (shots, 1)), receivers=case.receivers)
    operators = qd.generate("sls", case.model, survey, resources=resources)
    next(operators.gathers())
    return lambda: deque(operators.gathers(), 0)


def cores(sizes, watch):
    survey = [_streamed(sizes.whole, 4, qd.Resources(workers=count, threads=1)) for count in (1, 2)]
    case = sizes.volume.but(duration=sizes.volume.duration / 4)
    single = [Ours(case, resources=qd.Resources(workers=1, threads=count)).whole_grid_shot for count in (1, 2)]
    for what, target, calls in (("a 2D survey", 1.8, survey), ("one 3D shot, every cell stepped", 1.5, single)):
        one, two = watch.wall.seconds(*calls)
        yield Row(f"Two cores, {what}: speed against one", one / two, ("≥", target), f"{two:.3g} s against {one:.3g} s")


def growth(sizes, watch):
    case = sizes.part.but(duration=sizes.part.duration / 2)
    few, many = _streamed(case, 3), _streamed(case, 30)
    small, large = _allocated(few), _allocated(many)
    flat = (f"peak {large / 1e6:.1f} MB against {small / 1e6:.1f} MB", large <= 1.1 * small)
    yield _tenfold("shots, in the same memory", watch, few, many)._replace(conditions=(flat,))
    # A short record steps only part of the grid, which would hide how the cost of a cell and a step grows.
    (left, top), (right, bottom) = case.low, case.high
    wider = Ours(case.but(high=(left + 5 * (right - left), top + 2 * (bottom - top)), receiver_spacing=125.0))
    # The larger model holds faster rock, so all take its time step.
    base, longer = (Ours(case.but(duration=n * case.duration), time_step=wider.time_step) for n in (1, 10))
    yield _tenfold("samples, every cell stepped", watch, base.whole_grid_shot, longer.whole_grid_shot)
    yield _tenfold("cells, every cell stepped", watch, base.whole_grid_shot, wider.whole_grid_shot)


def _tenfold(what, watch, small, large):
    seconds = watch.seconds(small, large)
    detail = f"{seconds[1]:.3g} s {timed('against', seconds[0])}"
    return Row(f"Ten times the {what}: time", seconds[1] / seconds[0], ("≤", 11), detail)


def _allocated(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
