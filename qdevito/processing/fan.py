"""The fan (f-k) filter, which rejects ground roll by its low apparent velocity."""

from collections.abc import Iterator, Sequence

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.processing.tapers import ramp
from qdevito.seismic.data import Gather
from qdevito.seismic.survey import Survey

# Given one velocity, the filter passes everything from this multiple of it.
_PASSES = 1.5
_FEWEST_TRACES = 8
# A receiver line ends at a gap of this many group intervals, or in 3D where it turns by 45 degrees.
_WIDEST_GAP, _SHARPEST_TURN = 8, np.cos(np.pi / 4)


def fan_velocities(fan: float | Sequence[float], survey: Survey, frequency: float) -> tuple[float, float]:
    """The apparent velocities (m/s) below which nothing passes and above which everything does.

    `frequency` (Hz) is the data's dominant one, by which to judge whether the receivers are close enough.
    """
    given = np.ravel(np.asarray(fan, np.float64))
    slow, fast = (given[0], _PASSES * given[0]) if given.size == 1 else given if given.size == 2 else (0, 0)
    if not 20 <= slow < fast < np.inf:
        raise InputError(f"fan = {fan}: give a velocity in m/s, not km/s, or two that rise, such as [600, 900].")
    lines = list(_receiver_lines(max(survey.receivers, key=len)))
    if not lines:
        raise InputError(
            f"fan = {fan} needs lines of {_FEWEST_TRACES} or more receivers, which in 3D must follow each other in the "
            "order of their channels. These shots have none: leave it out."
        )
    spacing = float(np.median(np.concatenate([np.diff(along) for _, along in lines])))
    if (aliased := slow / (2 * spacing)) < frequency / 3:
        warn(
            f"With receivers {spacing:.3g} m apart, waves of {slow:g} m/s are aliased above {aliased:.3g} Hz, and the "
            f"data lie around {frequency:.3g} Hz. The fan filter will remove little: use low_cut or a mute instead."
        )
    return float(slow), float(fast)


def fan_filter(gather: Gather, interval: float, slow: float, fast: float) -> Array:
    """The traces, sampled every `interval` (s), without what moves along a receiver line more slowly than `slow`.

    Only the rejected part is interpolated to and from even spacing, so uneven receivers do not blur what passes.
    """
    from scipy import fft

    traces, live = gather.traces.copy(), np.flatnonzero(gather.traces.any(axis=1))
    size = fft.next_fast_len(2 * traces.shape[1], real=True)
    frequencies = np.maximum(fft.rfftfreq(size, interval), 1e-3 / (size * interval))
    for rows, along in _receiver_lines(gather.receivers[live]):
        steps = np.diff(along)
        even = np.linspace(0, along[-1], round(along[-1] / np.median(steps[steps > 0])) + 1)
        # The cosine transform mirrors the line at its ends, where cutting it off would take low frequencies away.
        spectra = fft.rfft(fft.dct(_interpolate(even, along, traces[live[rows]]), axis=0), size)
        wavenumbers = np.arange(len(even)) / (2 * len(even) * even[1])
        spectra *= ramp(wavenumbers[:, None] / frequencies, 1 / fast, 1 / slow)
        rejected = fft.idct(fft.irfft(spectra, size)[:, : traces.shape[1]], axis=0)
        traces[live[rows]] -= _interpolate(along, even, rejected)
    return traces


def _receiver_lines(receivers: Array) -> Iterator[tuple[Array, Array]]:
    """The rows of each line that is long enough to filter, and their distances (m) along it."""
    if len(receivers) < _FEWEST_TRACES:
        return
    rows = np.arange(len(receivers))
    extents = np.ptp(receivers, axis=0)
    if extents[-1] < extents.max():
        receivers = receivers[:, :-1]  # Relief does not lengthen a surface line.
    if receivers.shape[1] == 1 or extents[-1] == extents.max():
        rows = np.argsort(receivers[:, -1], kind="stable")
    steps = np.diff(receivers[rows], axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    if not lengths.any():
        return
    ends = lengths > _WIDEST_GAP * np.median(lengths[lengths > 0])
    turns = np.sum(steps[1:] * steps[:-1], axis=1) < _SHARPEST_TURN * lengths[1:] * lengths[:-1]
    for step in np.flatnonzero(turns) + 1:
        # The step from one line to the next turns twice, and only the first of the two turns ends a line.
        ends[step] |= not ends[step - 1]
    along, cuts = np.r_[0, np.cumsum(lengths)], np.flatnonzero(ends) + 1
    for line, distances in zip(np.split(rows, cuts), np.split(along, cuts), strict=True):
        if len(np.unique(distances)) >= _FEWEST_TRACES:
            yield line, distances - distances[0]


def _interpolate(wanted: Array, positions: Array, traces: Array) -> Array:
    """The traces at the `wanted` positions, linearly between those at the rising `positions`."""
    place = np.interp(wanted, positions, np.arange(len(positions)))
    below = np.minimum(place.astype(int), len(positions) - 2)
    weight = (place - below).astype(traces.dtype)[:, None]
    return np.asarray(traces[below] * (1 - weight) + traces[below + 1] * weight)
