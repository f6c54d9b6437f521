"""The header fields that bear on the size and the sign of the samples."""

from collections.abc import Iterator

import numpy as np

from qdevito.io.segy import fields
from qdevito.io.segy.findings import Finding, Level, to_ignore
from qdevito.io.segy.index import Index

_RECOVERIES = {2: "a correction for spherical divergence", 3: "automatic gain control (AGC)", 4: "a gain of some kind"}
# One value of these for the whole file only scales the image.
_SCALES = {
    31: "The number of vertically summed traces",
    33: "The number of horizontally stacked traces",
    121: "The instrument gain constant in dB",
    123: "The instrument's initial gain in dB",
}
_SOURCE_MEASUREMENT, _SOURCE_MEASUREMENT_UNIT = (225, 229), 231
_FIXED_GAIN, _MILLIVOLTS = 1, 3


def apply_gains(index: Index, receiver_type: str) -> list[Finding]:
    """Settle each trace's `gain`: its transduction constant, and the sign that makes it `receiver_type`."""
    return [*_apply_transduction(index), *_apply_polarity(index, receiver_type)]


def _apply_transduction(index: Index) -> list[Finding]:
    tally, gains = index.tally, index.rows["gain"]
    mantissas, units = tally.span(fields.TRANSDUCTION), tally.span(fields.TRANSDUCTION_UNIT)
    if not mantissas:
        # Other programs keep numbers of their own here, and one unit for all the traces only scales the image.
        if tally.span(fields.SAMPLE_UNIT) != (_MILLIVOLTS - 1, _MILLIVOLTS):
            gains[:] = 1
        return []
    usable = np.isfinite(gains).all() and np.abs(gains).min() > 1e-30 and np.abs(gains).max() < 1e30
    if usable and not units.varies and units.low in (-1, *range(1, 10)):
        text = f"The transduction constant (bytes 205 to 210), {gains.min():g} to {gains.max():g}, is applied."
        return [Finding(fields.TRANSDUCTION, text, Level.NOTE)]
    gains[:] = 1
    text = (
        f"The transduction constant is set ({mantissas} at byte 205), but is not applied, since its exponent or its "
        f"unit ({units} at byte 211) is unset or not legal. If it is something else, set {to_ignore(205)}."
    )
    # Revision 0 leaves these bytes unassigned.
    return [Finding(fields.TRANSDUCTION, text, Level.WARNING if index.file.layout.revision else Level.NOTE)]


def _apply_polarity(index: Index, receiver_type: str) -> list[Finding]:
    code = index.headers.polarity or index.file.layout.flag(fields.POLARITY)
    # Here a rise in pressure is positive, and so is a downward motion.
    if code == 1 and receiver_type == "pressure":
        sense = "a rise in pressure is negative"
    elif code == 2 and receiver_type.endswith("_z"):
        sense = "an upward motion is positive, whereas z points down"
    else:
        return []
    index.rows["gain"] *= -1
    if index.headers.polarity:
        return []
    text = (
        f"By the polarity code {code} (byte 3257) {sense}, so the sign of the samples is reversed. "
        f"Set headers.polarity = {code} to confirm that, or {3 - code} to keep their sign."
    )
    return [Finding(fields.POLARITY, text)]


def amplitude_findings(index: Index) -> Iterator[Finding]:
    """What is reported of the weighting, and of the gains that the traces have had."""
    tally, layout = index.tally, index.file.layout
    if index.format_doubt:
        yield Finding(3225, index.format_doubt, Level.REFUSAL)
    if (powers := tally.span(fields.WEIGHTING)) and index.headers.weighting is None:
        said = f"The trace weighting 2^-N (byte 169), with N = {powers},"
        if index.file.weighted:
            yield Finding(fields.WEIGHTING, f"{said} is applied.", Level.NOTE)
        else:
            yield Finding(
                fields.WEIGHTING,
                f"{said} is not applied, since the samples are floats, which have commonly had it already. "
                "Set headers.weighting to true or false.",
            )
    if (recovery := layout.flag(fields.AMPLITUDE_RECOVERY)) in _RECOVERIES:
        yield Finding(
            fields.AMPLITUDE_RECOVERY,
            f"The traces have had {_RECOVERIES[recovery]} (byte 3253), which cannot be undone here. Q compensation and "
            f"inversion need true amplitudes: use the traces from before it, or set {to_ignore(3253)} to go on.",
        )
    if layout.flag(fields.GAIN_RECOVERED) == 2 and tally.span(fields.GAIN_TYPE).high != _FIXED_GAIN:
        yield Finding(
            fields.GAIN_RECOVERED,
            "The instruments' binary gain has not been recovered (byte 3251), so the amplitudes are not true. "
            f"If the gain was fixed, set {to_ignore(fields.GAIN_RECOVERED)}.",
        )
    if 2 <= (code := layout.flag(fields.VIBRATORY_POLARITY)) <= 8:
        yield Finding(
            fields.VIBRATORY_POLARITY,
            f"By the vibratory polarity code {code} (byte 3259) the traces lag the pilot by about {45 * (code - 1)}°, "
            f"which is not corrected. Give a wavelet of that phase, and set {to_ignore(fields.VIBRATORY_POLARITY)}.",
        )
    yield from _scales(index)


def _scales(index: Index) -> Iterator[Finding]:
    tally, scales = index.tally, dict(_SCALES)
    if index.file.layout.revision is None:
        for byte, name in ((fields.SU_UNGPOW, "ungpow"), (fields.SU_UNSCALE, "unscale")):
            if {*tally.span(byte)} - {0, 1}:
                text = f"SU's {name} (byte {byte}) is {tally.span(byte)}, so the samples were compressed for packing."
                yield Finding(byte, f"{text} If they have been unpacked, set {to_ignore(byte)}.")
    elif 1 <= tally.span(_SOURCE_MEASUREMENT_UNIT).low <= tally.span(_SOURCE_MEASUREMENT_UNIT).high <= 7:
        scales |= dict.fromkeys(_SOURCE_MEASUREMENT, "The source's measured strength")
    for byte, name in scales.items():
        span = tally.span(byte)
        counts_one = byte < fields.OFFSET and span.high <= 1
        if span.varies and not counts_one:
            yield Finding(
                byte,
                f"{name} (byte {byte}) varies from {span}, and is not corrected for. If the amplitudes allow for it "
                f"already, set {to_ignore(byte)}; otherwise scale the traces first.",
            )
        elif span and not counts_one:
            yield Finding(byte, f"{name} (byte {byte}) is {span} in every trace, and is not applied.", Level.NOTE)
