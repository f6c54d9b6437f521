"""Spectral ratios between the levels of a VSP, on the direct wave."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.inversion.trend import ratios
from qdevito.inversion.trend.column import Column
from qdevito.inversion.trend.options import TrendArguments
from qdevito.inversion.trend.ratios import Measured
from qdevito.processing.tapers import ramp
from qdevito.seismic import Gather, Survey

_PERIODS = 5
_FEWEST_LEVELS = 4
# The signal's power must be this many times the noise's.
_LEAST_SIGNAL = 8


def is_vsp(survey: Survey) -> bool:
    """Whether a shot's receivers are spread further in depth than sideways."""
    extent = np.ptp(max(survey.receivers, key=len), axis=0)
    return bool(extent[-1] > extent[:-1].max())


def vsp_window(arguments: TrendArguments) -> float:
    """The default length (s) of the window around the direct wave."""
    data = arguments.data
    traces = np.concatenate([data[shot].traces.astype(np.float64) for shot in ratios.some_shots(data, 5)])
    if not np.ptp(traces, axis=1).any():
        raise InputError("The traces of the VSP are all zero: check the data.")
    return float(f"{_PERIODS / ratios.dominant_frequency(traces, data.survey.sample_interval):.2g}")


def measure_vsp(arguments: TrendArguments, column: Column, window: float) -> list[Measured]:
    """For each shot near the well, t* down to each of its levels."""
    series = [each for gather in arguments.data if (each := _measure_shot(gather, column, window, arguments))]
    low, high = min((s.band[0] for s in series), default=0), max((s.band[1] for s in series), default=0)
    if not series or high < 2 * low:
        found = f"its signal runs only from {low:.3g} to {high:.3g} Hz" if series else "no shot has those"
        raise InputError(
            f"A Q trend from a VSP needs an octave of signal in the direct wave, at {_FEWEST_LEVELS} levels or more "
            f"that lie two wavelengths or more below the source, and within 37° of the vertical from it, but {found}. "
            "Give a shot nearer the well, or a wider `band`."
        )
    return series


def _measure_shot(gather: Gather, column: Column, window: float, arguments: TrendArguments) -> Measured | None:
    top, depths = gather.source[-1], gather.receivers[:, -1]
    vertical = column.time(depths) - column.time(top)
    # Nearer the source, the near field and the direct wave's own length change the spectrum.
    levels = (vertical >= 2 * window / _PERIODS) & (depths - top >= 0.8 * gather.offsets)
    levels = np.flatnonzero(levels & (np.ptp(gather.traces, axis=1) > 0))
    if levels.size < _FEWEST_LEVELS:
        return None
    levels = levels[np.argsort(depths[levels], kind="stable")]
    interval = gather.times[1] - gather.times[0]
    traces, size = gather.traces[levels].astype(np.float64), round(window / interval)
    centres = _direct_wave(traces, size)
    taper = ramp(np.abs(np.linspace(-1, 1, size + 2)[1:-1]), 1, 0.6)
    frequencies = np.fft.rfftfreq(2 * size, interval)

    def power(at: Array) -> Array:
        return np.asarray(np.abs(np.fft.rfft(ratios.windows(traces, at, size) * taper, 2 * size)) ** 2)

    signal, quiet = power(centres), centres >= 1.5 * size
    usable = np.broadcast_to((centres + size / 2 < traces.shape[1])[:, None], signal.shape) & (frequencies > 0)
    if arguments.band is not None:
        usable &= (frequencies >= arguments.band[0]) & (frequencies <= arguments.band[1])
    elif quiet.any():
        noise = power(centres - size)[quiet].mean(axis=0)
        # The levels around decide, since a level's own noise would let it in just where that raises its power.
        usable &= uniform_filter1d(signal, 5, axis=0) > _LEAST_SIGNAL * noise
    logs = np.log(np.maximum(signal, 1e-24 * signal.max(axis=1, keepdims=True))) / 2
    usable &= ratios.above_leakage(logs)
    kept, t_star, errors = ratios.fit_t_star(logs, usable, frequencies)
    if kept.size < _FEWEST_LEVELS or np.ptp(depths[levels[kept]]) == 0:
        return None
    levels, used = levels[kept], frequencies[usable[kept].any(axis=0)]
    slants = gather.offsets[levels] / (depths[levels] - top)
    paths = slants[:, None] * np.array([column.times_in_cells(top, depth) for depth in depths[levels]])
    # The VSP knows its times better than the model does.
    scale = np.polyfit(paths.sum(axis=1), centres[kept] * interval, 1)[0]
    if np.ptp(paths.sum(axis=1)) > window and 0.5 < scale < 2:
        paths *= scale
    return Measured(t_star, np.sqrt(2) * errors, paths, depths[levels], (used[0], used[-1]))


def _direct_wave(traces: Array, size: int) -> Array:
    """The sample number of the centre of the first strong arrival on each trace."""
    energy = uniform_filter1d(traces**2, max(1, size // _PERIODS), axis=1)
    centres = np.argmax(energy >= 0.5 * energy.max(axis=1, keepdims=True), axis=1).astype(np.float64)
    for _ in range(3):
        weights = ratios.windows(energy, centres, size // 2) ** 2
        centres = np.rint(centres) + weights @ (np.arange(size // 2) - (size // 2 - 1) / 2) / weights.sum(axis=1)
    return np.asarray(centres)
