"""The header fields that bear on when a trace starts and what its time axis is."""

from collections.abc import Iterator

import numpy as np

from qdevito.arrays import Array
from qdevito.io.segy import fields
from qdevito.io.segy.findings import Finding, Level, to_ignore
from qdevito.io.segy.index import Index

# No firing delay differs by this much (s) between the traces of one shot. First-break picks do, which VSPs keep there.
_PICKS = 0.25
# SEG-Y's codes for depth, SU's for depth, and SU's for spectra, attributes and packed samples.
_DEPTH, _TRANSFORMED = (25, 130), (*range(109, 128), 201, 202)
_SWEEP, _FILE_SWEEP = (127, 129, 131), (3233, 3235, 3237)
_VIBRATORS = (1, 2, 3)


def apply_lags(index: Index) -> list[Finding]:
    """Start the traces that have no recording delay at minus the sum of their lag times.

    Lag A runs from the first sample to the time break, and lag B from there to the shot. So that sum and the delay
    state one fact.
    """
    rows, tally = index.rows, index.tally
    findings: list[Finding] = []
    if index.headers.start_time is not None or not (rows["lag_a"].any() or rows["lag_b"].any()):
        return findings
    lags, used = rows["lag_a"].astype(np.float64), [fields.LAG_A] if tally.span(fields.LAG_A) else []
    if spread := _spread_within_shots(rows):
        text = (
            f"Lag time B (byte 107) is {tally.span(fields.LAG_B)} ms. It differs between the traces of one shot, so it "
            f"is no firing delay, and is not applied. To say so, set {to_ignore(fields.LAG_B)}."
        )
        findings.append(Finding(fields.LAG_B, text, Level.NOTE if spread > _PICKS else Level.WARNING))
    elif tally.span(fields.LAG_B):
        lags, used = lags + rows["lag_b"], [*used, fields.LAG_B]
    starts = -lags.round(7)
    if not starts.any():
        return findings
    said = "The lag times (" + ", ".join(f"{tally.span(byte)} ms at byte {byte}" for byte in used) + ")"
    delays = tally.span(fields.DELAY)
    if not (delays or (index.file.layout.revision is None and tally.span(fields.SU_F1))):
        rows["start_time"] += starts
        text = (
            f"{said} put the first sample at {starts[np.abs(starts).argmax()]:g} s, and are applied, since the "
            f"recording delay (byte 109) is unset. If the traces start at the shot, set {to_ignore(*used)}."
        )
        findings.append(Finding(fields.LAG_A, text))
    elif np.abs(starts - rows["start_time"]).max() > 0.00101:
        worst = np.abs(starts - rows["start_time"]).argmax()
        text = (
            f"{said} put the first sample at {starts[worst]:g} s, but the recording delay (byte 109) at "
            f"{rows['start_time'][worst]:g} s, which is used. Set headers.start_time, or {to_ignore(*used)}."
        )
        findings.append(Finding(fields.LAG_A, text))
    return findings


def _spread_within_shots(rows: Array) -> float:
    """The most that lag B differs between traces of one shot number and source position."""
    keys = np.column_stack([rows["shot"], rows["source"]])
    shots = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    low, high = np.full(shots.max() + 1, np.inf), np.full(shots.max() + 1, -np.inf)
    np.minimum.at(low, shots, rows["lag_b"])
    np.maximum.at(high, shots, rows["lag_b"])
    return float((high - low).max())


def timing_findings(index: Index) -> Iterator[Finding]:
    """What is reported of the time axis, the statics and the sweep."""
    yield from _domain(index)
    yield from _statics(index)
    yield from _sweep(index)
    tally, layout = index.tally, index.file.layout
    scalars = tally.span(fields.TIME_SCALAR)
    legal = all(abs(scalar) in (0, *fields.SCALARS) for scalar in scalars)
    if layout.revision and not legal and tally.span(fields.DELAY) and index.headers.start_time is None:
        yield Finding(
            fields.TIME_SCALAR,
            f"The time scalar (byte 215) is {scalars}, which is no power of ten, so the recording delay is taken as "
            f"{tally.span(fields.DELAY)} ms. Set headers.start_time, or {to_ignore(fields.TIME_SCALAR)}.",
        )
    if layout.revision is None:
        yield from _su_axis(index)


def _domain(index: Index) -> Iterator[Finding]:
    cure = f"Give shots in time or, if the code is wrong, set {to_ignore(fields.TRACE_KIND)}."
    for kind in index.tally.spans:
        if kind in _DEPTH:
            yield Finding(fields.TRACE_KIND, f"Byte 29 ({kind}) marks the traces as in depth. {cure}", Level.REFUSAL)
        elif kind in _TRANSFORMED:
            text = f"Byte 29 ({kind}) is SU's code for traces that are transformed or packed. {cure}"
            level = Level.REFUSAL if index.file.layout.revision is None else Level.WARNING
            yield Finding(fields.TRACE_KIND, text, level)
        elif not (0 <= kind <= 17 or 143 <= kind <= 147):
            text = (
                f"Byte 29 holds the code {kind}, to which the standard gives no meaning. Those traces are taken as "
                "seismic: if they are not, mark them dead with a 2."
            )
            yield Finding(fields.TRACE_KIND, text)


def _statics(index: Index) -> Iterator[Finding]:
    tally = index.tally
    if applied := tally.span(fields.APPLIED_STATIC):
        if not index.headers.positive_static:
            yield Finding(
                fields.APPLIED_STATIC,
                f"A static of {applied} ms has been applied (byte 103), so the times are not those at the stations' "
                "own depths. To undo it, set headers.positive_static to 'later' or 'earlier', the way that a positive "
                f"one moved the events. To keep it, set {to_ignore(fields.APPLIED_STATIC)}.",
            )
    elif fields.APPLIED_STATIC not in index.headers.ignored and (
        statics := [byte for byte in (fields.SOURCE_STATIC, fields.RECEIVER_STATIC) if tally.span(byte)]
    ):
        values = " and ".join(f"{tally.span(byte)} ms at byte {byte}" for byte in statics)
        yield Finding(
            fields.SOURCE_STATIC,
            f"The source and receiver statics ({values}) are not applied, since the waves start and end at the "
            f"stations' own depths. Apply them first or, if the model holds the near surface, set "
            f"{to_ignore(*statics)}.",
        )


def _sweep(index: Index) -> Iterator[Finding]:
    tally, layout = index.tally, index.file.layout
    start, end, length = (
        tally.span(byte).high or layout.flag(flag) for byte, flag in zip(_SWEEP, _FILE_SWEEP, strict=True)
    )
    # Dynamite and air guns are not correlated either, so that flag alone says nothing.
    if not (end or length or tally.span(fields.SOURCE_KIND).high in _VIBRATORS):
        return
    sweep = f"a sweep of {start:g} to {end:g} Hz in {length:g} ms" if end or length else "a vibrator (byte 217)"
    flags = {fields.CORRELATED: tally.span(fields.CORRELATED).low, fields.FILE_CORRELATED: layout.flag(3249)}
    if uncorrelated := [byte for byte, flag in flags.items() if flag == 1]:
        yield Finding(
            fields.CORRELATED,
            f"The traces are uncorrelated vibroseis (byte {uncorrelated[0]}), from {sweep}. Correlate them first, or "
            f"give the sweep as the wavelet. If they are correlated, set {to_ignore(*uncorrelated)}.",
        )
    else:
        text = f"The source is {sweep}. Once correlated, its wavelet is of zero phase, and centred on time zero."
        yield Finding(fields.CORRELATED, text, Level.NOTE)


def _su_axis(index: Index) -> Iterator[Finding]:
    tally, d1 = index.tally, index.tally.span(fields.SU_D1)
    if d1 and index.headers.sample_interval is None and not {d1.low, d1.high} - {0} <= set(index.intervals):
        dt = tally.span(fields.INTERVAL)
        other = f"dt (byte 117) is {dt} µs, which is used" if dt else "that is no time step in seconds"
        yield Finding(fields.SU_D1, f"SU's d1 (byte 181) is {d1}, but {other}. Set headers.sample_interval.")
    if tally.span("f1 unused") and index.headers.start_time is None:
        yield Finding(
            fields.SU_F1,
            f"SU's f1 (byte 185) is {tally.span(fields.SU_F1)} s, but delrt (byte 109) is {tally.span(fields.DELAY)} "
            "ms, which is used. Set headers.start_time.",
        )
