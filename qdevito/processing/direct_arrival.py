"""What the first arrival tells: its time, and the source wavelet."""

from collections.abc import Iterator

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.processing.tapers import ramp
from qdevito.seismic.data import Data, Gather
from qdevito.seismic.wavelet import Wavelet

_MOST_SHOTS, _NEAREST_TRACES = 50, 6
# The traces are kept for this many wavelet lengths after the arrival, and fade over all but the first.
_WINDOW = 1.25
# A wavelet is cut off if this fraction of its energy lies before its start.
_EARLY_ENERGY = 0.1


def first_breaks(gather: Gather, threshold: float = 0.05) -> Array:
    """The time (s) at which each trace first reaches `threshold` times its peak; NaN for a trace of zeros.

    This suits modelled traces. On recorded ones, `threshold` must lie above the noise.
    """
    if not 0 < threshold <= 1:
        raise InputError(f"threshold = {threshold:g}: give a fraction of the trace's peak, above 0 and up to 1.")
    times = np.full(len(gather.traces), np.nan)
    for number, trace in enumerate(np.abs(gather.traces)):
        if level := threshold * trace.max():
            after = int(np.argmax(trace >= level))
            around = slice(max(0, after - 1), after + 1)
            times[number] = np.interp(level, trace[around], gather.times[around])
    return times


def estimate_wavelet(
    data: Data,
    velocity: float,
    length: float,
    *,
    start_time: float = 0.0,
    max_offset: float | None = None,
    free_surface: bool = False,
) -> Wavelet:
    """The wavelet that best reproduces the direct arrivals of pressure data, in amplitude and phase.

    The arrivals are divided, in the least-squares sense, by the Green's function of a uniform medium with as many
    dimensions as the survey. Up to 50 shots are used, spread over the survey.

    Args:
        data: Shots whose direct arrival has not been muted.
        velocity: Of the direct wave (m/s).
        length: Of the wavelet (s). No reflection should follow the direct wave within this time.
        start_time: Of the wavelet (s). For zero-phase data, give minus half the `length`.
        max_offset: Use every trace up to this offset (m). By default, the six nearest of each shot are used.
        free_surface: The arrivals include ghosts from z = 0, which are to be kept out of the wavelet.
    """
    survey, interval = data.survey, data.survey.sample_interval
    _check(data, velocity, length, start_time)
    samples = round(length / interval) + 1
    size = 1 << (8 * samples).bit_length()
    # Damping in time keeps the frequencies off zero, where the 2D Green's function is singular, and stops wrap-around.
    damping = 6 / (size * interval)
    omega = 2 * np.pi * np.fft.rfftfreq(size, interval) - 1j * damping
    product, power = np.zeros(len(omega), complex), np.zeros(len(omega))
    for gather, trace in _near_traces(data, velocity, length, start_time, max_offset):
        source, receiver, offset = gather.source, gather.receivers[trace], gather.offsets[trace]
        delays = gather.times - start_time - offset / velocity
        kept = (delays > -length) & (delays < _WINDOW * length)
        weights = ramp(delays[kept], _WINDOW * length, length) * ramp(delays[kept], -length, -length / 2)
        spectrum = np.fft.rfft(
            gather.traces[trace, kept] * weights * np.exp(-damping * (delays - delays[kept][0])[kept]), size
        )
        spectrum *= np.exp(-1j * omega * (gather.times[kept][0] - start_time))
        green = direct = _green(omega / velocity, offset, len(source))
        if free_surface:
            image_source = np.append(source[:-1], -source[-1])
            green = direct - _green(omega / velocity, float(np.linalg.norm(receiver - image_source)), len(source))
        # Far traces count as much as near ones.
        product += np.conj(green) * spectrum / np.abs(direct) ** 2
        power += np.abs(green / direct) ** 2
    if not power.any() or not product.any():
        raise InputError(
            f"No trace holds a whole direct arrival at {velocity:g} m/s and {length:g} s long, between "
            f"{survey.start_time:g} and {survey.duration:g} s. Check velocity, length, max_offset and the depths."
        )
    times = interval * np.arange(samples)
    damped = np.fft.irfft(product / (power + 1e-6 * power.max()), size)
    wavelet, earlier = damped[:samples] * np.exp(damping * times), damped[-samples // 2 :]
    if np.sum(earlier**2) > _EARLY_ENERGY * np.sum(wavelet**2):
        warn(
            f"The direct arrivals begin before the wavelet's start_time, {start_time:g} s, so it lacks its beginning. "
            f"Check the velocity or, for zero-phase data, set the wavelet's start_time = {-length / 2:g}."
        )
    return Wavelet(wavelet * ramp(times, length, 0.9 * length), interval, start_time)


def _check(data: Data, velocity: float, length: float, start_time: float) -> None:
    survey = data.survey
    if (survey.source_type, survey.receiver_type) != ("pressure", "pressure"):
        raise InputError(
            f"A wavelet is estimated from pressure data, not {survey.source_type} to {survey.receiver_type}."
        )
    if not 20 <= velocity < np.inf:
        raise InputError(f"velocity = {velocity:g}: give the direct wave's in m/s, not km/s.")
    if not 4 * survey.sample_interval <= length < survey.duration:
        raise InputError(
            f"length = {length:g}: give the wavelet's in seconds, from {4 * survey.sample_interval:g} to "
            f"{survey.duration:g}."
        )
    if not -length < start_time < survey.duration - length:
        raise InputError(f"start_time = {start_time:g}: give the wavelet's in seconds, such as {-length / 2:g} or 0.")


def _near_traces(
    data: Data, velocity: float, length: float, start_time: float, max_offset: float | None
) -> Iterator[tuple[Gather, int]]:
    for shot in np.unique(np.linspace(0, len(data) - 1, _MOST_SHOTS).round().astype(int)):
        gather = data[shot]
        delays = gather.offsets / velocity
        recorded = (delays + start_time >= gather.times[0]) & (delays + start_time + length <= gather.times[-1])
        # Very near the source, a small error of position changes the amplitude greatly.
        usable = np.flatnonzero(recorded & (delays > 0.05 * length) & gather.traces.any(axis=1))
        usable = usable[np.argsort(delays[usable], kind="stable")]
        chosen = usable[:_NEAREST_TRACES] if max_offset is None else usable[gather.offsets[usable] <= max_offset]
        yield from ((gather, int(trace)) for trace in chosen)


def _green(wavenumbers: Array, distance: float, ndim: int) -> Array:
    from scipy.special import hankel2

    if ndim == 2:
        return np.asarray(-0.25j * hankel2(0, wavenumbers * distance))
    return np.asarray(np.exp(-1j * wavenumbers * distance) / (4 * np.pi * distance))
