"""Which traces hold pressure and which hold particle motion, and what the source was."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qdevito.errors import InputError, require_choice
from qdevito.io.segy import fields
from qdevito.io.segy.findings import Finding, Level
from qdevito.io.segy.index import Index
from qdevito.seismic.survey import RECEIVER_TYPES, SOURCE_TYPES

UNSTATED, PRESSURE, VERTICAL, RADIAL = "unlabelled", "pressure", "vertical", "radial"
# By trace identification code. Those from 143 on are SU's.
_COMPONENTS = {11: PRESSURE, 12: VERTICAL, 13: "cross-line", 14: "in-line", 15: VERTICAL, 16: "transverse", 17: RADIAL}
_COMPONENTS |= {143: VERTICAL, 144: "in-line", 145: "cross-line", 146: RADIAL, 147: "transverse"}
# The axis of each component, in the order in which one is chosen.
_AXES = {
    PRESSURE: None,
    UNSTATED: None,
    VERTICAL: "z",
    "in-line": "x",
    RADIAL: "x",
    "cross-line": "y",
    "transverse": "y",
}
_ALONG = {None: PRESSURE, "z": VERTICAL, "x": "in-line", "y": "cross-line"}
# By the code of the samples' unit, which is Pa, m, m/s or m/s².
_QUANTITIES = {1: PRESSURE, 5: "displacement", 6: "velocity", 7: "acceleration"}
_SOURCE_STYLES, _SOURCE_AXES = ("vibratory", "impulsive", "distributed impulsive"), "zyx"


class Choice(NamedTuple):
    """The `receiver_type` of the traces chosen, their `component`, and for each file their identification codes."""

    receiver_type: str
    component: str
    kinds: list[list[int]]
    findings: list[Finding]


def count_components(indexes: Sequence[Index]) -> Counter[str]:
    """How many live traces each component has."""
    counts: Counter[str] = Counter()
    for index in indexes:
        for kind, count in zip(*np.unique(index.rows["kind"], return_counts=True), strict=True):
            counts[_component(index, int(kind))] += int(count)
    return counts


def choose_receivers(indexes: Sequence[Index], stated: str | None) -> Choice:
    """The traces of the `stated` receiver type; if none is, those of pressure, or else of the vertical component."""
    counts = count_components(indexes)
    listing = ", ".join(f"{counts[name]:,} {name}" for name in _AXES if counts[name])
    if stated is not None:
        require_choice("receiver_type", stated, RECEIVER_TYPES)
    fitting = [name for name in _AXES if counts[name] and (not stated or _AXES[name] == RECEIVER_TYPES[stated].axis)]
    if not (fitting or counts[UNSTATED] or len(counts) == 1):
        raise InputError(f"receiver_type = {stated!r}, but by byte 29 the traces are {listing}. Choose one of these.")
    component = fitting[0] if fitting else UNSTATED if counts[UNSTATED] else next(iter(counts))
    chosen = {PRESSURE, UNSTATED} if component == PRESSURE else {component}
    kinds = [[kind for kind in index.tally.spans if _component(index, kind) in chosen] for index in indexes]
    quantities = {_quantity(index, kind) for index, codes in zip(indexes, kinds, strict=True) for kind in codes} - {""}
    axis = _AXES[component]
    found = f"{'acceleration' if quantities == {'acceleration'} else 'velocity'}_{axis}" if axis else PRESSURE
    receiver_type, findings = stated or found, []
    if counts.keys() - chosen:
        text = f"By byte 29 the traces are {listing}. Only the {component} ones are read, as {receiver_type}"
        level = Level.NOTE if stated else Level.WARNING
        findings.append(Finding(fields.TRACE_KIND, f"{text}: set receiver_type to choose.", level))
    elif axis and not stated:
        text = f"The headers mark the traces as {component} motion, so receiver_type is {found!r}."
        findings.append(Finding(fields.TRACE_KIND, text, Level.NOTE))
    if not fitting and component != UNSTATED:
        text = (
            f"receiver_type = {stated!r} is used, but the headers (byte 29) mark the traces as {component}. Leave it "
            f"out to read them as {found!r} or, if the code is wrong, set headers.ignore = [29]."
        )
        findings.append(Finding(fields.TRACE_KIND, text))
    elif quantities - {RECEIVER_TYPES[receiver_type].quantity}:
        text = (
            f"The headers (bytes 203 and 211) give the samples as {' and '.join(sorted(quantities))}, but they are "
            f"read as {receiver_type}. Set receiver_type to match, or convert the traces."
        )
        findings.append(Finding(fields.SAMPLE_UNIT, text))
    if axis in ("x", "y") and not stated and _written_types(indexes[0])[1] != found:
        sense = "away from the source" if component == RADIAL else f"towards rising {axis}"
        text = (
            f"The {component} component is taken to lie along the model's {axis}, and to be positive {sense}. "
            f"If that is so, set receiver_type = {found!r}."
        )
        findings.append(Finding(fields.TRACE_KIND, text))
    return Choice(receiver_type, component, kinds, findings)


def choose_source(index: Index, stated: str | None) -> tuple[str, list[Finding]]:
    """The source type: as `stated`, or as qdevito wrote it in the text header, or else pressure."""
    written, codes = _written_types(index)[0], index.tally.span(fields.SOURCE_KIND)
    if stated is not None:
        if written in (None, stated):
            return stated, []
        text = f"source_type = {stated!r} is used, but the text header says {written!r}. Leave it out to use that."
        return stated, [Finding(fields.SOURCE_KIND, text)]
    if written or not 1 <= codes.high <= 9:
        return written or PRESSURE, []
    style, axis = divmod(int(codes.high) - 1, 3)
    force = f"force_{_SOURCE_AXES[axis]}"
    text = (
        f"Byte 217 ({codes}) marks the source as {_SOURCE_STYLES[style]} and {_ALONG[_SOURCE_AXES[axis]]}, and it is "
        f"taken as pressure. Set source_type = {force!r} for a force, or 'pressure' to keep that."
    )
    # Air guns and dynamite are commonly called impulsive and vertical.
    is_plain = style > 0 and force == "force_z" and not codes.varies
    return PRESSURE, [Finding(fields.SOURCE_KIND, text, Level.NOTE if is_plain else Level.WARNING)]


def _written_types(index: Index) -> tuple[str | None, str | None]:
    """The source and receiver types in the text header of shots that qdevito wrote."""
    text = index.file.layout.text
    found = re.search(r"SOURCE: (\w+)\. RECEIVERS: (\w+)", text) if "WRITTEN BY QDEVITO" in text[:80] else None
    if found and found[1].lower() in SOURCE_TYPES and found[2].lower() in RECEIVER_TYPES:
        return found[1].lower(), found[2].lower()
    return None, None


def _component(index: Index, kind: int) -> str:
    if kind in _COMPONENTS:
        return _COMPONENTS[kind]
    if fields.TRACE_KIND in index.headers.ignored:
        return UNSTATED
    written = _written_types(index)[1]
    if written not in (None, PRESSURE):
        return _ALONG[RECEIVER_TYPES[str(written)].axis]
    # A single geophone stands upright.
    return {"": UNSTATED, PRESSURE: PRESSURE}.get(_quantity(index, kind), VERTICAL)


def _quantity(index: Index, kind: int) -> str:
    """What the unit of the traces of one code measures; "" if it is unset, varies, or is electrical."""
    tally = index.tally.only([kind])
    unit = tally.span(fields.TRANSDUCTION_UNIT if tally.span(fields.TRANSDUCTION) else fields.SAMPLE_UNIT)
    if not unit.varies and unit.low in _QUANTITIES:
        return _QUANTITIES[int(unit.low)]
    written = _written_types(index)[1]
    return "acceleration" if written and written.startswith("acceleration") else ""
