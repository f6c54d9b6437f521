"""Recorded shots, read on demand from SEG-Y and SU files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import PathLike, expand
from qdevito.io.placement import implausibility, place, require_fit
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import Index, group_shots, scan
from qdevito.io.segy.reader import TraceFile
from qdevito.processing.delays import delay_traces
from qdevito.seismic import Data, Frame, Grid, Survey, Wavelet

_PLACE = np.dtype(
    [("file", np.int32), ("trace", np.int64), ("lag", np.float64), ("shot", np.int32), ("channel", np.int32)]
)


@dataclass(frozen=True, eq=False)
class StoredShots(Sequence[Array]):
    """For each shot, where its traces are stored and by how many samples they `lag` the survey's first.

    The `checksums` make two of these equal in their pickles only if the files are equal.
    """

    files: list[TraceFile]
    checksums: list[int]
    places: list[Array]
    samples: int

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, shot: Any) -> Any:
        if isinstance(shot, slice):
            return StoredShots(self.files, self.checksums, self.places[shot], self.samples)
        places = self.places[shot]
        traces = np.zeros((len(places), self.samples), np.result_type(*(file.dtype for file in self.files)))
        for number in np.unique(places["file"]):
            file, chosen = self.files[number], places["file"] == number
            traces[chosen, : file.samples] = file.read(places["trace"][chosen])
        return delay_traces(traces, places["lag"]) if places["lag"].any() else traces


def read_shots(
    paths: PathLike | Sequence[PathLike],
    wavelet: Wavelet | None = None,
    *,
    headers: Headers | None = None,
    frame: Frame | str | None = None,
    grid: Grid | None = None,
    source_type: str = "pressure",
    receiver_type: str = "pressure",
) -> Data:
    """Index SEG-Y or SU files. A shot is read when it is asked for, so the files must stay in place.

    Args:
        paths: One file or several; wildcards are expanded.
        wavelet: The source wavelet. Without one, a migration takes a flat, zero-phase one over the data's band.
        headers: Where the geometry is kept, if not where the standard puts it.
        frame: The model's axes on the map, or "line" for the straight line that fits the survey best.
        grid: The model's grid. It decides between 2D and 3D, and geometry that cannot be right is then refused.
        source_type: As for `Survey`.
        receiver_type: As for `Survey`.
    """
    indexes = [scan(TraceFile(path), headers or Headers()) for path in _expand(paths)]
    name = str(indexes[0].file.path) + (f" (and {len(indexes) - 1} more)" if len(indexes) > 1 else "")
    if not (indexes := [index for index in indexes if len(index.rows)]):
        raise InputError(f"{name} has no live traces: byte 29 marks them all as dead or auxiliary.")
    rows = np.concatenate([index.rows for index in indexes]) if len(indexes) > 1 else indexes[0].rows
    interval, start = _common_interval(indexes), float(rows["start_time"].min())
    places, samples = _places(name, indexes, start, interval)
    duration = start + (samples - 1) * interval
    _check_content(indexes, duration, strict=grid is not None)
    sources, receivers = np.split(place(name, np.concatenate([rows["source"], rows["receiver"]]), frame, grid), 2)
    shots = group_shots(rows)
    try:
        survey = Survey(
            sources[[shot[0] for shot in shots]],
            [receivers[shot] for shot in shots],
            wavelet,
            duration,
            interval,
            start_time=start,
            source_type=source_type,
            receiver_type=receiver_type,
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if grid is not None:
        require_fit(name, survey, grid, indexes[0])
    files, checksums = [index.file for index in indexes], [index.checksum for index in indexes]
    return Data(survey, StoredShots(files, checksums, [places[shot] for shot in shots], samples))


def _expand(paths: PathLike | Sequence[PathLike]) -> list[Path]:
    found = [file for path in ([paths] if isinstance(paths, str | os.PathLike) else paths) for file in expand(path)]
    if not found:
        raise InputError("The list of data files is empty: name one or more.")
    if len({path.resolve() for path in found}) < len(found):
        raise InputError(f"A data file is named twice, so its traces would count double: {', '.join(map(str, found))}.")
    return found


def _common_interval(indexes: list[Index]) -> float:
    interval = indexes[0].sample_interval()
    for index in indexes:
        if index.sample_interval() != interval:
            raise InputError(
                f"{indexes[0].file.path} is sampled at {interval:g} s, but {index.file.path} at "
                f"{index.sample_interval():g} s. Resample one, or migrate them separately and add the images."
            )
    return interval


def _places(name: str, indexes: list[Index], start: float, interval: float) -> tuple[Array, int]:
    """Where each live trace is stored, and the samples that span all of them."""
    parts, samples = [], 0
    for number, index in enumerate(indexes):
        part = np.empty(len(index.rows), _PLACE)
        part["file"], part["trace"] = number, index.rows["trace"]
        part["shot"], part["channel"] = index.rows["shot"], index.rows["channel"]
        part["lag"] = np.round((index.rows["start_time"] - start) / interval, 6)
        samples = max(samples, index.file.samples + int(np.ceil(part["lag"].max())))
        parts.append(part)
        if samples > 10 * max(index.file.samples for index in indexes):
            raise InputError(
                f"{name}: trace {part['trace'][part['lag'].argmax()] + 1} of {index.file.path.name} starts at "
                f"{index.rows['start_time'].max():g} s, and another at {start:g} s. If byte 109 is not the recording "
                "delay, set headers.start_time."
            )
    return np.concatenate(parts), samples


def _check_content(indexes: list[Index], last_time: float, *, strict: bool) -> None:
    for index in indexes:
        if reason := implausibility(index, last_time):
            message = f"The geometry of {index.file.path} cannot be right: {reason}."
            if strict:
                raise InputError(message)
            warn(message)
        if index.minimum == index.maximum == 0:
            warn(f"Every sample of {index.file.path} is zero.")
