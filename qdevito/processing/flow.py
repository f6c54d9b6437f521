"""The flow that prepares field data for Q analysis (Shen, 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.processing.binning import Bins, bin_traces
from qdevito.processing.filters import HIGH_PASSES, LOW_PASSES, Prediction, convolve_causally, cut_band
from qdevito.seismic.data import Data
from qdevito.seismic.mute import Mute
from qdevito.seismic.survey import Survey


def process(
    data: Data,
    *,
    bins: Bins | None = None,
    low_cut: float | None = None,
    prediction: Prediction | None = None,
    high_cut: float | None = None,
    mute: Mute | None = None,
) -> Data:
    """Apply the steps that are given, in the order of the arguments. A shot is processed when it is asked for.

    Every trace gets the same filters, so differences between their spectra, which measure Q, are kept.

    Args:
        data: The shots.
        bins: Regular grids for the sources and offsets.
        low_cut: Nothing passes below this frequency (Hz), and everything from twice it.
        prediction: One prediction-error filter, estimated from the whole survey. This reads the data once.
        high_cut: Nothing passes above this frequency (Hz), and everything up to 0.8 of it.
        mute: The direct-wave mute.
    """
    _check_band(data.survey, low_cut, high_cut)
    data = bin_traces(data, bins) if bins else data
    survey = data.survey
    if mute:
        mute.require_remainder(survey)
    shots = _Processed(data, range(len(data)), low_cut)
    taps = prediction.design(shots, survey.sample_interval, survey.samples) if prediction else None
    return Data(survey, replace(shots, taps=taps, high_cut=high_cut, mute=mute))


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


@dataclass(frozen=True, eq=False)
class _Processed(Sequence[Array]):
    data: Data
    shots: range
    low_cut: float | None
    taps: Array | None = None
    high_cut: float | None = None
    mute: Mute | None = None

    def __len__(self) -> int:
        return len(self.shots)

    def __getitem__(self, shot: Any) -> Any:
        if isinstance(shot, slice):
            return replace(self, shots=self.shots[shot])
        gather, interval = self.data[self.shots[shot]], self.data.survey.sample_interval
        traces = np.asarray(gather.traces, np.result_type(gather.traces, np.float32))
        if self.low_cut:
            traces = cut_band(traces, interval, low=self.low_cut)
        if self.taps is not None:
            traces = convolve_causally(traces, self.taps)
        if self.high_cut:
            traces = cut_band(traces, interval, high=self.high_cut)
        return traces * self.mute.weights(gather.offsets, gather.times) if self.mute else traces
