"""Where and how shots are fired and recorded."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice
from qdevito.seismic.grid import Grid
from qdevito.seismic.wavelet import UnknownWavelet, Wavelet


class Component(NamedTuple):
    """What a source applies or a receiver records: a `quantity`, along an `axis` unless it is pressure."""

    quantity: str
    axis: str | None = None


SOURCE_TYPES = {"pressure": Component("pressure")} | {f"force_{axis}": Component("force", axis) for axis in "xyz"}
RECEIVER_TYPES = {"pressure": Component("pressure")} | {
    f"{motion}_{axis}": Component(motion, axis) for motion in ("velocity", "acceleration") for axis in "xyz"
}


class Survey:
    """The acquisition. Points are [x, z] or [x, y, z], in metres.

    Args:
        sources: One point for each shot.
        receivers: The points that record every shot, or one such list for each shot.
        wavelet: The source time function. With None, a migration takes a flat, zero-phase one over the data's band.
        duration: Time (s) of the last sample.
        sample_interval: Time (s) between samples.
        start_time: Time (s) of the first sample, on the wavelet's clock.
        source_type: "pressure", or a force along an axis, such as "force_z".
        receiver_type: "pressure", or particle motion along an axis, such as "velocity_z" or "acceleration_x".
    """

    def __init__(
        self,
        sources: ArrayLike,
        receivers: ArrayLike | Sequence[ArrayLike],
        wavelet: Wavelet | None,
        duration: float,
        sample_interval: float,
        *,
        start_time: float = 0.0,
        source_type: str = "pressure",
        receiver_type: str = "pressure",
    ) -> None:
        self.sources = _points("sources", sources)
        #: The receivers of each shot.
        self.receivers: tuple[Array, ...] = _spreads(receivers, self.sources)
        if not 0 < sample_interval < np.inf:
            raise InputError(f"sample_interval = {sample_interval:g}: give a positive time in seconds.")
        if wavelet is None or isinstance(wavelet, UnknownWavelet):
            wavelet = UnknownWavelet(sample_interval)
        self.wavelet: Wavelet = wavelet
        self.duration = float(duration)
        self.sample_interval = float(sample_interval)
        self.start_time = float(start_time)
        self.source_type = source_type
        self.receiver_type = receiver_type
        require_choice("source_type", source_type, SOURCE_TYPES)
        require_choice("receiver_type", receiver_type, RECEIVER_TYPES)
        if self.sources.shape[1] == 2 and "y" in (SOURCE_TYPES[source_type].axis, RECEIVER_TYPES[receiver_type].axis):
            raise InputError(f"A 2D survey has no y axis, so {source_type!r} to {receiver_type!r} needs x or z.")
        self._check_timing()

    def __len__(self) -> int:
        """The number of shots."""
        return len(self.sources)

    @property
    def samples(self) -> int:
        """Samples in a trace."""
        return int((self.duration - self.start_time) / self.sample_interval + 1e-6) + 1

    @property
    def times(self) -> Array:
        """The time (s) of each sample."""
        return self.start_time + self.sample_interval * np.arange(self.samples)

    @property
    def nearest_offset(self) -> float:
        """The least distance (m) from a source to one of its receivers."""
        pairs = zip(self.sources, self.receivers, strict=True)
        return float(min(np.linalg.norm(spread - source, axis=1).min() for source, spread in pairs))

    def require_inside(self, grid: Grid) -> None:
        """Refuse sources and receivers that lie outside `grid`."""
        grid.require_inside("sources", self.sources)
        corners = [corner for spread in self.receivers for corner in (spread.min(axis=0), spread.max(axis=0))]
        grid.require_inside("receivers", np.array(corners))

    def require_wavelet(self) -> None:
        """Refuse a survey that was given no wavelet."""
        if isinstance(self.wavelet, UnknownWavelet):
            raise InputError("The survey has no wavelet, and only a migration can do without: give one.")

    def replace(self, **changes: Any) -> "Survey":
        """A copy with some arguments of the constructor changed."""
        return Survey(**(vars(self) | changes))

    def _check_timing(self) -> None:
        interval, duration, frequency = self.sample_interval, self.duration, self.wavelet.peak_frequency
        if interval * frequency >= 0.5:
            cure = "It looks like ms: divide by 1000." if interval >= 0.1 else "Sample more finely."
            raise InputError(f"sample_interval = {interval:g} s cannot hold a {frequency:g} Hz wavelet. {cure}")
        if not max(0, self.start_time) + interval <= duration < np.inf:
            raise InputError(f"duration = {duration:g} s: it must lie a sample or more after the start and after zero.")
        if duration >= 100 and duration * frequency > 2000:
            raise InputError(f"duration = {duration:g} looks like ms: divide by 1000 to get seconds.")


def _points(key: str, values: Any) -> Array:
    try:
        points = np.atleast_2d(np.asarray(values, np.float64))
    except (TypeError, ValueError):
        raise InputError(f"{key} must be a list of points [x, z] or [x, y, z] of one length, in metres.") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError(f"{key} have shape {points.shape}: give one or more points [x, z] or [x, y, z], in metres.")
    if not np.isfinite(points).all():
        raise InputError(f"{key} hold NaN or infinity, first at point {np.isfinite(points).all(axis=1).argmin()}.")
    return points


def _spreads(receivers: Any, sources: Array) -> tuple[Array, ...]:
    if len(receivers) and np.ndim(receivers[0]) == 2:
        if len(receivers) != len(sources):
            raise InputError(f"receivers hold {len(receivers)} spreads for {len(sources)} sources: give one for each.")
        spreads = tuple(_points("receivers", spread) for spread in receivers)
    else:
        spreads = (_points("receivers", receivers),) * len(sources)
    if any(spread.shape[1] != sources.shape[1] for spread in spreads):
        raise InputError(f"sources have {sources.shape[1]} coordinates, so every receiver needs as many.")
    return spreads
