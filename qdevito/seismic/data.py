"""Recorded or modelled traces."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.survey import Survey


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


class Data:
    """The gathers of a survey; `data[i]` is shot i.

    `traces` holds one array (receivers, samples) for each shot. It may be a sequence that reads them on demand.
    """

    def __init__(self, survey: Survey, traces: Sequence[Array]) -> None:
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
