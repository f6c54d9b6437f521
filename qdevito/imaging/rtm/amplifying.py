"""A run in an amplifying medium that stops amplifying partway through the record."""

import numpy as np

from qdevito.runtime.shot import Shot
from qdevito.runtime.stepper import Wavefield
from qdevito.symbolic.parameters import INVERSE_Q


class AmplifyingRun:
    """The `amplifying` propagation for the steps before `stop`, and the same medium without loss from there on.

    That holds whichever way in time it runs, so an event gains over the same part of the record on both its legs.
    """

    def __init__(self, amplifying: Wavefield, stop: int, shot: Shot) -> None:
        medium = shot.medium.including(INVERSE_Q.name, np.zeros_like(shot.medium.parameters[INVERSE_Q.name]))
        lossless = shot.bind(
            amplifying.program, medium, amplifying.ports, amplifying.direction, amplifying.active_region
        )
        self._amplifying, self._lossless, self._stop = amplifying, lossless, stop
        self._current = amplifying if amplifying.direction > 0 else lossless

    def run(self, first: int, stop: int) -> None:
        """Take the steps `first` ≤ n < `stop`, in the propagation's direction."""
        parts = [(self._amplifying, first, min(stop, self._stop)), (self._lossless, max(first, self._stop), stop)]
        for propagation, start, end in parts[:: self._amplifying.direction]:
            if start >= end:
                continue
            if propagation is not self._current:
                propagation.restore(self._current.save())
                self._current = propagation
            propagation.run(start, end)
