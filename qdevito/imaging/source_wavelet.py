"""The wavelet that a migration fires: a flat one if none is given, and in a unit that single precision can hold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.parallel import Key
from qdevito.processing.data_band import data_band
from qdevito.runtime.checks import points_per_wavelength
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.resume_keys import as_release_took, plan_resumable
from qdevito.seismic import Data, Model, Mute, Wavelet
from qdevito.seismic.image import Setting
from qdevito.seismic.wavelet import FlatWavelet, UnknownWavelet

Plan = TypeVar("Plan")
# An image holds the square of the unit that data and wavelet share. Beyond this factor from 1, that would leave too
# little of the range of single precision.
_LARGEST_UNIT = 1e8
# The flat wavelet falls to zero between the top of the band and this multiple of it.
_ROLL_OFF = 1.25


def plan_imaging(
    call: str,
    data: Data,
    model: Model,
    given: Mapping[str, Any],
    plan: Callable[[Data, Mapping[str, Any]], Plan],
    keys: Callable[[Plan], Iterable[Key]],
) -> Plan:
    """`plan_resumable` for a method that migrates `data`, which `plan` receives with the wavelet to be fired."""

    def today(keywords: Mapping[str, Any]) -> Plan:
        return plan(_in_a_safe_unit(with_wavelet(data, model, given.get("mute"), given.get("numerics"))), keywords)

    def released(keywords: Mapping[str, Any]) -> Plan:
        return plan(Data(as_release_took(data.survey), data.traces), keywords)

    return plan_resumable(call, given, today, keys, released)


def with_wavelet(data: Data, model: Model, mute: Mute | None = None, numerics: Numerics | None = None) -> Data:
    """`data`, with a flat zero-phase wavelet over their band if their survey has none.

    Traces hold their wavelet already, and correlating them with it would filter them by it a second time.
    """
    survey = data.survey
    if not isinstance(survey.wavelet, UnknownWavelet):
        return data
    low, high = data_band(data, mute)
    shortest = points_per_wavelength((numerics or Numerics()).stencil_order) * max(model.grid.spacing)
    on_grid = float(model.velocity.min()) / shortest
    stop = min(_ROLL_OFF * high, 0.98 * on_grid, 0.49 / survey.sample_interval)
    if high > _ROLL_OFF * on_grid:  # Short of that, only the weak end of the band is lost.
        warn(
            f"The data reach {high:.3g} Hz, but the grid carries only {on_grid:.3g} Hz, so the wavelet ends there. To "
            f"image the whole band, use a spacing of {max(model.grid.spacing) * on_grid / (_ROLL_OFF * high):.3g} m. "
            "To keep this grid, give a wavelet within its band."
        )
    top = stop / _ROLL_OFF
    # A steeper low side would make the wavelet longer, and every shot with it.
    rise = max(min(low, top / 2) / 2, top / 8)
    start = max(0.0, min(low, top / 2) - rise)
    # Rounded, so that the last bits of a spectrum do not decide whether a job can be resumed.
    corners = [float(f"{corner:.3g}") for corner in (start, start + rise, top, stop)]
    return Data(survey.replace(wavelet=FlatWavelet(corners)), data.traces)


def wavelet_settings(data: Data) -> dict[str, Setting]:
    """What `plan_imaging` chose for these `data`, if anything."""
    settings, wavelet = {}, data.survey.wavelet
    if isinstance(wavelet, FlatWavelet):
        reason = "corners (Hz) of a flat, zero-phase wavelet over the data's band, since none was given"
        settings["wavelet"] = Setting(wavelet.corners, reason)
    if isinstance(data.traces, _Divided):
        reason = "the wavelet's height, by which it and the data are divided to fit single precision"
        settings["amplitude_unit"] = Setting(data.traces.unit, reason)
    return settings


def extreme_height(samples: Array) -> float | None:
    """The largest magnitude among `samples`, if it is too far from 1 for single precision to propagate them safely."""
    height = float(np.abs(samples).max())
    return height if 0 < height < 1 / _LARGEST_UNIT or height > _LARGEST_UNIT else None


def _in_a_safe_unit(data: Data) -> Data:
    """The same experiment, with a source of height 1 if its own is extreme."""
    wavelet = data.survey.wavelet
    unit = extreme_height(wavelet.samples)
    if unit is None:
        return data
    scaled = Wavelet(wavelet.samples / unit, wavelet.sample_interval, wavelet.start_time)
    return Data(data.survey.replace(wavelet=scaled), _Divided(data.traces, unit))


@dataclass(frozen=True, eq=False)
class _Divided(Sequence[Array]):
    """Each shot of `traces` over `unit`, when it is asked for."""

    traces: Sequence[Array]
    unit: float

    def __len__(self) -> int:
        return len(self.traces)

    def __getitem__(self, shot: Any) -> Any:
        if isinstance(shot, slice):
            return replace(self, traces=self.traces[shot])
        traces = np.asarray(self.traces[shot])
        return (traces.astype(np.float64) / self.unit).astype(np.result_type(traces, np.float32))
