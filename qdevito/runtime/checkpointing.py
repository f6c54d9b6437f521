"""The forward wavefield in reverse order, for an adjoint run: from stored frames, or recomputed from checkpoints."""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

from qdevito.arrays import Array
from qdevito.runtime.stepper import Wavefield


class Storage(NamedTuple):
    """Keep the frames of `length` steps at a time, and up to `checkpoints` whole states."""

    length: int
    checkpoints: int


def least_bytes(steps: int, interval: int, frame_bytes: int, state_bytes: int) -> int:
    """The least memory in which a reversal recomputes each step only a few times."""
    return min(-(-steps // interval) * frame_bytes, 4 * frame_bytes + 8 * state_bytes)


def plan_storage(steps: int, interval: int, frame_bytes: int, state_bytes: int, budget: int) -> Storage:
    """Divide `budget` (bytes) between frames, one every `interval` steps, and checkpoints, to recompute least."""
    frames = -(-steps // interval)
    if frames * frame_bytes <= budget:
        return Storage(frames * interval, 0)
    options = []
    for kept in range(1, min(frames, budget // frame_bytes) + 1):
        segments = -(-frames // kept)
        checkpoints = min(segments - 1, (budget - kept * frame_bytes) // state_bytes)
        if checkpoints > 0:
            options.append(
                (kept * _advances(segments, checkpoints) + checkpoints, Storage(kept * interval, checkpoints))
            )
    return min(options)[1]


def _advances(segments: int, checkpoints: int) -> int:
    """How many segments the optimal schedule runs without keeping their frames (Griewank & Walther 2000)."""
    repeats = next(count for count in range(segments + 1) if comb(checkpoints + count, count) >= segments)
    return repeats * segments - comb(checkpoints + repeats, repeats - 1)


def reverse(forward: Wavefield, make_adjoint: Callable[[], Wavefield], steps: int, storage: Storage) -> Wavefield:
    """Run `forward` to its end; then run the wavefield from `make_adjoint`, each step once its frames are there."""
    if not storage.checkpoints:
        forward.run(0, steps)
        adjoint = make_adjoint()
        adjoint.run(0, steps)
        return adjoint

    import checkpoint_schedules as schedules

    segments = -(-steps // storage.length)

    def span(first: int, stop: int) -> tuple[int, int]:
        if forward.direction < 0:
            first, stop = segments - stop, segments - first
        return first * storage.length, min(stop * storage.length, steps)

    states: dict[int, dict[str, Array]] = {}
    for action in schedules.MultistageCheckpointSchedule(segments, storage.checkpoints, 0):
        if isinstance(action, schedules.Forward):
            if action.write_ics:
                states[action.n0] = forward.save()
            forward.run(*span(action.n0, action.n1))
        elif isinstance(action, schedules.EndForward):
            adjoint = make_adjoint()
        elif isinstance(action, schedules.Reverse):
            adjoint.run(*span(action.n0, action.n1))
        elif isinstance(action, schedules.Copy | schedules.Move):
            forward.restore(states.pop(action.n) if isinstance(action, schedules.Move) else states[action.n])
    return adjoint
