"""Spectral ratios against time on surface shots."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter, uniform_filter1d

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.inversion.trend import ratios
from qdevito.inversion.trend.column import Column
from qdevito.inversion.trend.options import TrendArguments
from qdevito.inversion.trend.ratios import Measured
from qdevito.seismic import Gather, Mute
from qdevito.seismic.data import muted

_PERIODS = 8
_FEWEST_WINDOWS = 4
# A frequency is used if the window holds this many of its periods.
_LOWEST_BIN = 3
# More shots than this add nothing, since the geology under them limits the result.
_MOST_SHOTS = 200
# Offsets reach this many times the depth, which is an angle of 37°.
_OFFSET_RATIO = 1.5
# Signal must make up this fraction of the power at a frequency.
_LEAST_SIGNAL = 0.3
# The coherence that pure noise has once each pair of traces is aligned.
_CHANCE = 0.45
# A window with less than this fraction of the energy of one near it lies between reflections.
_SILENCE = 1e-2


class _Sums:
    """Sums over traces, for each window. A `change` is that from one window to the next along the same trace."""

    def __init__(self, count: int, frequencies: int) -> None:
        self.traces, self.pairs = np.zeros(count), np.zeros(count - 1)
        self.logs, self.log_changes = np.zeros((count, frequencies)), np.zeros((count - 1, frequencies))
        # The time of the energy and its zero-offset time, at both ends of each change.
        self.times = np.zeros((count - 1, 2, 2))
        # The cross-spectrum of neighbouring traces as they are, the same once aligned, and their power.
        self.coherence = np.zeros((count, 3, frequencies))


def surface_window(arguments: TrendArguments) -> float:
    """The default length (s) of a window, from the reflections."""
    data, traces = arguments.data, []
    for shot in ratios.some_shots(data, 5):
        gather = data[shot]
        near = np.argsort(gather.offsets)[: max(1, len(gather.offsets) // 2)]
        traces.append(muted(gather, arguments.mute)[near].astype(np.float64))
    every = np.concatenate(traces)
    if not np.ptp(every, axis=1).any():
        raise InputError("The traces hold nothing behind the mute: check the data, or shorten the mute's delay.")
    return float(f"{_PERIODS / ratios.dominant_frequency(every, data.survey.sample_interval):.2g}")


def measure_surface(arguments: TrendArguments, column: Column, window: float) -> list[Measured]:
    """t* down to each of some half-overlapping windows, which follow the reflections' hyperbolas."""
    data, survey = arguments.data, arguments.data.survey
    datum = (survey.sources[:, -1].mean() + survey.receivers[0][:, -1].mean()) / 2
    start = 2 * max(0.0, float(column.time(column.sea_floor) - column.time(datum)))
    bottom = 2 * float(column.time(column.depths[-1]) - column.time(datum))
    centres = np.arange(start + window / 2, min(bottom, survey.times[-1] - window / 2), window / 2)
    if centres.size < _FEWEST_WINDOWS:
        raise InputError(
            f"A Q trend needs {_FEWEST_WINDOWS} half-overlapping windows of {window:g} s, but the reflections run from "
            f"{start:.3g} s only to {min(bottom, survey.times[-1]):.3g} s, where the "
            f"{'model' if bottom < survey.times[-1] else 'record'} ends. Give longer records and a model as deep, or "
            "a shorter window."
        )
    depths = column.depth(column.time(datum) + centres / 2)
    velocities = column.rms_velocity(datum, depths)
    size = round(window / survey.sample_interval)
    frequencies = np.fft.rfftfreq(size, survey.sample_interval)
    sums = _Sums(centres.size, frequencies.size)
    for shot in ratios.some_shots(data, _MOST_SHOTS):
        _add_shot(sums, data[shot], arguments.mute, centres, velocities, _OFFSET_RATIO * (depths - datum), size)

    chain = _longest_run(sums.pairs > 0)
    if chain.size + 1 < _FEWEST_WINDOWS:
        raise InputError(
            f"A Q trend needs {_FEWEST_WINDOWS} windows of {window:g} s in a row, behind the mute and at offsets of "
            f"less than {_OFFSET_RATIO:g} times the depth, but the shots have {chain.size + bool(chain.size)}. Give "
            "longer records or nearer offsets, or a shorter window."
        )
    rows = np.append(chain, chain[-1] + 1)
    # Adding up changes along the same traces leaves out the differences between sources and between receivers.
    first = sums.logs[rows[0]] / sums.traces[rows[0]]
    logs = np.cumsum([first, *(sums.log_changes[chain] / sums.pairs[chain, None])], axis=0)
    times = sums.times[chain] / sums.pairs[chain, None, None]

    def path(time: float, vertical: float) -> Array:
        turn = float(column.depth(column.time(datum) + vertical / 2))
        return np.asarray(2 * column.times_in_cells(datum, turn) * time / vertical)

    paths = np.cumsum([path(*times[0, 0]), *(path(*end) - path(*begin) for begin, end in times)], axis=0)
    turns = column.depth(column.time(datum) + np.append(times[:, 0, 1], times[-1, 1, 1]) / 2)

    energy = np.sum(np.exp(2 * (logs - logs.max())), axis=1)
    usable = ratios.above_leakage(logs) & (energy > _SILENCE * maximum_filter1d(energy, 3))[:, None]
    usable[:, :_LOWEST_BIN] = False
    if arguments.band is None:
        signal = _signal_fraction(sums.coherence[rows])
        # A sample's own estimate would let it in just where chance has raised that.
        usable &= uniform_filter(signal, 3) >= _LEAST_SIGNAL + 1 / np.sqrt(sums.traces[rows, None])
        logs = logs + np.log(np.clip(signal, _LEAST_SIGNAL, 1)) / 2
    else:
        usable &= (frequencies >= arguments.band[0]) & (frequencies <= arguments.band[1])
    kept, t_star, errors = ratios.fit_t_star(logs, usable, frequencies, smoothing=frequencies[1] / np.sqrt(3))
    used = frequencies[usable[kept].any(axis=0)]
    if kept.size < _FEWEST_WINDOWS or used[-1] < 2 * used[0]:
        found = f"{kept.size} have signal" + (f", from {used[0]:.3g} to {used[-1]:.3g} Hz" if kept.size else "")
        cure = "Remove noise, or state the signal's `band`" if arguments.band is None else "Widen `band`"
        raise InputError(
            f"A Q trend needs an octave of signal, in {_FEWEST_WINDOWS} windows of {window:g} s or more. Of "
            f"{rows.size} windows, {found}. {cure}; data with less band than that cannot measure Q."
        )
    # Neighbouring frequencies and windows overlap, and count for half.
    return [Measured(t_star, np.sqrt(2) * errors, paths[kept], turns[kept], (used[0], used[-1]))]


def _add_shot(
    sums: _Sums, gather: Gather, mute: Mute | None, centres: Array, velocities: Array, reach: Array, size: int
) -> None:
    times, interval = gather.times, gather.times[1] - gather.times[0]
    horizontal = gather.receivers[:, :-1] - gather.source[:-1]
    order = np.lexsort(horizontal.T)
    order = order[np.ptp(gather.traces[order], axis=1) > 0]
    traces, offsets = gather.traces[order].astype(np.float64), np.linalg.norm(horizontal[order], axis=1)
    earliest = times[0] if mute is None else np.maximum(times[0], offsets / mute.velocity + mute.delay + mute.taper)
    taper, half = np.hanning(size + 2)[1:-1], size * interval / 2
    before = None
    for number, (centre, velocity) in enumerate(zip(centres, velocities, strict=True)):
        arrival = np.hypot(centre, offsets / velocity)
        pieces = ratios.windows(traces, (arrival - times[0]) / interval, size)
        live = (offsets <= reach[number]) & (arrival - half >= earliest) & (arrival + half <= times[-1])
        # Samples that are exactly zero were muted before the data came here.
        live &= np.count_nonzero(pieces, axis=1) > 0.9 * size
        pieces = (pieces - (pieces @ taper / taper.sum())[:, None]) * taper
        live &= pieces.any(axis=1)
        pieces[~live] = taper
        spectra = np.fft.rfft(pieces)
        logs = np.log(_amplitudes(spectra))
        time = arrival + np.average(np.broadcast_to(np.linspace(-half, half, size), pieces.shape), 1, pieces**2)
        both_times = np.column_stack([time, centre + (time - arrival) * arrival / centre])
        sums.traces[number] += live.sum()
        sums.logs[number] += logs[live].sum(axis=0)
        if live.sum() > 1:
            sums.coherence[number] += _coherence(spectra[live], size)
        if before is not None:
            pairs = live & before[0]
            sums.pairs[number - 1] += pairs.sum()
            sums.log_changes[number - 1] += (logs - before[1])[pairs].sum(axis=0)
            sums.times[number - 1] += [before[2][pairs].sum(axis=0), both_times[pairs].sum(axis=0)]
        before = (live, logs, both_times)


def _amplitudes(spectra: Array) -> Array:
    """Never zero, so that they have logarithms."""
    amplitudes = np.abs(spectra)
    return np.asarray(np.maximum(amplitudes, 1e-9 * amplitudes.max(axis=1, keepdims=True, initial=0)))


def _coherence(spectra: Array, size: int) -> Array:
    """The power that neighbouring traces have in common, before and after dip and statics are taken out; and all."""
    # Whitened, so that neither the strongest frequencies nor the strongest traces decide.
    typical = np.exp(np.log(_amplitudes(spectra)).mean(axis=0))
    spectra = spectra / typical * (np.arange(spectra.shape[1]) >= _LOWEST_BIN - 1)
    in_band = np.isin(np.arange(spectra.shape[1]), range(_LOWEST_BIN, 3 * _PERIODS))
    spectra /= np.linalg.norm(spectra[:, in_band], axis=1, keepdims=True)
    cross = spectra[1:] * spectra[:-1].conj()
    fine = 4 * size
    lags = np.arange(-(fine // _PERIODS), fine // _PERIODS + 1)
    best = lags[np.fft.irfft(cross * in_band, fine)[:, lags].argmax(axis=1)]
    aligned = cross * np.exp(2j * np.pi * np.outer(best, np.arange(spectra.shape[1])) / fine)
    power = (np.abs(spectra[1:]) ** 2 + np.abs(spectra[:-1]) ** 2) / 2
    return np.asarray(np.sum([cross.real, aligned.real, power], axis=1))


def _signal_fraction(coherence: Array) -> Array:
    """From sums of `_coherence`, the fraction of the power that is signal, in each window at each frequency."""
    common, aligned, power = np.moveaxis(coherence, 1, 0)
    common, aligned = (uniform_filter1d(each / np.maximum(power, 1e-300), 3) for each in (common, aligned))
    return np.asarray(np.maximum(common, (aligned - _CHANCE) / (1 - _CHANCE)))


def _longest_run(flags: Array) -> Array:
    """The indices of the longest stretch of true `flags`."""
    true = np.flatnonzero(flags)
    return max(np.split(true, np.flatnonzero(np.diff(true) > 1) + 1), key=len)
