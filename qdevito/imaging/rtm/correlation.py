"""One shot's wavefields, multiplied together while they are stepped."""

from typing import NamedTuple

from qdevito.arrays import Array
from qdevito.generator.ir.step import SOURCE, Step
from qdevito.generator.passes.observe import SNAPSHOT, correlate, keep, observe
from qdevito.runtime.cost import largest_shot
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic.image import Setting


class Sums(NamedTuple):
    """Integrals over time in a shot's window: its wavefields' `product`, and the source's `energy` if wanted."""

    product: Array
    energy: Array | None


def snapshot_interval(scheme: Scheme) -> Setting:
    """The product of two wavefields reaches twice the band, and only its mean over time is wanted."""
    interval = max(1, int(0.5 / (scheme.survey.wavelet.band(0.01)[1] * scheme.time_step)))
    return Setting(interval, "steps: as few as the band needs")


def snapshots(scheme: Scheme, interval: int) -> Step:
    """The scheme's step, whose only output is the wavefield at every `interval`-th step."""
    return keep(observe(scheme.step(), interval), SNAPSHOT)


class TimeCorrelation:
    """The wavefield of the `source` scheme against that of the `receiver` scheme, which has the same time step."""

    def __init__(self, source: Scheme, receiver: Scheme, interval: int, energy: bool) -> None:
        self._scheme, self._seconds = receiver, interval * receiver.time_step
        forward = snapshots(source, interval)
        #: The steps that a shot runs.
        self.steps = (forward, correlate(forward if source is receiver else snapshots(receiver, interval), energy))

    def least_bytes(self) -> int:
        """The least memory in which any shot runs."""
        return largest_shot(self._scheme).least_bytes(*self.steps)

    def used_bytes(self, memory: int) -> int:
        """What the largest shot takes of `memory` (bytes)."""
        return largest_shot(self._scheme).stored_bytes(*self.steps, memory)

    def __call__(self, shot: Shot, receivers: Traces, memory: int) -> Sums:
        """Run `shot` within `memory` (bytes), with those sources at its `receivers`."""
        forward, backward = self.steps
        totals = shot.forward_then_adjoint(
            forward, {SOURCE: shot.firing()}, backward, lambda: {SOURCE: receivers}, memory
        ).totals
        sums = {total.of: shot.domain.trim(values) * self._seconds for total, values in totals.items()}
        return Sums(sums["product"], sums.get("energy"))
