"""Recorded shots, read on demand from SEG-Y and SU files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice, warn
from qdevito.io.files import PathLike, expand
from qdevito.io.placement import onto_edges, place, require_fit
from qdevito.io.segy.components import RADIAL
from qdevito.io.segy.findings import report
from qdevito.io.segy.headers import Headers
from qdevito.io.segy.index import Index, group_shots, merge_sources, scan
from qdevito.io.segy.reader import TraceFile
from qdevito.io.segy.review import Review, review
from qdevito.processing.delays import delay_traces
from qdevito.seismic import Data, Frame, Grid, Survey, Wavelet
from qdevito.seismic.stations import traces_inside

_PLACE = np.dtype(
    [
        ("file", np.int32),
        ("trace", np.int64),
        ("lag", np.float64),
        ("shot", np.int64),
        ("channel", np.int32),
        ("gain", np.float32),
    ]
)


@dataclass(frozen=True, eq=False)
class StoredShots(Sequence[Array]):
    """For each shot, where its traces are stored, their `gain`, and by how many samples they `lag` the survey's first.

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
        traces *= places["gain"][:, None]
        return delay_traces(traces, places["lag"]) if places["lag"].any() else traces


def read_shots(
    paths: PathLike | Sequence[PathLike],
    wavelet: Wavelet | None = None,
    *,
    headers: Headers | None = None,
    frame: Frame | str | None = None,
    grid: Grid | None = None,
    source_type: str | None = None,
    receiver_type: str | None = None,
    outside: str = "refuse",
) -> Data:
    """Index SEG-Y or SU files. A shot is read when it is asked for, so the files must stay in place.

    Args:
        paths: One file or several; wildcards are expanded.
        wavelet: The source wavelet. Without one, a migration takes a flat, zero-phase one over the data's band.
        headers: Where the geometry is kept, if not where the standard puts it.
        frame: The model's axes on the map, or "line" for the straight line that fits the survey best.
        grid: The model's grid. It decides between 2D and 3D, and geometry that cannot be right is then refused.
        source_type: As for `Survey`. By default "pressure", or what qdevito wrote in the text header.
        receiver_type: As for `Survey`. It picks the traces of that component. By default it is what byte 29 says, and
            "pressure" where that says nothing or there are several.
        outside: What becomes of stations beyond `grid`. "refuse" raises, "drop" leaves their traces out, and "extend"
            keeps them, for a model that `Model.extended_to` then enlarges.

    Returns:
        The shots, in metres and seconds. Each header field that could change them is applied, or draws a warning.

    Raises:
        InputError: If a file is damaged, or cannot be the shots of `grid`.
    """
    require_choice("outside", outside, ("refuse", "drop", "extend"))
    if outside != "refuse" and grid is None:
        raise InputError(f"outside = {outside!r} needs the model's grid: give grid, or leave it out.")
    name, found = _open(paths, headers or Headers(), source_type, receiver_type)
    indexes = found.indexes
    interval, start = _common_interval(indexes), min(float(index.rows["start_time"].min()) for index in indexes)
    places, samples = _places(name, indexes, start, interval)
    report(found.findings, strict=grid is not None)
    rows = np.concatenate([index.rows for index in indexes]) if len(indexes) > 1 else indexes[0].rows
    precision = np.max([index.precision for index in indexes], axis=0)
    merge_sources(rows, precision, grid)
    points = place(name, np.concatenate([rows["source"], rows["receiver"]]), frame, grid, precision)
    sources, receivers = np.split(points if grid is None else onto_edges(points, grid, precision), 2)
    if found.component == RADIAL:
        places["gain"] *= np.where(receivers[:, 0] < sources[:, 0], -1, 1)
    shots = group_shots(rows)
    if grid is not None:
        _check_grouping(name, rows, shots)
        if outside == "refuse":
            require_fit(name, sources, receivers, grid, indexes[0])
        elif outside == "drop":
            shots = _inside(name, shots, sources, receivers, grid)
    try:
        survey = Survey(
            sources[[shot[0] for shot in shots]],
            [receivers[shot] for shot in shots],
            wavelet,
            start + (samples - 1) * interval,
            interval,
            start_time=start,
            source_type=found.source_type,
            receiver_type=found.receiver_type,
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    files, checksums = [index.file for index in indexes], [index.checksum for index in indexes]
    return Data(survey, StoredShots(files, checksums, [places[shot] for shot in shots], samples))


def _open(
    paths: PathLike | Sequence[PathLike], headers: Headers, source_type: str | None, receiver_type: str | None
) -> tuple[str, Review]:
    """A name for the files in messages, and their review."""
    indexes = [scan(headers.open(path), headers) for path in _expand(paths)]
    name = str(indexes[0].file.path) + (f" (and {len(indexes) - 1} more)" if len(indexes) > 1 else "")
    if not (indexes := [index for index in indexes if len(index.rows)]):
        raise InputError(
            f"{name} has no live traces: byte 29 marks them all as dead or auxiliary. If it holds something else, set "
            "headers.ignore = [29]."
        )
    try:
        return name, review(indexes, source_type, receiver_type)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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
        part["file"] = number
        for key in ("trace", "shot", "channel", "gain"):
            part[key] = index.rows[key]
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


def _check_grouping(name: str, rows: Array, shots: list[Array]) -> None:
    numbers = np.unique(rows["shot"])
    if numbers.any() and len(shots) > 2 * len(numbers) and np.median([len(shot) for shot in shots]) < 3:
        warn(
            f"{name}: the {len(rows):,} traces have {len(numbers):,} shot numbers, but their source positions make "
            f"{len(shots):,} shots of them, each of which is run on its own. Check headers.shot and headers.source_x."
        )


def _inside(name: str, shots: list[Array], sources: Array, receivers: Array, grid: Grid) -> list[Array]:
    """The rows of each shot that lie in `grid`, without the shots that have none."""
    try:
        inside, dropped = traces_inside(grid, sources, receivers)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not inside.all():
        warn(f"{name}: {dropped}")
    return [shot[inside[shot]] for shot in shots if inside[shot].any()]
