"""Spikes and noise bursts: stretches of one trace that are far louder than anything on its neighbours."""

from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.processing.neighbours import FEWEST_TRACES, Neighbours, dominant_period, nearest_receivers
from qdevito.seismic.data import Gather

#: By default, a burst's RMS amplitude is this many times that of its neighbours.
THRESHOLD = 3.0
_BLOCKS_PER_PERIOD = 3
# A burst lasts for as long as its power stays this many times above that of the neighbours at the same time.
_SKIRT = 4.0
# Power below this fraction of a usual trace's peak is taken for silence, in which ratios mean nothing.
_SILENCE = 1e-9
# A trace lies beside the source if its neighbours are this many times as far from it.
_BESIDE_SOURCE = 1.5
_WIDEST_SPIKE, _FARTHEST_NEIGHBOUR = 3, 32


class Burst(NamedTuple):
    """The `samples` of one `trace`, with the trace's `power` at each, and the power that is `usual` beside it."""

    trace: int
    samples: slice
    power: Array
    usual: Array


def block_power(traces: Array, block: int) -> Array:
    """The mean square of every `block` samples. Double precision holds it for data in any unit."""
    starts = np.arange(0, traces.shape[1], block)
    return np.asarray(np.add.reduceat(np.square(traces, dtype=np.float64), starts, axis=1) / block)


def find_bursts(gather: Gather, threshold: float = THRESHOLD, *, whole_traces: bool = False) -> list[Burst]:
    """Where a trace's RMS over one period is `threshold` times what most of its neighbours reach at about that time.

    A trace that is loud from end to end counts only with `whole_traces`, since it may just have a higher gain.
    """
    from scipy import ndimage

    live = np.flatnonzero(gather.traces.any(axis=1))
    if len(live) < FEWEST_TRACES:
        return []
    traces, offsets, neighbours = gather.traces[live], gather.offsets[live], nearest_receivers(gather.receivers[live])
    block = max(2, round(dominant_period(traces) / _BLOCKS_PER_PERIOD))
    # A running sum would lose the weak samples that follow a huge one.
    power = ndimage.correlate1d(block_power(traces, block), np.full(_BLOCKS_PER_PERIOD, 1 / _BLOCKS_PER_PERIOD))
    silence = _SILENCE * np.median(power.max(axis=1))
    usual = np.median(power[neighbours.rows], axis=1) + silence
    ceiling = _loudest_nearby(power, offsets, neighbours) + silence
    if not whole_traces:
        gains = _own_gains(power, usual, silence)
        usual, ceiling = usual * gains, ceiling * gains
    loud = power > threshold**2 * ceiling
    along_time = [[0, 0, 0], [1, 1, 1], [0, 0, 0]]
    labels, _ = ndimage.label(loud | (power > _SKIRT * usual), along_time)
    spans, direct = ndimage.find_objects(labels), _direct_wave_ends(power, offsets, neighbours)

    bursts, centres = [], block * (np.arange(power.shape[1]) + 0.5) - 0.5
    for label in np.unique(labels[loud]):
        row, blocks = spans[label - 1][0].start, spans[label - 1][1]
        # One block more on each side lets the attenuation set in gradually.
        samples = slice(max(0, block * (blocks.start - 1)), min(traces.shape[1], block * (blocks.stop + 1)))
        if blocks.start >= direct[row] or _is_spike(traces[row, samples], block):
            numbers = np.arange(samples.start, samples.stop)
            own, beside = (np.exp(np.interp(numbers, centres, np.log(p[row] + silence))) for p in (power, usual))
            bursts.append(Burst(int(live[row]), samples, own, beside))
    return bursts


def despike(gather: Gather, threshold: float = THRESHOLD) -> Array:
    """The traces without their bursts. Every other sample stays exactly as it is."""
    traces = gather.traces.copy()
    for burst in find_bursts(gather, threshold):
        stretch = traces[burst.trace, burst.samples]
        mended = _without_spike(stretch, burst.usual)
        # The Wiener weight: the fraction of the power that is signal, if the neighbours hold signal alone.
        stretch[:] = stretch * np.minimum(1, burst.usual / burst.power) if mended is None else mended
    return traces


def _is_spike(stretch: Array, block: int) -> bool:
    """Whether nearly all the energy lies in fewer samples than a wave of the dominant period could hold it in."""
    energies = np.sort(np.square(stretch, dtype=np.float64))
    return bool(energies[-min(_WIDEST_SPIKE, block - 1) :].sum() > 0.95 * energies.sum())


def _without_spike(stretch: Array, usual: Array) -> Array | None:
    """`stretch` with its few largest samples interpolated, if that alone brings it down to the `usual` power."""
    numbers, largest = np.arange(len(stretch)), np.argsort(-np.abs(stretch))
    for count in range(1, min(_WIDEST_SPIKE, len(stretch) - 2) + 1):
        kept = np.sort(largest[count:])
        mended = np.interp(numbers, kept, stretch[kept])
        if np.sum(mended**2) <= _SKIRT * usual.sum():
            return mended
    return None


def _loudest_nearby(power: Array, offsets: Array, neighbours: Neighbours) -> Array:
    """The median over the neighbours of their largest power within the time by which an event may move out.

    That is a period from one trace to the next, or more if the loudest event's time over its offset says so.
    """
    from scipy.ndimage import maximum_filter1d

    steps = np.clip(np.round(neighbours.distances / neighbours.spacing), 1, _FARTHEST_NEIGHBOUR).astype(int)
    moveout = max(_BLOCKS_PER_PERIOD, np.median(power.argmax(axis=1) / np.maximum(1, offsets / neighbours.spacing)))
    loudest = np.empty((*steps.shape, power.shape[1]))
    for step in np.unique(steps):
        chosen = steps == step
        loudest[chosen] = maximum_filter1d(power[neighbours.rows[chosen]], 2 * round(step * moveout) + 1, axis=1)
    return np.asarray(np.median(loudest, axis=1))


def _own_gains(power: Array, usual: Array, silence: float) -> Array:
    """By how much each trace's power exceeds its neighbours' over three quarters of the time that they hold any."""
    heard = usual > 2 * silence
    ratios = np.sort(np.where(heard, power / usual, np.inf), axis=1)
    quartile = np.take_along_axis(ratios, heard.sum(axis=1, keepdims=True) // 4, 1)
    return np.where(quartile < np.inf, np.maximum(1, quartile), 1)


def _direct_wave_ends(power: Array, offsets: Array, neighbours: Neighbours) -> Array:
    """For a trace beside the source, the block before which it is rightly far louder than its neighbours; else 0."""
    onsets = (power > power.max(axis=1, keepdims=True) / 2).argmax(axis=1)
    beside_source = np.median(offsets[neighbours.rows], axis=1) > _BESIDE_SOURCE * offsets
    # Noise on the neighbours may hide their onset, so the first tenth of the record always counts as early.
    ends = np.maximum(np.median(onsets[neighbours.rows], axis=1) + _BLOCKS_PER_PERIOD, power.shape[1] / 10)
    return np.where(beside_source, ends, 0)
