"""Top and bottom mutes along picked times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.processing.tapers import ramp
from qdevito.seismic.survey import Survey


@dataclass(frozen=True, eq=False)
class PickedMute:
    """A mute time against offset, linear between the picks and level beyond them.

    Args:
        offsets: The horizontal distance (m) from source to receiver at each pick, in any order. If any is negative,
            the two sides differ, and an offset is negative where the receiver's x is less than the source's.
        times: The time (s) of each pick.
        shots: The shot of each pick, counted from 1, if the mute changes along the line. Times are then linear between
            the picked shots.
        taper: The time (s) over which the traces fade, on the side that is kept. Default: their dominant period.

    Raises:
        InputError: If the lists differ in length, or one offset of a shot has two times.
    """

    offsets: Sequence[float] | Array
    times: Sequence[float] | Array
    shots: Sequence[int] | Array | None = None
    taper: float | None = None

    def __post_init__(self) -> None:
        columns = [self.offsets, self.times] + ([] if self.shots is None else [self.shots])
        if {np.shape(column) for column in columns} != {(np.size(self.times),)} or not np.size(self.times):
            raise InputError("A picked mute needs one or more offsets, and as many times and, if any, shots.")
        if not np.isfinite(np.array(columns)).all() or not 0 <= (self.taper or 0) < np.inf:
            raise InputError("A picked mute needs finite offsets and times, and a taper ≥ 0 in seconds.")
        for offsets, times in _curves(self).values():
            if (twice := (np.diff(offsets) == 0) & (np.diff(times) != 0)).any():
                at = twice.argmax()
                raise InputError(
                    f"The offset {offsets[at]:g} m is picked at both {times[at]:g} and {times[at + 1]:g} s: keep one, "
                    "or say which shot each belongs to."
                )


class MuteLine:
    """A `PickedMute` laid over a survey. `key` is "top_mute" or "bottom_mute", and `period` (s) the default taper."""

    def __init__(self, key: str, mute: PickedMute, survey: Survey, period: float) -> None:
        if not isinstance(mute, PickedMute):
            raise InputError(f"{key} = {mute!r}: give PickedMute(offsets, times), or io.read_mute(file).")
        self._survey, self._curves, self._top = survey, _curves(mute), key == "top_mute"
        self._signed = bool(np.min(mute.offsets) < 0)
        self._taper = period if mute.taper is None else mute.taper
        self._check(key, mute)

    def times(self, shot: int) -> Array:
        """The mute time (s) of each trace of a shot, counted from 0."""
        picked, offsets = list(self._curves), self._offsets(shot)
        place = float(np.interp(shot + 1, picked, np.arange(len(picked))))
        before, after = (np.interp(offsets, *self._curves[picked[int(end(place))]]) for end in (np.floor, np.ceil))
        return np.asarray(before + place % 1 * (after - before))

    def weights(self, shot: int) -> Array:
        """The factor (traces, samples) on a shot."""
        inside = (self._survey.times - self.times(shot)[:, None]) * (1 if self._top else -1)
        return np.asarray(ramp(inside, 0, self._taper) if self._taper else inside >= 0, np.float32)

    def _offsets(self, shot: int) -> Array:
        apart = (self._survey.receivers[shot] - self._survey.sources[shot])[:, :-1]
        distances = np.linalg.norm(apart, axis=1)
        return np.asarray(np.copysign(distances, apart[:, 0]) if self._signed else distances)

    def _check(self, key: str, mute: PickedMute) -> None:
        survey, shots = self._survey, range(len(self._survey))
        if outside := [shot for shot in self._curves if not 1 <= shot <= len(survey)]:
            raise InputError(f"{key} has picks for shot {outside[0]:g}, but the data hold shots 1 to {len(survey)}.")
        if self._taper >= survey.duration - survey.start_time:
            raise InputError(f"{key} has a taper of {self._taper:g}, longer than the record: give it in seconds.")
        earliest = min(self.times(shot).min() for shot in shots)
        if earliest >= survey.duration or np.max(mute.times) > 20 * survey.duration:
            raise InputError(
                f"{key} is picked from {np.min(mute.times):g} to {np.max(mute.times):g} s, but the record ends at "
                f"{survey.duration:g} s. Give the times in seconds, or head their column 'time (ms)'."
            )
        picked, farthest = np.abs(mute.offsets).max(), max(np.abs(self._offsets(shot)).max() for shot in shots)
        if 0 < picked < farthest / 100:
            raise InputError(
                f"{key} is picked out to {picked:g} m, but offsets reach {farthest:g} m. Give them in metres, or head "
                "their column 'offset (km)'."
            )


def _curves(mute: PickedMute) -> dict[float, tuple[Array, Array]]:
    """The offsets and times of each picked shot, both shots and offsets rising."""
    offsets, times = np.asarray(mute.offsets, np.float64), np.asarray(mute.times, np.float64)
    shots = np.ones(len(times)) if mute.shots is None else np.asarray(mute.shots)
    order = np.argsort(offsets, kind="stable")
    picks = {float(shot): order[shots[order] == shot] for shot in np.unique(shots)}
    return {shot: (offsets[rows], times[rows]) for shot, rows in picks.items()}
