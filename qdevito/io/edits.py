"""Kill lists and picked mutes in text tables."""

import re

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.io.files import PathLike, existing_file
from qdevito.io.shot_reader import StoredShots
from qdevito.io.table import Table, read_table
from qdevito.io.text import read_text
from qdevito.io.units import factor_to
from qdevito.processing import PickedMute
from qdevito.seismic import Data

_NUMBER = r"([ _.-]?(no\.?|nr\.?|num|number|id|#))?"
_SHOT, _TRACE = f"(shots?|source){_NUMBER}", f"(traces?|receiver){_NUMBER}"
_RECORD, _CHANNEL = f"(ffid|fldr|(field[ _.-]?)?record){_NUMBER}", f"(chan|channel|tracf){_NUMBER}"
_POSITION = f"(cdp|cmp|station|sp|ep|inline|crossline){_NUMBER}"
_FAILED = re.compile(r"#[A-Z/0]+[!?]|#?\bN/?A\b|\b[Nn]a[Nn]\b")
_OFFSET, _TIME = r"x|xmute|off|offsets?|distance", r"t|tmute|twt|(mute[ _.-]?)?times?"


def read_mute(path: PathLike, data: Data | None = None, *, taper: float | None = None) -> PickedMute:
    """A top or bottom mute from a text table with the columns offset and time, and perhaps shot or ffid.

    Args:
        path: The table. Headings may state units, as in "time (ms)". Without headings the columns are offset (m) and
            time (s), after the shot if there are three.
        data: The shots as `read_shots` gave them. Only a column ffid needs them.
        taper: As for `PickedMute`.

    Returns:
        The mute, for the `top_mute` or `bottom_mute` of `process`.

    Raises:
        InputError: If a column or a value is missing, or one offset has two times.
    """
    table = read_table(existing_file(path))
    shot, offset, time = (table.find(names) for names in (f"{_SHOT}|{_RECORD}", _OFFSET, _TIME))
    if not any(table.names) and len(table.names) in (2, 3):
        shot, offset, time = (None, 0, 1) if len(table.names) == 2 else (0, 1, 2)
    # Picks by CDP or by station would otherwise pass for one curve.
    if offset is None or time is None or (shot is None and table.matching(_POSITION)):
        raise InputError(f"{table.path} has the columns {table.names}: name them offset, time and perhaps shot.")
    offsets = table.complete(offset) * factor_to("m", f"{table.path}: offset", table.units[offset])
    times = table.complete(time) * factor_to("s", f"{table.path}: time", table.units[time])
    shots = None
    if shot is not None:
        table.complete(shot)
        by_record = shot == table.find(_RECORD)
        numbers = zip(_whole_numbers(table, shot, counted=not by_record), table.lines, strict=True)
        records = _Records(table, data) if by_record else None
        shots = np.array([records.shot(number, line) if records else number for number, line in numbers])
    try:
        return PickedMute(offsets, times, shots, taper)
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None


def read_kills(path: PathLike, data: Data | None = None) -> list[tuple[int | None, int | None]]:
    """The traces to kill, from a text table with the columns shot and trace, or ffid and channel.

    Shots and traces are counted from 1, whereas ffid and channel are the numbers in the trace headers. An empty cell,
    or a column that is left out, stands for all.

    Args:
        path: The table. Without headings its two columns are shot and trace.
        data: The shots as `read_shots` gave them. Only the columns ffid and channel need them.

    Returns:
        Pairs (shot, trace), with None for all, for the `kill` of `process`.

    Raises:
        InputError: If the columns are not named so, or a number is not whole or not in the headers.
    """
    table = read_table(existing_file(path))
    shot, trace = table.find(f"{_SHOT}|{_RECORD}"), table.find(f"{_TRACE}|{_CHANNEL}")
    if table.names == ["", ""]:
        shot, trace = 0, 1
    # A column of unknown meaning beside a single known one may be its missing partner, which would stand for all.
    if (shot, trace).count(None) == 2 or (None in (shot, trace) and len(table.names) > 1):
        raise InputError(f"{table.path} has the columns {table.names}: name them shot and trace, or ffid and channel.")
    _refuse_failed_cells(table, [column for column in (shot, trace) if column is not None])
    by_record, by_channel = bool(table.matching(_RECORD)), bool(table.matching(_CHANNEL))
    records = _Records(table, data) if by_record or by_channel else None
    shots, traces = _whole_numbers(table, shot, not by_record), _whole_numbers(table, trace, not by_channel)
    kills: list[tuple[int | None, int | None]] = []
    for line, first, second in zip(table.lines, shots, traces, strict=True):
        number = records.shot(first, line) if records and by_record else first
        kills += records.traces(number, second, line) if records and by_channel else [(number, second)]
    return kills


def _refuse_failed_cells(table: Table, columns: list[int]) -> None:
    """A table reads the result of a failed formula as an empty cell, which here would stand for all."""
    text = read_text(table.path).split("\n")
    for line, values in zip(table.lines, table.values[:, columns], strict=True):
        if np.isnan(values).any() and (failed := _FAILED.search(text[line - 1])):
            raise InputError(f"{table.path}, line {line}: {failed[0]} is no number. Give one, or leave the cell empty.")


def _whole_numbers(table: Table, column: int | None, counted: bool) -> list[int | None]:
    """A column, with None for what is empty. `counted` numbers start from 1."""
    values: Array = np.full(len(table.lines), np.nan) if column is None else table.values[:, column]
    for value, line in zip(values, table.lines, strict=True):
        if not np.isnan(value) and (not value.is_integer() or (counted and value < 1)):
            raise InputError(f"{table.path}, line {line}: {value:g} is no shot or trace. Give whole numbers from 1.")
    return [None if np.isnan(value) else int(value) for value in values]


class _Records:
    """Finds shots and traces by the field record and channel numbers of their headers."""

    def __init__(self, table: Table, data: Data | None) -> None:
        if data is None or not isinstance(data.traces, StoredShots):
            raise InputError(
                f"{table.path} gives header numbers, which only data straight from SEG-Y or SU have. Pass those, or "
                "name the columns shot and trace, and count from 1."
            )
        self._path, self._places = table.path, data.traces.places
        self._numbers = np.array([places["shot"][0] for places in self._places])

    def shot(self, record: int | None, line: int) -> int | None:
        """The shot, counted from 1, that has the number `record`."""
        if record is None:
            return None
        found = np.flatnonzero(self._numbers == record)
        if len(found) != 1:
            raise InputError(
                f"{self._path}, line {line}: {len(found)} shots have the ffid {record}; theirs run from "
                f"{self._numbers.min()} to {self._numbers.max()}. Mend the line, or give a column shot, counted from 1."
            )
        return int(found[0]) + 1

    def traces(self, shot: int | None, channel: int | None, line: int) -> list[tuple[int | None, int | None]]:
        """The pairs (shot, trace), counted from 1, that `channel` has in `shot`, or in all shots."""
        if channel is None:
            return [(shot, None)]
        pairs: list[tuple[int | None, int | None]] = []
        for number in range(1, len(self._places) + 1) if shot is None else [shot]:
            channels = self._places[number - 1]["channel"] if number <= len(self._places) else np.empty(0)
            found = np.flatnonzero(channels == channel)
            if len(found) > 1:
                raise InputError(
                    f"{self._path}, line {line}: {len(found)} traces of shot {number} have the channel {channel} in "
                    "byte 13. Give a column trace, counted from 1."
                )
            pairs += [(number, int(trace) + 1) for trace in found]
        if not pairs:
            raise InputError(f"{self._path}, line {line}: no live trace has that shot and the channel {channel}.")
        return pairs
