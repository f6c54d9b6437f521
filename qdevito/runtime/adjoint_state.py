"""The adjoint-state method for one shot: the gradients by several parameters and by the wavelet, from one run."""

from collections.abc import Mapping

from qdevito.arrays import Array
from qdevito.generator import pipeline
from qdevito.generator.ir.step import RECORD, SOURCE, Step
from qdevito.generator.ir.symbols import parse
from qdevito.parallel import Patch
from qdevito.runtime.derived import fold, scattering_interval
from qdevito.runtime.propagation import Traces
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot

#: The scattering sources of a whole forward run, by port.
Frames = Mapping[str, Array]


class AdjointState:
    """The gradients of the traces of `step` by the `parameters` (symbol names), and `by_wavelet` too.

    A `wavelet` below is samples at the times of the survey's wavelet; None is that wavelet itself.
    """

    def __init__(self, scheme: Scheme, step: Step, parameters: tuple[str, ...], by_wavelet: bool) -> None:
        self._parameters, self._by_wavelet, self._source = parameters, by_wavelet, step.port(SOURCE)

        def build() -> pipeline.AdjointBorn:
            return pipeline.adjoint_born_steps(step, parameters, scattering_interval(scheme), with_source=by_wavelet)

        self._background, self._adjoint, self._symbols = scheme.cached((step, parameters, by_wavelet), build)

    def frame_bytes(self, shot: Shot) -> int:
        """The memory of the frames that `forward` returns."""
        ports = [port for port in self._background.outputs if port.kind == "frames"]
        return sum(shot.frames(port, 1).nbytes * -(-shot.clock.steps // port.interval) for port in ports)

    def working_bytes(self, shot: Shot) -> int:
        """The memory that `forward` and `gradients` need beside those frames."""
        return shot.working_bytes(self._background, self._adjoint)

    def least_bytes(self, shot: Shot) -> int:
        """The least memory in which `gradients` runs without them."""
        return shot.least_bytes(self._background, self._adjoint) if self._symbols else self.working_bytes(shot)

    def forward(self, shot: Shot, wavelet: Array | None) -> tuple[Array, Frames]:
        """The traces (receivers, samples), and the frames that spare `gradients` a forward run of its own."""
        frames = {port.variable: shot.frames(port) for port in self._background.outputs if port.kind == "frames"}
        recorded = shot.traces(shot.receivers)
        source = firing(shot, self._background, wavelet)
        shot.propagate(self._background, {SOURCE: source, RECORD: recorded, **frames}).run(0, shot.clock.steps)
        return shot.gather(recorded), frames

    def gradients(
        self, shot: Shot, wavelet: Array | None, residual: Array, frames: Frames | None, memory: int
    ) -> tuple[list[Patch], Array | None]:
        """The gradients of the traces' dot product with `residual`: by each parameter, and by the wavelet or None.

        Without `frames`, the forward run is repeated, with checkpoints if its frames exceed `memory` (bytes).
        """
        ports = {RECORD: shot.gather_transpose(residual)}
        if self._by_wavelet:
            ports[SOURCE] = shot.traces(shot.source)
        if frames is None and self._symbols:
            forward = {SOURCE: firing(shot, self._background, wavelet), RECORD: shot.traces(shot.receivers)}
            adjoint = shot.forward_then_adjoint(self._background, forward, self._adjoint, lambda: ports, memory)
        else:
            adjoint = shot.propagate(self._adjoint, {**ports, **(frames or {})}, -1)
            adjoint.run(0, shot.clock.steps)
        sums = [(values, self._symbols[key.port]) for key, values in adjoint.totals.items()]
        patches = [fold(shot, [each for each in sums if parse(each[1])[0] == name]) for name in self._parameters]
        return patches, shot.clock.source_transpose(self._source, ports[SOURCE].samples) if self._by_wavelet else None


def firing(shot: Shot, step: Step, wavelet: Array | None) -> Traces:
    """The shot's source, with these samples in place of the wavelet's."""
    return shot.firing(None if wavelet is None else shot.clock.source(step.port(SOURCE), wavelet))
