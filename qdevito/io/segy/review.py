"""Going through all that the headers of trace files say: applying what is plain, and reporting the rest."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qdevito.errors import InputError
from qdevito.io.segy import fields
from qdevito.io.segy.amplitudes import amplitude_findings, apply_gains
from qdevito.io.segy.components import choose_receivers, choose_source
from qdevito.io.segy.findings import Finding, Level, to_ignore
from qdevito.io.segy.geometry import apply_offsets, geometry_findings, implausibility
from qdevito.io.segy.index import Index
from qdevito.io.segy.timing import apply_lags, timing_findings

# Fields that describe the traces, and change nothing in how they are used.
_DESCRIPTIONS = {
    "The datum elevations": (53, 57),
    "The water depths": (61, 65),
    "The weathering velocities": (91, 93),
    "The uphole times in ms": (95, 97),
    "The mute times in ms": (111, 113),
    "The frequencies of the recording filters": (141, 145, 149, 151),
    "The source's inclinations": (219, 223),
}
_STACKED, _TEST = 4, 2
# If more than this fraction of the traces repeat another's geometry, it is no accident.
_REPEATED = 0.25


class Review(NamedTuple):
    """The `indexes` of one `component`, with the headers applied to their rows, and the findings by file."""

    indexes: list[Index]
    source_type: str
    receiver_type: str
    component: str
    findings: list[tuple[Path, Finding]]


def review(indexes: Sequence[Index], source_type: str | None = None, receiver_type: str | None = None) -> Review:
    """Review files that have live traces. Their rows are changed in place. The types are those that the user stated."""
    choice = choose_receivers(indexes, receiver_type)
    findings = [(indexes[0].file.path, finding) for finding in choice.findings]
    chosen = [index.only(kinds) for index, kinds in zip(indexes, choice.kinds, strict=True) if kinds]
    source_types = {}
    for index in chosen:
        kind, found = choose_source(index, source_type)
        source_types[kind] = index.file.path
        if "QDEVITO GRID FORMAT" in index.file.layout.text[:80]:
            text = "This is a model or an image that qdevito wrote, and holds no shots. Leave it out of the data."
            found.append(Finding(1, text, Level.REFUSAL))
        found += [*apply_offsets(index), *apply_lags(index), *apply_gains(index, choice.receiver_type)]
        found += [*_plausibility(index), *geometry_findings(index), *timing_findings(index)]
        found += [*amplitude_findings(index), *_content(index), *_unread(index)]
        findings += [(index.file.path, finding) for finding in found]
    if len(source_types) > 1:
        listing = " and ".join(f"{kind!r} in {path}" for kind, path in source_types.items())
        raise InputError(f"The sources are {listing}. Migrate them separately, or set source_type.")
    return Review(chosen, next(iter(source_types)), choice.receiver_type, choice.component, findings)


def _plausibility(index: Index) -> Iterator[Finding]:
    rows = index.rows
    interval = index.intervals[0] if len(index.intervals) == 1 else None
    last_time = rows["start_time"].max() + (index.file.samples - 1) * interval if interval else 0
    if reason := implausibility(index, last_time):
        yield Finding(fields.SOURCE_X, f"The geometry cannot be right: {reason}.", Level.REFUSAL)
        return
    # One number for each trace's shot and geometry, which takes less memory to sort than the seven would.
    mixed = np.zeros(len(rows), np.uint64)
    for column in (rows["shot"].astype(np.float64), *rows["source"].T, *rows["receiver"].T):
        bits = (column + 0.0).view(np.uint64)
        mixed = (mixed ^ bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    if (repeats := len(rows) - len(np.unique(mixed))) > _REPEATED * len(rows):
        yield Finding(
            fields.RECEIVER_X,
            f"{repeats:,} of {len(rows):,} traces repeat the shot and the receiver position of another, and would be "
            "added to it. If they are other components, mark them in byte 29; otherwise check headers.shot, "
            "headers.receiver_x and headers.receiver_depth.",
        )


def _content(index: Index) -> Iterator[Finding]:
    layout, tally = index.file.layout, index.tally
    if layout.flag(fields.SORTING) == _STACKED:
        text = f"The traces are stacked (byte 3229), and so are no shots. If they are, set {to_ignore(fields.SORTING)}."
        yield Finding(fields.SORTING, text)
    if tally.span(35).high == _TEST:
        text = "Byte 35 marks traces as tests, and they are used with the rest."
        yield Finding(35, f"{text} Mark them dead with a 2 in byte 29, or set {to_ignore(35)}.")
    if index.minimum == index.maximum == 0:
        yield Finding(fields.HEADER + 1, "Every sample is zero.")
    for name, bytes_ in _DESCRIPTIONS.items():
        if values := [f"{tally.span(byte)} at byte {byte}" for byte in bytes_ if tally.span(byte)]:
            yield Finding(bytes_[0], f"{name} are set ({', '.join(values)}), and are not applied.", Level.NOTE)


def _unread(index: Index) -> Iterator[Finding]:
    layout = index.file.layout
    if others := layout.header_size // fields.HEADER - 1 - layout.extended:
        yield Finding(3507, f"Each trace has {others} more headers of its maker's own, which are not read.", Level.NOTE)
    for name in layout.stanzas:
        if re.search("layout|mapping|measurement *unit", name, re.IGNORECASE):
            yield Finding(
                3505,
                f"The extended text header's stanza {name!r} is not read, and may move or rescale the standard fields. "
                "Check it against `qdevito info`, and state what differs in headers.",
            )
        elif not re.search("end *text", name, re.IGNORECASE):
            yield Finding(3505, f"The extended text header's stanza {name!r} is not read.", Level.NOTE)
