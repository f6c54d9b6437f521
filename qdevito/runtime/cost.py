"""What a job will take, before it runs."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from qdevito.generator.ir.step import Step
from qdevito.generator.lowering.program import LoopNest, Transform
from qdevito.parallel import Resources
from qdevito.runtime.medium import Medium
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot, shot_domain

# Seconds on one recent core, for each point: to stream one array, to read one more tap, and to transform.
_STREAM, _TAP, _TRANSFORM = 0.08e-9, 0.02e-9, 1.5e-9


class Estimate(NamedTuple):
    """The largest shot's grid `shape` with its boundary, the `workers` side by side, their `memory` (bytes) together,
    and the run time in `seconds`, good to a factor of about three."""

    shape: tuple[int, ...]
    workers: int
    memory: int
    seconds: float


def largest_shot(scheme: Scheme, medium: Medium | None = None) -> Shot:
    """The shot that needs the most memory."""
    receivers = scheme.survey.receivers

    def size(index: int) -> int:
        points = shot_domain(scheme, index).points if scheme.numerics.aperture is not None else 0
        return 8 * points + scheme.clock.steps * len(receivers[index])

    return Shot(scheme, scheme.cached("largest", lambda: max(range(len(receivers)), key=size)), medium=medium)


def estimate(scheme: Scheme, resources: Resources, steps: Sequence[Step], memory: int | None = None) -> Estimate:
    """The cost of running each of `steps` once for each shot, in `memory` (bytes) a shot, by default what they need."""
    shot, count = largest_shot(scheme), len(scheme.survey)
    memory = memory or shot.working_bytes(*steps)
    share = resources.share(count, memory)
    seconds = sum(_step_seconds(shot, step) for step in steps) * scheme.clock.steps
    shape = tuple(stop - first for first, stop in shot.domain.boxes(None)[0])
    return Estimate(
        shape, share.workers, share.workers * memory, seconds * -(-count // share.workers) / share.threads**0.7
    )


def _step_seconds(shot: Shot, step: Step) -> float:
    seconds = 0.0
    for action in shot.program(step).actions:
        if isinstance(action, LoopNest):
            taps = sum(
                len(product.stencil.taps) for total in action.kernel.temporaries for product in total if product.stencil
            )
            points = sum(prod(stop - first for first, stop in box) for box in shot.domain.boxes(action.support.region))
            seconds += points * (_STREAM * len(action.arrays) + _TAP * taps) / action.support.interval
        elif isinstance(action, Transform):
            count = len(action.updates) + len({term.variable for update in action.updates for term in update.terms})
            seconds += count * _TRANSFORM * prod(shot.domain.array_shape("spectral")) / action.interval
    return seconds * (2 if shot.precision == "float64" else 1)
