"""Between the user's time samples and the time steps, free of the leapfrog's dispersion (Koene et al. 2018).

At frequency f the leapfrog behaves exactly as the continuous equation does at sin(π f dt)/(π dt). Mapping the wavelet
one way and the traces back removes its error, however near its limit the step is.
"""

from functools import cached_property

import numpy as np

from qdevito.arrays import Array
from qdevito.generator.ir.step import SOURCE, Port
from qdevito.processing.tapers import ramp
from qdevito.runtime.warp import Sampling, Warp
from qdevito.seismic import Survey, Wavelet

#: π f dt may reach the first at the top of the wavelet's band, and the second where the traces' band ends.
TOP_PHASE, _STOP_PHASE = 0.6, 0.87
# Aliasing this fraction of the wavelet changes a gradient by about 1e-4.
_NEGLIGIBLE = 3e-6


def top_frequency(wavelet: Wavelet) -> float:
    """The frequency (Hz) up to which traces are exact: where the wavelet has died away, noise apart."""
    return min(wavelet.band(1e-3)[1], 1.35 * wavelet.band()[1])


class Clock:
    """The `steps` of a run, and maps for traces. Traces are columns here: (samples, traces)."""

    def __init__(self, survey: Survey, time_step: float) -> None:
        self.time_step = time_step
        self.wavelet = survey.wavelet
        #: The time (s) of step 0: zero, or earlier if the wavelet begins earlier, as a zero-phase one does.
        self.start = min(0.0, survey.wavelet.start_time)
        # The frequency maps stretch time about the run's start, so every sampling here counts from there.
        self.samples = Sampling(survey.samples, survey.sample_interval, survey.start_time - self.start)
        top = top_frequency(survey.wavelet)
        self._stop = min(1.45 * top, _STOP_PHASE / (np.pi * time_step))
        self._top = min(top, 0.8 * self._stop)
        # The run goes on a little past the record and fades there, since an abrupt end would ring back into it.
        self._fade = int(2.5 / (top * time_step)) + 1
        recorded = int((survey.times[-1] - self.start) / time_step) + 1
        self.steps = recorded + int(2 * recorded ** (1 / 3)) + self._fade
        #: The leapfrog's group velocity over the true one, at the top of the band.
        self.leapfrog_speed_ratio = float(1 / np.sqrt(1 - (np.pi * self._top * time_step) ** 2))
        self._warps: dict[float, Warp] = {}

    def time(self, step: float) -> float:
        """The record's time (s) at a step."""
        return self.start + step * self.time_step

    @cached_property
    def correlation_interval(self) -> int:
        """The largest time decimation at which the zero-lag cross-correlation is not aliased.

        A wavelet that starts abruptly has no end to its band, and gives 1.
        """
        power = np.abs(np.fft.rfft(self.source(Port(SOURCE))[:, 0])) ** 2
        beyond = np.cumsum(power[::-1])[::-1]
        source = np.count_nonzero(beyond > _NEGLIGIBLE**2 * beyond[0]) / self.steps
        return max(1, int(1 / (source + np.arcsin(np.pi * self._stop * self.time_step) / np.pi)))

    @cached_property
    def _fading(self) -> Array:
        return ramp(np.arange(self.steps), self.steps, self.steps - self._fade - 1)

    def source(self, port: Port, samples: Array | None = None) -> Array:
        """The wavelet at the steps, as one trace; or other `samples` at the wavelet's times."""
        samples = self.wavelet.samples if samples is None else samples
        return self._integrate(self._wavelet_to_steps(port).apply(samples[:, None]), port.integrals)

    def source_transpose(self, port: Port, trace: Array) -> Array:
        """The transpose of `source`."""
        return self._wavelet_to_steps(port).transpose(self._integrate(trace, port.integrals, -1))[:, 0]

    def inject(self, traces: Array, port: Port) -> Array:
        """Source time functions, from the user's samples to the steps."""
        return self._integrate(self._to_steps(self.samples, port.delay).apply(traces), port.integrals)

    def inject_transpose(self, traces: Array, port: Port) -> Array:
        """The transpose of `inject`."""
        return self._to_steps(self.samples, port.delay).transpose(self._integrate(traces, port.integrals, -1))

    def record(self, traces: Array, delay: float, integrals: int) -> Array:
        """Traces whose step n belongs to the time n + `delay`, integrated so often, at the user's samples."""
        return self._to_samples(delay + integrals / 2).apply(self._integrate(traces, integrals))

    def record_transpose(self, traces: Array, delay: float, integrals: int) -> Array:
        """The transpose of `record`."""
        return self._integrate(self._to_samples(delay + integrals / 2).transpose(traces), integrals, -1)

    def _integrate(self, traces: Array, count: int, direction: int = 1) -> Array:
        for _ in range(count):
            total = np.cumsum(traces[::direction], axis=0, dtype=np.float64)[::direction] * self.time_step
            traces = total.astype(traces.dtype)
        return traces

    def _wavelet_to_steps(self, port: Port) -> Warp:
        size, interval = self.wavelet.samples.size, self.wavelet.sample_interval
        return self._to_steps(Sampling(size, interval, self.wavelet.start_time - self.start), port.delay)

    def _to_steps(self, sampling: Sampling, delay: float) -> Warp:
        scale = np.pi * self.time_step
        steps = Sampling(self.steps, self.time_step, delay * self.time_step)

        def true(frequency: Array) -> Array:
            return np.asarray(np.sin(scale * frequency) / scale)

        return Warp(sampling, steps, true, lambda frequency: ramp(true(frequency), self._stop, self._top))

    def _to_samples(self, delay: float) -> Warp:
        if delay not in self._warps:
            scale = np.pi * self.time_step
            stop = min(self._stop, 0.5 / self.samples.interval)
            top = min(self._top, 0.9 * stop)
            self._warps[delay] = Warp(
                Sampling(self.steps, self.time_step, delay * self.time_step),
                self.samples,
                lambda frequency: np.arcsin(np.minimum(scale * frequency, 1)) / scale,
                lambda frequency: ramp(frequency, stop, top),
                1 / np.sqrt(1 - (scale * stop) ** 2),
                self._fading,
            )
        return self._warps[delay]
