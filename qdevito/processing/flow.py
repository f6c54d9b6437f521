"""The flow that prepares field data for migration and Q analysis: editing, and then the filters of Shen (2016)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.options import from_keywords, takes
from qdevito.processing.balance import balancing_gains
from qdevito.processing.binning import bin_traces
from qdevito.processing.bursts import THRESHOLD, despike
from qdevito.processing.fan import fan_filter, fan_velocities
from qdevito.processing.filters import HIGH_PASSES, LOW_PASSES, convolve_causally, cut_band, remove_dc
from qdevito.processing.kills import OUTLIER_FACTOR, listed_traces, outlying_traces
from qdevito.processing.line_source import point_to_line, spreading_gain
from qdevito.processing.neighbours import dominant_period
from qdevito.processing.options import Steps
from qdevito.processing.picked_mute import MuteLine
from qdevito.seismic.data import Data, Gather
from qdevito.seismic.survey import Survey

#: From a shot's number and its gather to its new traces.
_Step: TypeAlias = Callable[[int, Gather], Array]


@takes(Steps)
def process(data: Data, **steps: Any) -> Data:
    """Apply the steps that are given, in the order of the arguments. A shot is processed when it is asked for.

    Every trace gets the same filters, and no gain adapts to the signal in time or frequency. So the differences between
    spectra, which measure Q, are kept. `kill_outliers` and `balance` read the data once beforehand, as does
    `prediction`.

    Args:
        data: The shots.

    Returns:
        The processed shots. Killed traces keep their place, as zeros.

    Raises:
        InputError: If a step does not suit the survey, or the mutes would leave nothing.
    """
    return Flow(data, **steps).run().data


class Processed(NamedTuple):
    """The processed `data`, the same before their mutes, and the [shot, trace] of each outlier, counted from 1."""

    data: Data
    unmuted: Data
    outliers: list[list[int]]


class Flow:
    """The steps of `process`, checked against the survey. Only `run` passes over the traces."""

    def __init__(self, data: Data, **keywords: Any) -> None:
        self._steps = steps = from_keywords(Steps, keywords | {"data": data}, "process")
        survey = data.survey
        _check_band(survey, steps.low_cut, steps.high_cut)
        if steps.balance not in (False, True, "channel"):
            raise InputError(f"balance = {steps.balance!r}: give true, or 'channel' for a towed streamer.")
        if steps.prediction:
            steps.prediction.lags(survey.sample_interval, survey.samples)
        self._killed = None if steps.kill is None else listed_traces(steps.kill, survey)
        self._spike_factor = _factor("despike", steps.despike, THRESHOLD)
        self._outlier_factor = _factor("kill_outliers", steps.kill_outliers, OUTLIER_FACTOR)
        self._spreading = None if steps.point_to_line is False else spreading_gain(steps.point_to_line, survey)
        self._period = 0.0
        if steps.fan is not None or steps.top_mute or steps.bottom_mute:
            self._period = survey.sample_interval * dominant_period(data[len(data) // 2].traces)
        self._fan = None if steps.fan is None else fan_velocities(steps.fan, survey, 1 / self._period)
        self._mutes = _Mutes(steps, survey, self._period)
        if steps.bins and any(mute and mute.shots is not None for mute in (steps.top_mute, steps.bottom_mute)):
            raise InputError(
                "bins renumbers the shots that the mute is picked on: bin first, and mute in a second job."
            )

    def run(self) -> Processed:
        """Estimate what the whole survey shares, and return shots that are processed as they are read."""
        steps, interval = self._steps, self._steps.data.survey.sample_interval
        data, outliers = self._scale(self._edit(steps.data))
        if steps.bins:
            data = bin_traces(data, steps.bins)
        if self._fan:
            data = _then(data, partial(_of_gather, fan_filter, (interval, *self._fan)))
        if self._spreading is not None:
            data = _filtered(data, point_to_line, interval, self._spreading)
        if steps.low_cut:
            data = _filtered(data, cut_band, interval, steps.low_cut)
        if steps.prediction:
            taps = steps.prediction.design((gather.traces for gather in data), interval, data.survey.samples)
            data = _filtered(data, convolve_causally, taps)
        if steps.high_cut:
            data = _filtered(data, cut_band, interval, None, steps.high_cut)
        mutes = _Mutes(steps, data.survey, self._period) if steps.bins else self._mutes
        return Processed(_then(data, mutes.apply), data, outliers)

    def _edit(self, data: Data) -> Data:
        """The steps that need no more than one shot."""
        if self._killed is not None:
            data = _then(data, partial(_scaled, [~flags for flags in self._killed]))
        if self._steps.remove_dc:
            data = _filtered(data, remove_dc)
        if self._spike_factor:
            data = _then(data, partial(_of_gather, despike, (self._spike_factor,)))
        return data

    def _scale(self, data: Data) -> tuple[Data, list[list[int]]]:
        """The steps that give each trace one factor, from its RMS level. An outlier's factor is zero."""
        if not (self._outlier_factor or self._steps.balance):
            return data, []
        survey, outliers = data.survey, []
        levels = [self._levels(shot, gather) for shot, gather in enumerate(data)]
        factors = [np.ones(len(level)) for level in levels]
        if self._outlier_factor:
            for shot, level in enumerate(levels):
                outlying = outlying_traces(level, survey.sources[shot], survey.receivers[shot], self._outlier_factor)
                level[outlying] = factors[shot][outlying] = 0
                outliers += [[shot + 1, int(trace) + 1] for trace in np.flatnonzero(outlying)]
        if self._steps.balance:
            gains = balancing_gains(levels, survey, by_channel=self._steps.balance == "channel")
            factors = [factor * gain for factor, gain in zip(factors, gains, strict=True)]
        return _then(data, partial(_scaled, factors)), outliers

    def _levels(self, shot: int, gather: Gather) -> Array:
        """Each trace's RMS within the band and the mutes: noise that will be removed must not count."""
        steps, traces = self._steps, gather.traces.astype(np.float64)
        if steps.low_cut or steps.high_cut:
            traces = cut_band(traces, steps.data.survey.sample_interval, steps.low_cut, steps.high_cut)
        weights = np.broadcast_to(self._mutes.weights(shot, gather) ** 2, traces.shape)
        return np.asarray(np.sqrt((weights * traces**2).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)))


class _Mutes:
    """The straight and the picked mutes of `steps`, laid over `survey`."""

    def __init__(self, steps: Steps, survey: Survey, period: float) -> None:
        self._straight = steps.mute
        if steps.mute:
            steps.mute.require_remainder(survey)
        picked = {"top_mute": steps.top_mute, "bottom_mute": steps.bottom_mute}
        self._lines = [MuteLine(key, mute, survey, period) for key, mute in picked.items() if mute]
        silent = (Gather(np.empty(0), *at, survey.times) for at in zip(survey.sources, survey.receivers, strict=True))
        if self._lines and not any(self.weights(shot, gather).any() for shot, gather in enumerate(silent)):
            raise InputError("The mutes would zero every sample: pick top_mute earlier, or bottom_mute later.")

    def weights(self, shot: int, gather: Gather) -> Array:
        """The factor on each sample of a shot."""
        weights = self._straight.weights(gather.offsets, gather.times) if self._straight else np.ones(1, np.float32)
        for line in self._lines:
            weights = weights * line.weights(shot)
        return weights

    def apply(self, shot: int, gather: Gather) -> Array:
        """The muted traces."""
        return np.asarray(gather.traces * self.weights(shot, gather))


def _factor(key: str, value: bool | float, default: float) -> float | None:
    if isinstance(value, bool | np.bool_):
        return default if value else None
    if not 1.5 <= value < np.inf:
        raise InputError(f"{key} = {value:g}: give true, or a ratio of amplitudes from 1.5 up. True means {default:g}.")
    return value


def _check_band(survey: Survey, low: float | None, high: float | None) -> None:
    nyquist, resolution = 0.5 / survey.sample_interval, 1 / (survey.samples * survey.sample_interval)
    if low is not None and not 0 < LOW_PASSES * low < nyquist:
        raise InputError(f"low_cut = {low:g}: give a frequency above 0 and below {nyquist / LOW_PASSES:g} Hz.")
    if high is not None and not resolution < high <= nyquist:
        raise InputError(f"high_cut = {high:g}: give a frequency above {resolution:.3g} and up to {nyquist:g} Hz.")
    if low and high and LOW_PASSES * low > HIGH_PASSES * high:
        raise InputError(
            f"low_cut = {low:g} and high_cut = {high:g} Hz leave no band between their tapers: "
            f"high_cut must be at least {LOW_PASSES / HIGH_PASSES:g} times low_cut."
        )


def _then(data: Data, step: _Step) -> Data:
    return Data(data.survey, _Stepped(data, range(len(data)), step))


def _filtered(data: Data, function: Callable[..., Array], *arguments: Any) -> Data:
    """`data` with `function(traces, *arguments)` in place of each shot's traces."""
    return _then(data, partial(_of_traces, function, arguments))


# Steps are partials of these three and not closures, so that processed data can be pickled for a cluster.
def _of_traces(function: Callable[..., Array], arguments: tuple[Any, ...], _: int, gather: Gather) -> Array:
    return function(gather.traces, *arguments)


def _of_gather(function: Callable[..., Array], arguments: tuple[Any, ...], _: int, gather: Gather) -> Array:
    return function(gather, *arguments)


def _scaled(factors: Sequence[Array], shot: int, gather: Gather) -> Array:
    return np.asarray(gather.traces * factors[shot][:, None], gather.traces.dtype)


@dataclass(frozen=True, eq=False)
class _Stepped(Sequence[Array]):
    """The traces of `shots`, each put through `step` as it is read."""

    data: Data
    shots: range
    step: _Step

    def __len__(self) -> int:
        return len(self.shots)

    def __getitem__(self, shot: Any) -> Any:
        if isinstance(shot, slice):
            return replace(self, shots=self.shots[shot])
        gather = self.data[self.shots[shot]]
        traces = np.asarray(gather.traces, np.result_type(gather.traces, np.float32))
        return self.step(self.shots[shot], replace(gather, traces=traces))
