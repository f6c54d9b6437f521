"""A batch of shots between its forward pass and its backward pass, in arrays."""

from collections.abc import Sequence
from weakref import WeakSet

import numpy as np

from qdevito.arrays import Array
from qdevito.generator.ir.step import RECORD, SOURCE, Step
from qdevito.parallel import Patch, Resources, Share, map_tasks, sum_tasks
from qdevito.runtime.adjoint_state import AdjointState, Frames, firing
from qdevito.runtime.cost import largest_shot
from qdevito.runtime.medium import Medium
from qdevito.runtime.operators import require_finite
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot

# Frames may wait for their backward pass in this fraction of the memory budget. The rest is for the shots that run.
_WAITING = 0.75
# A loss may be summed over many batches before any is differentiated, so all share that memory.
_BATCHES: "WeakSet[Batch]" = WeakSet()


class Batch:
    """The `shots` of a scheme's survey in `medium`, each with its row of `wavelets` if there are any."""

    def __init__(
        self,
        scheme: Scheme,
        medium: Medium,
        step: Step,
        shots: Sequence[int],
        wavelets: Array | None,
        resources: Resources,
    ) -> None:
        self.survey, self.shots = scheme.survey, shots
        self._scheme, self._medium, self._step = scheme, medium, step
        self._wavelets = [None] * len(shots) if wavelets is None else list(wavelets)
        self._resources = resources
        self._frames: Sequence[Frames | None] = [None] * len(shots)
        self._frame_bytes = 0

    def model(self) -> list[Array]:
        """The traces of each shot."""
        scheme, medium, step, shots, wavelets = self._scheme, self._medium, self._step, self.shots, self._wavelets

        def run(row: int, share: Share) -> Array:
            shot = Shot(scheme, shots[row], share.threads, medium)
            recorded = shot.traces(shot.receivers)
            shot.propagate(step, {SOURCE: firing(shot, step, wavelets[row]), RECORD: recorded}).run(0, shot.clock.steps)
            return require_finite(shot.gather(recorded))

        needed = largest_shot(scheme, medium).working_bytes(step)
        return list(map_tasks(run, len(shots), self._resources, label="modelling", bytes_per_task=needed))

    def model_for_gradients(self, parameters: tuple[str, ...], by_wavelet: bool) -> list[Array]:
        """`model`, keeping the forward wavefields for `gradients` if they fit in this process's memory."""
        scheme, medium, shots, wavelets = self._scheme, self._medium, self.shots, self._wavelets
        resources, largest = self._resources, largest_shot(scheme, medium)
        state = AdjointState(scheme, self._step, parameters, by_wavelet)
        # A shot that cannot be differentiated within the budget is refused now, and not after the forward pass.
        resources.share(len(shots), state.least_bytes(largest))
        if resources.scheduler is not None or resources.client is not None:
            return self.model()
        kept, working = len(shots) * state.frame_bytes(largest), state.working_bytes(largest)
        running = working * resources.share(len(shots), working).workers
        if _waiting_bytes() + kept > min(_WAITING * resources.budget, resources.budget - running):
            return self.model()

        def run(row: int, share: Share) -> tuple[Array, Frames]:
            return state.forward(Shot(scheme, shots[row], share.threads, medium), wavelets[row])

        results = list(map_tasks(run, len(shots), resources, label="modelling", bytes_per_task=working))
        self._frames, self._frame_bytes = [frames for _, frames in results], kept
        _BATCHES.add(self)
        return [require_finite(traces) for traces, _ in results]

    def gradients(self, residuals: Sequence[Array], parameters: tuple[str, ...], by_wavelet: bool) -> list[Array]:
        """The gradient by each parameter, summed over the shots; and last, if asked, by each shot's wavelet."""
        scheme, medium, shots, wavelets = self._scheme, self._medium, self.shots, self._wavelets
        state, frames = AdjointState(scheme, self._step, parameters, by_wavelet), self._frames
        # A second backward pass is rare, and repeats the forward one.
        self._frames, self._frame_bytes = [None] * len(shots), 0
        least = state.least_bytes(largest_shot(scheme, medium))
        free = max(0.0, 1 - _waiting_bytes() / self._resources.budget)

        def run(row: int, share: Share) -> list[Patch]:
            shot, memory = Shot(scheme, shots[row], share.threads, medium), max(least, int(free * share.memory))
            patches, wavelet = state.gradients(shot, wavelets[row], residuals[row], frames[row], memory)
            if wavelet is not None:
                patches.append(Patch((len(shots), wavelet.size), (slice(row, row + 1),), wavelet[np.newaxis]))
            return patches

        totals = sum_tasks(run, len(shots), self._resources, label="adjoint", bytes_per_task=least)
        return [require_finite(total) for total in totals]


def _waiting_bytes() -> int:
    return sum(batch._frame_bytes for batch in _BATCHES)
