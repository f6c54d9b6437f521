"""The gain limit: the one given, or what the data's signal-to-noise ratio allows at each time and frequency."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.compensation.coherence import signal_and_noise
from qdevito.imaging.compensation.noise import dynamic_range
from qdevito.processing.gain_map import GainMap
from qdevito.seismic import Data, Model, Mute, Survey
from qdevito.seismic.image import Setting

#: The gain (dB) that a migration's propagation gives on the lossiest path, by the record's times (s) and frequencies
#: (Hz).
PathGain = Callable[[Array, Array], Array]

_LEAST_GAIN = 6.0
# Migration stacks many traces, so noise may be lifted this far (dB) above the signal in any one of them.
_STACK_GAIN = 15.0
# For the same reason, the limit of data that peak less than this (dB) above their noise falls only half as fast.
_NOISY = 26.0
# The times and frequencies of a map for the eye.
_MAP_SHAPE = (96, 48)


class Limit(NamedTuple):
    """The most (dB) that any event may gain, and what the noise `allows` at each time and frequency, if it is known."""

    max_gain: Setting
    allows: GainMap | None = None

    def noise_filter(self, gain: PathGain) -> GainMap | None:
        """The filter on the traces that takes back whatever of `gain` the noise does not allow; None if nothing."""
        if self.allows is None:
            return None
        times, frequencies = self.allows.times, self.allows.frequencies
        decibels = np.minimum(self.allows.decibels - gain(times, frequencies), 0)
        return GainMap(times, frequencies, decibels) if decibels.any() else None


def choose_limit(
    data: Data, model: Model, mute: Mute | None, max_gain: float | None, largest: float, *, by_time: bool = True
) -> Limit:
    """`max_gain` if it is given, and else the height of the data above their noise, up to `largest` (dB).

    Unless it is `by_time`, that height is averaged over the whole record, and so falls as the record goes on.
    """
    if max_gain is not None:
        return Limit(Setting(max_gain, "dB: given"))
    measured = signal_and_noise(data, mute) if by_time else None
    if measured is None:
        height = dynamic_range(data, mute, float(model.velocity.max()))
        return Limit(_default(height, height, largest))
    times, frequencies, signal, noise = measured
    time, frequency = np.unravel_index(signal.argmax(), signal.shape)
    # Noise below the signal's peak frequency is hardly amplified.
    height = float(_decibels(signal.max(), noise[time, frequency:].max()))
    setting = _default(max(height, (height + _NOISY) / 2), height, largest)
    allowed = _decibels(signal.max(axis=1, keepdims=True), noise) + _STACK_GAIN
    return Limit(setting, GainMap(times, frequencies, np.maximum(allowed, _LEAST_GAIN)))


def noise_settings(noise_filter: GainMap | None) -> dict[str, Setting]:
    """What to report of a `Limit.noise_filter`."""
    if noise_filter is None:
        return {}
    most = round(-float(noise_filter.decibels.min()))
    return {"noise_filter": Setting(most, "dB: the most gain that is taken back where the traces hold mainly noise")}


def received_gain(survey: Survey, gain: PathGain, noise_filter: GainMap | None) -> GainMap:
    """What each time of the record and each frequency of the wavelet's band receives in all."""
    times = np.linspace(survey.times[0], survey.times[-1], _MAP_SHAPE[0])
    frequencies = np.linspace(0, survey.wavelet.band()[1], _MAP_SHAPE[1])
    taken_back = noise_filter.at(times, frequencies) if noise_filter else 0
    return GainMap(times, frequencies, gain(times, frequencies) + taken_back)


def _default(gain: float, height: float, largest: float) -> Setting:
    if gain >= largest:
        return Setting(largest, "dB: the most by default, since the data stand higher above their noise")
    return Setting(max(_LEAST_GAIN, round(gain, 0)), f"dB: the data peak {height:.0f} dB above their noise")


def _decibels(signal: Array, noise: Array) -> Array:
    """The ratio of two powers, which is infinite where there is no noise."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(noise > 0, 10 * np.log10(signal / noise), np.inf)
