"""One shot's wavefields, multiplied together and summed over time."""

from collections.abc import Sequence
from typing import Protocol

from qdevito.arrays import Array
from qdevito.generator import pipeline
from qdevito.generator.ir.step import SOURCE, Step
from qdevito.generator.passes.observe import SNAPSHOT
from qdevito.imaging.rtm import offsets
from qdevito.imaging.rtm.conditions import Sums
from qdevito.runtime.cost import largest_shot
from qdevito.runtime.medium import Medium
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from qdevito.seismic.image import Setting


class Correlation(Protocol):
    """A way to multiply a shot's two wavefields, and to sum over time."""

    @property
    def steps(self) -> Sequence[Step]:
        """The steps that a shot runs."""

    def least_bytes(self, medium: Medium | None) -> int:
        """The least memory in which any shot runs in `medium`; None is the scheme's own."""

    def used_bytes(self, memory: int, medium: Medium | None) -> int:
        """What the largest shot takes of `memory` (bytes)."""

    def __call__(self, shot: Shot, receivers: Traces, memory: int) -> Sums:
        """Run `shot` within `memory` (bytes), with those sources at its `receivers`."""


def snapshot_interval(scheme: Scheme) -> Setting:
    """The largest time decimation at which the zero-lag cross-correlation is not aliased."""
    interval = max(1, int(0.5 / (scheme.survey.wavelet.band(0.01)[1] * scheme.time_step)))
    return Setting(interval, "steps between snapshots: the most that does not alias the correlation")


class TimeCorrelation:
    """The `source` scheme's wavefield times the `receiver` scheme's, while they are stepped with one time step."""

    def __init__(self, source: Scheme, receiver: Scheme, interval: int, energy: bool) -> None:
        self._scheme, self._seconds = receiver, interval * receiver.time_step
        forward = pipeline.snapshot_step(source.step(), interval)
        backward = forward if source is receiver else pipeline.snapshot_step(receiver.step(), interval)
        #: The steps that a shot runs.
        self.steps = (forward, pipeline.correlation_step(backward, energy))

    def least_bytes(self, medium: Medium | None) -> int:
        """The least memory in which any shot runs."""
        return largest_shot(self._scheme, medium).least_bytes(*self.steps)

    def used_bytes(self, memory: int, medium: Medium | None) -> int:
        """What the largest shot takes of `memory` (bytes)."""
        return largest_shot(self._scheme, medium).stored_bytes(*self.steps, memory)

    def __call__(self, shot: Shot, receivers: Traces, memory: int) -> Sums:
        """Run `shot` within `memory` (bytes), with those sources at its `receivers`."""
        forward, backward = self.steps
        totals = shot.forward_then_adjoint(
            forward, {SOURCE: shot.firing()}, backward, lambda: {SOURCE: receivers}, memory
        ).totals
        sums = {total.of: shot.domain.trim(values) * self._seconds for total, values in totals.items()}
        return Sums(sums["product"], sums.get("energy"))


class OffsetCorrelation:
    """Both wavefields of `scheme` stored whole, then multiplied at subsurface half-offsets of up to `offset_cells`.

    The product is a plain sum over snapshots, not yet multiplied by the time between them.
    """

    def __init__(self, scheme: Scheme, interval: int, offset_cells: int) -> None:
        self._scheme, self._offset_cells = scheme, offset_cells
        #: The step that a shot runs twice.
        self.steps = (pipeline.snapshot_step(scheme.step(), interval),) * 2

    def least_bytes(self, medium: Medium | None) -> int:
        """The least memory in which any shot runs."""
        shot, step = largest_shot(self._scheme, medium), self.steps[0]
        return held_bytes(shot, step, self._offset_cells, 2) + shot.working_bytes(step)

    def used_bytes(self, memory: int, medium: Medium | None) -> int:
        """More memory than the least is of no use."""
        return self.least_bytes(medium)

    def __call__(self, shot: Shot, receivers: Traces, memory: int) -> Sums:
        """Run `shot`, with those sources at its `receivers`."""
        (source,) = stored_wavefields(shot, self.steps[0], shot.firing(), 1)
        (receiver,) = stored_wavefields(shot, self.steps[1], receivers, -1)
        return Sums(offsets.correlate(shot.domain.trim(source), shot.domain.trim(receiver), self._offset_cells), None)


def stored_wavefields(
    shot: Shot, step: Step, sources: Traces, direction: int, names: tuple[str, ...] = (SNAPSHOT,)
) -> list[Array]:
    """Run `step` forwards (1) or backwards (−1) in time, and keep every snapshot of its outputs `names`."""
    frames = {name: shot.frames(step.port(name)) for name in names}
    shot.propagate(step, {SOURCE: sources, **frames}, direction).run(0, shot.clock.steps)
    return list(frames.values())


def held_bytes(shot: Shot, step: Step, offset_cells: int, wavefields: int) -> int:
    """The memory of that many stored `wavefields`, and of the extended image."""
    port = step.port(SNAPSHOT)
    return shot.frames(port, 1).nbytes * (wavefields * -(-shot.clock.steps // port.interval) + 4 * offset_cells + 2)
