"""Recorded or modelled traces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.foreign import refuse_devito
from qdevito.seismic.labels import at_stations
from qdevito.seismic.mute import Mute
from qdevito.seismic.survey import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray


@dataclass(frozen=True, eq=False)
class Gather:
    """One shot: `traces` (receivers, samples), the `source` and `receivers` (m), and the sample `times` (s)."""

    traces: Array
    source: Array
    receivers: Array
    times: Array

    @property
    def offsets(self) -> Array:
        """The distance (m) from the source to each receiver."""
        return np.asarray(np.linalg.norm(self.receivers - self.source, axis=1))

    def plot(self, *, mute: Mute | None = None, title: str = "Shot", clip: float = 98.0) -> "Figure":
        """The traces along the axis of the spread, saturated at the `clip` percentile; with `mute`, also muted."""
        from qdevito import plot

        receivers = self.receivers
        axis = int(np.ptp(receivers, axis=0).argmax())
        label = "Receiver depth (m)" if axis == receivers.shape[1] - 1 else f"Receiver {'xy'[axis]} (m)"
        # Sorting a 3D spread along one axis would interleave its lines.
        order = np.argsort(receivers[:, axis], kind="stable") if receivers.shape[1] == 2 else slice(None)
        panels = {"": self.traces[order]}
        if mute is not None:
            panels = {"Unmuted": self.traces[order], "Muted": muted(self, mute)[order]}
        place = ", ".join(f"{round(float(x), 2):.12g}" for x in self.source)
        title = f"{title} at [{place}] m"
        return plot.gathers(panels, self.times, receivers[order, axis], title=title, xlabel=label, clip=clip)

    def to_xarray(self) -> "DataArray":
        """The traces (receiver, time), with coordinates such as `source_x`, `receiver_z` and `offset` in metres."""
        return at_stations(self.traces, self.source, self.receivers, self.times)


def muted(gather: Gather, mute: Mute | None) -> Array:
    """The gather's traces behind `mute`; without one, the traces themselves."""
    return gather.traces if mute is None else np.asarray(gather.traces * mute.weights(gather.offsets, gather.times))


class Data:
    """The gathers of a survey; `data[i]` is shot i.

    `traces` holds one array (receivers, samples) for each shot. It may be a sequence that reads them on demand.
    """

    def __init__(self, survey: Survey, traces: Sequence[Array]) -> None:
        refuse_devito(survey=survey)
        if len(traces) != len(survey):
            raise InputError(f"There are {len(traces)} gathers for the survey's {len(survey)} shots.")
        self.survey = survey
        self.traces = traces

    @classmethod
    def from_vector(cls, survey: Survey, vector: Array) -> "Data":
        """The inverse of `ravel`."""
        counts = [len(spread) for spread in survey.receivers]
        if vector.size != sum(counts) * survey.samples:
            raise InputError(f"The vector has {vector.size} samples; the survey has {sum(counts) * survey.samples}.")
        return cls(survey, np.split(vector.reshape(-1, survey.samples), np.cumsum(counts)[:-1]))

    def ravel(self) -> Array:
        """Every sample in one vector, shot by shot and trace by trace: the form that linear operators take."""
        return np.concatenate([gather.traces.ravel() for gather in self])

    def plot(self, shot: int | None = None, *, mute: Mute | None = None, clip: float = 98.0) -> "Figure":
        """`data[shot].plot(...)`, by default of the middle shot."""
        shot = len(self) // 2 if shot is None else shot
        if not -len(self) <= shot < len(self):
            raise InputError(f"shot = {shot}: the data hold shots 0 to {len(self) - 1}.")
        return self[shot].plot(mute=mute, title=f"Shot {shot % len(self) + 1} of {len(self)},", clip=clip)

    def to_xarray(self) -> "DataArray":
        """Every trace (shot, receiver, time), in memory, labelled as a gather's. NaN pads the shorter spreads."""
        survey = self.survey
        shape = (len(self), max(map(len, survey.receivers)))
        traces = np.full((*shape, survey.samples), np.nan, np.result_type(self[0].traces, np.float32))
        receivers = np.full((*shape, survey.sources.shape[1]), np.nan)
        for shot, gather in enumerate(self):
            count = len(gather.receivers)
            traces[shot, :count], receivers[shot, :count] = gather.traces, gather.receivers
        return at_stations(traces, survey.sources, receivers, survey.times)

    def __len__(self) -> int:
        return len(self.survey)

    def __getitem__(self, shot: int) -> Gather:
        survey, traces = self.survey, np.asarray(self.traces[shot])
        expected = (len(survey.receivers[shot]), survey.samples)
        if traces.shape != expected:
            raise InputError(f"Shot {shot} has shape {traces.shape}, but the survey needs {expected}.")
        if not np.isfinite(traces).all():
            trace = np.isfinite(traces).all(axis=1).argmin()
            raise InputError(f"Trace {trace} of shot {shot} holds NaN or infinity: repair it, or set it to zero.")
        return Gather(traces, survey.sources[shot], survey.receivers[shot], survey.times)

    def __iter__(self) -> Iterator[Gather]:
        return (self[shot] for shot in range(len(self)))
