"""Holding the coordinates in a file against its other fields, and against what can be."""

import re
from collections.abc import Iterator

import numpy as np

from qdevito.arrays import Array
from qdevito.io.segy import fields
from qdevito.io.segy.findings import Finding, Level, to_ignore
from qdevito.io.segy.index import Index
from qdevito.io.units import FOOT

_FASTEST_WAVE = 10_000.0
_ANGULAR_UNITS = (2, 3, 4)
# Offsets are often nominal. They may be off by these fractions of the longest one, and of their own length.
_OF_LONGEST, _OF_OWN = 0.01, 0.02


def apply_offsets(index: Index) -> list[Finding]:
    """Compare the coordinates with the offset field, and fill in from it an x that is unset."""
    rows, sign = index.rows, index.headers.offset_sign
    sources, receivers, offsets = rows["source"], rows["receiver"], rows["offset"].astype(np.float64)
    has_sources, has_receivers = sources[:, :2].any(), receivers[:, :2].any()
    if sign and not has_receivers:
        receivers[:, :2] = sources[:, :2] + np.outer(sign * offsets, [1, 0])
        return []
    unused = [Finding(fields.OFFSET, "headers.offset_sign is not used, since the receivers have coordinates.")]
    findings = unused if sign else []
    wrong = _disagreeing(index)
    if not wrong.any():
        return findings
    said = f"the offset header (byte 37) runs from {offsets.min():.10g} to {offsets.max():.10g} m"
    bytes_ = f"bytes {index.headers.source_x} and {index.headers.receiver_x}"
    if not (has_sources or has_receivers):
        text = (
            f"The coordinates ({bytes_}) are unset, but {said}. Set headers.source_x and headers.receiver_x to the "
            "bytes that hold them or, for one shot at x = 0, set headers.offset_sign = 1."
        )
        return [Finding(fields.OFFSET, text, Level.REFUSAL)]
    if not has_receivers and not np.ptp(sources[:, 1]):
        receivers[:, :2] = sources[:, :2] + np.outer(offsets, [1, 0])
        text = (
            f"The receivers' coordinates (byte {index.headers.receiver_x}) are unset, but {said}, so their x is taken "
            "as the source's plus the offset. Set headers.offset_sign to 1 to confirm that, or to -1 to subtract it."
        )
        return [Finding(fields.OFFSET, text)]
    if not has_sources and not np.ptp(receivers[:, 1]) and (along := _sources_from_offsets(index)) is not None:
        sources[:, 0], sources[:, 1] = along, receivers[:, 1]
        text = (
            f"The sources' coordinates (byte {index.headers.source_x}) are unset, but {said}, so their x is taken from "
            f"it and the receivers': {along.min():.10g} to {along.max():.10g} m. If another byte holds it, set "
            "headers.source_x."
        )
        return [*findings, Finding(fields.OFFSET, text)]
    level = Level.WARNING if has_sources and has_receivers else Level.REFUSAL
    return [*findings, Finding(fields.OFFSET, _disagreement(index, wrong), level)]


def _distances(index: Index) -> Array:
    return np.asarray(np.linalg.norm((index.rows["receiver"] - index.rows["source"])[:, :2], axis=1))


def _misfits(index: Index, distances: Array) -> Array:
    """Which traces' offset fields are not these `distances`."""
    offsets = np.abs(index.rows["offset"])
    rounding = index.headers.length_unit(index.file.layout) + 1.5 * index.precision[0]
    return np.asarray(np.abs(distances - offsets) > rounding + _OF_LONGEST * offsets.max() + _OF_OWN * offsets)


def _disagreeing(index: Index) -> Array:
    """Which traces' coordinates belie the offset field, unless all fit it as a slant distance, or one along x or y."""
    rows = index.rows
    apart = rows["receiver"] - rows["source"]
    # Some programs put a 1 where there is no offset, and a VSP may repeat the receiver's depth there.
    is_unset = np.abs(rows["offset"]).max() <= 1
    if is_unset or (index.tally.span(fields.OFFSET) and not index.tally.span("offset less elevation")):
        return np.zeros(len(rows), bool)
    meanings = (_distances(index), np.linalg.norm(apart, axis=1), np.abs(apart[:, 0]), np.abs(apart[:, 1]))
    usual, *others = (_misfits(index, distances) for distances in meanings)
    return next((misfits for misfits in others if not misfits.any()), usual)


def _sources_from_offsets(index: Index) -> Array | None:
    """Each trace's source x, under the sign of the offsets that gives each shot one; None if neither or both do."""
    rows = index.rows
    shots = np.unique(rows["shot"], return_inverse=True)[1]
    rounding, found = index.headers.length_unit(index.file.layout) + index.precision[0], []
    for sign in (1, -1):
        each = rows["receiver"][:, 0] - sign * rows["offset"].astype(np.float64)
        means = (np.bincount(shots, each) / np.bincount(shots))[shots]
        if np.abs(each - means).max() <= rounding:
            found.append(means)
    return found[0] if len(found) == 1 else None


def _disagreement(index: Index, wrong: Array) -> str:
    rows, distances, offsets = index.rows, _distances(index), np.abs(index.rows["offset"])
    worst = (np.abs(distances - offsets) * wrong).argmax()
    text = (
        f"The coordinates and the offset header (byte 37) disagree in {np.count_nonzero(wrong):,} of {len(rows):,} "
        f"traces: trace {rows['trace'][worst] + 1} is {distances[worst]:.6g} m from its source by the coordinates, "
        f"which are used, and {offsets[worst]:.6g} m by the offset."
    )
    cure = "Check headers.coordinate_scalar, headers.source_x and headers.receiver_x"
    scale = index.tally.span("step across")
    factors = {
        "the coordinates are scaled already, set headers.coordinate_scalar = 1": 1 / (scale.high or 1),
        "one is in feet and the other in metres, check headers.unit": FOOT,
        "one is in metres and the other in feet, check headers.unit": 1 / FOOT,
    }
    unit = index.headers.length_unit(index.file.layout)
    for number, (reason, factor) in enumerate(factors.items()):
        if not _misfits(index, distances * factor * (1 if number else unit)).any():
            cure = f"They agree if {reason}"
    return f"{text} {cure}; or, if the offsets are wrong, set {to_ignore(fields.OFFSET)}."


def implausibility(index: Index, last_time: float) -> str | None:
    """Why the positions in a file cannot be right, if they cannot."""
    sources, receivers, headers = index.rows["source"], index.rows["receiver"], index.headers
    if headers.unit is None and {*index.tally.span(fields.COORDINATE_UNIT)} & {*_ANGULAR_UNITS}:
        return (
            "its coordinates are longitudes and latitudes (byte 89). Project them onto a map or, if they are "
            "lengths after all, set headers.unit"
        )
    if not np.ptp(np.concatenate([sources, receivers]), axis=0).any():
        return (
            f"every source and receiver lies at one point, {sources[0].tolist()}. If the coordinates are not in bytes "
            f"{headers.source_x} and {headers.receiver_x}, set headers.source_x and headers.receiver_x"
        )
    nearest = np.linalg.norm(receivers - sources, axis=1).min()
    if 0 < last_time < nearest / _FASTEST_WAVE:
        return (
            f"its nearest receiver is {nearest:,.0f} m from its source, and no wave goes so far in the {last_time:g} s "
            "recorded. Check headers.coordinate_scalar, and the bytes headers.source_x and headers.receiver_x"
        )
    return None


def geometry_findings(index: Index) -> Iterator[Finding]:
    """What is reported of the units, the scalars and the depths."""
    tally, headers, layout = index.tally, index.headers, index.file.layout
    if headers.unit is None:
        yield from _unit(index)
    for byte, key in ((fields.COORDINATE_SCALAR, "coordinate_scalar"), (fields.ELEVATION_SCALAR, "elevation_scalar")):
        if getattr(headers, key) is None and any(1 < abs(scalar) < 10 for scalar in tally.span(byte)):
            yield Finding(
                byte,
                f"The scalar at byte {byte} is {tally.span(byte)}, and is applied as it stands. The standard allows "
                f"only powers of ten, so it may be meant as an exponent. Set headers.{key}.",
            )
    water = tally.span(fields.RECEIVER_WATER_DEPTH)
    if water and (index.rows["receiver"][:, 2] == headers.datum).all():
        yield Finding(
            fields.RECEIVER_WATER_DEPTH,
            "The receivers' elevation is unset, so they lie at the surface, but the water depth (byte 65) is set. If "
            f"they lie on the sea floor, set headers.receiver_depth = 65; otherwise set {to_ignore(65)}.",
        )
    if (
        layout.revision is None
        and (step := tally.span(fields.SU_D2))
        and not np.ptp(index.rows["receiver"], axis=0).any()
    ):
        yield Finding(
            fields.SU_D2,
            f"SU's d2 and f2 (bytes 189 and 193) put the traces {step} apart from {tally.span(fields.SU_F2)}, but the "
            "receivers' coordinates, which are used, are all the same. Write the positions into gx and sx.",
        )
    if layout.extended:
        yield from _extension(index)


def _unit(index: Index) -> Iterator[Finding]:
    layout = index.file.layout
    says_feet = re.search(r"\b(FEET|FT)\b", layout.text, re.IGNORECASE)
    says_metres = re.search(r"\b(MET(ER|RE)S?|M)\b", layout.text, re.IGNORECASE)
    if layout.feet:
        yield Finding(fields.LENGTH_UNIT, "The file is in feet; positions are given in metres.", Level.NOTE)
    elif says_feet and not says_metres:
        code = layout.flag(fields.LENGTH_UNIT)
        yield Finding(
            fields.LENGTH_UNIT,
            f"The text header speaks of feet, but byte 3255 {'says metres' if code == 1 else 'is unset'}, so lengths "
            "are taken as metres. Set headers.unit to 'ft' or 'm'.",
        )


def _extension(index: Index) -> Iterator[Finding]:
    tally = index.tally
    for byte, extended in fields.OVERRIDES.items():
        if change := tally.span(f"{byte} overridden"):
            yield Finding(
                extended,
                f"Byte {byte} ({tally.span(byte)} before its scalar) and the extension header's byte {extended} "
                f"({tally.span(extended)}) differ by up to {max(map(abs, change)):.6g} m. The extension is used, as "
                f"the standard says. To use the other, set {to_ignore(extended)}.",
            )
    if tally.span("receiver depth unused") and index.headers.receiver_depth == type(index.headers).receiver_depth:
        yield Finding(
            fields.RECEIVER_DEPTH,
            f"The receivers' depth below the surface ({tally.span(fields.RECEIVER_DEPTH)} at byte 281) is not used, "
            "since by the standard their elevation is their own. If it is the surface's, set headers.receiver_depth = "
            f"[281, -41]; otherwise set {to_ignore(fields.RECEIVER_DEPTH)}.",
        )
