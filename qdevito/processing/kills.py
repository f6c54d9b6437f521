"""Which traces to kill: those of a list, and those whose energy is an outlier."""

from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from typing import TypeAlias

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.processing.neighbours import FEWEST_TRACES, nearest_receivers
from qdevito.seismic.survey import Survey

#: Pairs (shot, trace), counted from 1. None stands for all, and so does a trace that is left out.
KillList: TypeAlias = Sequence[Sequence[int | None]]
#: By default, an outlier's RMS amplitude is this many times above or below that of its neighbours.
OUTLIER_FACTOR = 4.0


def listed_traces(kills: KillList, survey: Survey) -> list[Array]:
    """For each shot, whether `kills` names each of its traces."""
    if isinstance(kills, str | PathLike):
        raise InputError(f"kill = {kills!r}: give a list of [shot, trace], or io.read_kills(file, data).")
    killed = [np.zeros(len(spread), bool) for spread in survey.receivers]
    for entry in kills:
        shot, trace = _shot_and_trace(entry)
        if shot is not None and shot > len(survey):
            raise InputError(
                f"kill = {list(entry)}: the data hold shots 1 to {len(survey)}. For the numbers in the trace headers, "
                "give a file with the columns ffid and channel."
            )
        shots = killed if shot is None else [killed[shot - 1]]
        if trace is not None and trace > (most := max(map(len, shots))):
            raise InputError(f"kill = {list(entry)}: give a trace from 1 to {most}, counted within its shot.")
        for flags in shots:
            flags[slice(None) if trace is None else slice(trace - 1, trace)] = True
    if all(flags.all() for flags in killed):
        raise InputError("The kill list names every trace: leave some.")
    return killed


def _shot_and_trace(entry: Sequence[int | None]) -> tuple[int | None, int | None]:
    numbers = list(entry) if np.ndim(np.array(entry, object)) == 1 else []
    counted = all(number is None or (isinstance(number, Integral) and number >= 1) for number in numbers)
    if len(numbers) not in (1, 2) or not counted:
        raise InputError(f"kill = {entry!r}: give each entry as [shot, trace] or [shot], in whole numbers from 1.")
    return numbers[0], numbers[1] if len(numbers) == 2 else None


def outlying_traces(levels: Array, source: Array, receivers: Array, factor: float) -> Array:
    """Whether each of a shot's RMS `levels` lies `factor` times above, or below, those of most of its neighbours."""
    outlying, live = np.zeros(len(levels), bool), np.flatnonzero(levels)
    if len(live) < FEWEST_TRACES:
        return outlying
    levels, neighbours = levels[live], nearest_receivers(receivers[live])
    offsets = np.linalg.norm(receivers[live] - source, axis=1) + 1e-3 * neighbours.spacing
    # A direct wave with its ghost falls as the square of the offset, and a reflection hardly at all. Either may rule.
    spreading = (offsets[neighbours.rows] / offsets[:, None]) ** 2
    high = np.quantile(levels[neighbours.rows] * np.maximum(1, spreading), 0.7, axis=1)
    low = np.quantile(levels[neighbours.rows] * np.minimum(1, spreading), 0.3, axis=1)
    outlying[live] = (levels > factor * high) | (levels < low / factor)
    return outlying
