"""What trace headers mean: positions in metres and times in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice
from qdevito.io.files import PathLike
from qdevito.io.segy import fields
from qdevito.io.segy.layout import Layout
from qdevito.io.segy.reader import Block, TraceFile
from qdevito.io.segy.samples import FORMATS
from qdevito.io.units import FOOT

_CHOICES = {
    "format": sorted(FORMATS),
    "weighting": (True, False),
    "polarity": (1, 2),
    "positive_static": ("later", "earlier"),
    "offset_sign": (1, -1),
}
_IGNORABLE = {*fields.POSITIONS, *fields.DOUBLES, fields.EXTENDED_SHOT, *fields.RECORDING} - {fields.SAMPLES}


@dataclass(frozen=True)
class Headers:
    """Where a file keeps its geometry. The defaults are the SEG-Y standard's; byte positions count from 1.

    Bytes 241 to 480 are those of revision 2's extension header.

    Args:
        shot: The byte of the shot number.
        source_x: The byte of the source's x or easting.
        source_y: The byte of the source's y or northing.
        receiver_x: The byte of the receiver's x or easting.
        receiver_y: The byte of the receiver's y or northing.
        source_depth: The bytes whose values add up to the depth. A negative position subtracts its value.
        receiver_depth: The same; 41 suits a file that holds depths in place of elevations.
        datum: The elevation (m) of z = 0; it is added to every depth.
        coordinate_scalar: Replaces byte 71. A positive scalar multiplies, and a negative one divides.
        elevation_scalar: Replaces byte 69.
        unit: "m" or "ft", in place of the file's word.
        sample_interval: In seconds, in place of the file's.
        start_time: The time (s) of every first sample, in place of the recording delay and the lag times.
        format: The code of the sample format, in place of byte 3225: 1 for IBM floats, 5 for IEEE floats, and so on.
        ignore: The bytes of fields, in the trace header or the binary header, that are to be taken as zero.
        weighting: Whether to apply the trace weighting of byte 169. By default, only integer samples get it.
        polarity: Replaces byte 3257: a rise in pressure or an upward motion is negative (1) or positive (2).
        positive_static: Undoes the static of byte 103, given that a positive one moved events "later" or "earlier".
        offset_sign: Where the receivers' x is unset, it is the source's plus (1) or minus (-1) the offset of byte 37.
    """

    shot: int = fields.SHOT
    source_x: int = fields.SOURCE_X
    source_y: int = fields.SOURCE_Y
    receiver_x: int = fields.RECEIVER_X
    receiver_y: int = fields.RECEIVER_Y
    source_depth: int | Sequence[int] = (fields.SOURCE_DEPTH, -fields.SOURCE_ELEVATION)
    receiver_depth: int | Sequence[int] = (-fields.RECEIVER_ELEVATION,)
    datum: float = 0.0
    coordinate_scalar: float | None = None
    elevation_scalar: float | None = None
    unit: str | None = None
    sample_interval: float | None = None
    start_time: float | None = None
    format: int | None = None
    ignore: int | Sequence[int] = ()
    weighting: bool | None = None
    polarity: int | None = None
    positive_static: str | None = None
    offset_sign: int | None = None

    def __post_init__(self) -> None:
        for key in ("shot", "source_x", "source_y", "receiver_x", "receiver_y"):
            _check_byte(key, getattr(self, key), () if key == "shot" else fields.DOUBLES)
        for key in ("source_depth", "receiver_depth"):
            for byte in np.ravel(getattr(self, key)).tolist():
                _check_byte(key, abs(byte) if isinstance(byte, int) else byte, fields.DOUBLES)
        for key in ("datum", "coordinate_scalar", "elevation_scalar", "sample_interval", "start_time"):
            if (value := getattr(self, key)) is not None and not np.isfinite(value):
                raise InputError(f"headers.{key} = {value}: give a finite number.")
        if self.unit is not None:
            require_choice("headers.unit", self.unit, ("m", "ft"))
        if self.sample_interval is not None and not 0 < self.sample_interval < 0.1:
            raise InputError(f"headers.sample_interval = {self.sample_interval:g}: give it in seconds, not ms or µs.")
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) is not None and value not in choices:
                raise InputError(f"headers.{key} = {value!r}: give one of {', '.join(map(repr, choices))}.")
        for byte in self.ignored:
            if byte not in _IGNORABLE:
                raise InputError(
                    f"headers.ignore = {byte!r}: give the first byte of a field of the trace header, such as 37 or "
                    "103, or of the binary header from 3229 to 3259. Bytes count from 1."
                )

    @property
    def ignored(self) -> list[int]:
        """The bytes of `ignore`."""
        return list(np.ravel(self.ignore).tolist())

    def open(self, path: PathLike) -> TraceFile:
        """The file, to be read with these settings."""
        return TraceFile(path, self.format, self.ignored, self.weighting)

    def length_unit(self, layout: Layout) -> float:
        """The metres in one of the file's lengths."""
        feet = layout.feet if self.unit is None else self.unit == "ft"
        return FOOT if feet else 1

    def shot_numbers(self, block: Block) -> Array:
        """The number of each trace's shot."""
        extended = block.extension(fields.EXTENDED_SHOT, "i8") * (self.shot == fields.SHOT)
        return np.where(extended != 0, extended, block.field(self.shot))

    def position(self, block: Block, role: str) -> Array:
        """The [x, y, z] (m) of each trace's "source" or "receiver"."""
        x, y = (self.coordinate(block, getattr(self, f"{role}_{axis}")) for axis in "xy")
        z = self.depth(block, getattr(self, f"{role}_depth"))
        if role == "receiver" and self.receiver_depth == Headers.receiver_depth:
            # The elevation is the receiver's own, so its depth below the surface stands in only where that is unset.
            z = np.where(z == self.datum, self.depth(block, fields.RECEIVER_DEPTH), z)
        return np.column_stack([x, y, z])

    def coordinate(self, block: Block, byte: int) -> Array:
        """The horizontal coordinate (m) that `byte` gives."""
        return self._metres(block, [byte], self.coordinate_scalar, fields.COORDINATE_SCALAR)

    def depth(self, block: Block, terms: int | Sequence[int]) -> Array:
        """The depth (m) that the signed byte positions `terms` give."""
        return (
            self._metres(block, np.ravel(terms).tolist(), self.elevation_scalar, fields.ELEVATION_SCALAR) + self.datum
        )

    def offsets(self, block: Block) -> Array:
        """The signed distance (m) that the offset field gives. By the standard it takes no scalar."""
        return self._metres(block, [fields.OFFSET], 1, fields.COORDINATE_SCALAR)

    def steps(self, block: Block) -> tuple[Array, Array]:
        """The least change (m) of a coordinate, and of a depth, that each trace's standard header can state."""
        ones, unit = np.ones(len(block.raw)), self.length_unit(block.layout)
        across = block.field(fields.COORDINATE_SCALAR) if self.coordinate_scalar is None else self.coordinate_scalar
        down = block.field(fields.ELEVATION_SCALAR) if self.elevation_scalar is None else self.elevation_scalar
        return fields.scaled(ones, across) * unit, fields.scaled(ones, down) * unit

    def _metres(self, block: Block, terms: Sequence[int], scalar: float | None, scalar_byte: int) -> Array:
        """The sum of the fields at the signed byte positions `terms`."""
        counts, exact = np.zeros((2, len(block.raw)))
        for term in terms:
            sign, byte = np.sign(term), abs(term)
            if byte > fields.HEADER:
                exact += sign * block.extension(byte)
            else:
                override = block.override(byte)
                exact += sign * override
                counts += sign * block.field(byte) * (override == 0)
        total = fields.scaled(counts, block.field(scalar_byte) if scalar is None else scalar) + exact
        return np.asarray(total * self.length_unit(block.layout))


def _check_byte(key: str, byte: object, extended: Sequence[int]) -> None:
    if byte in extended:
        return
    if not isinstance(byte, int | np.integer) or not 1 <= byte <= fields.HEADER - 3:
        raise InputError(f"headers.{key} = {byte!r}: give the first byte of a trace header field, from 1 to 237.")
    if byte not in fields.POSITIONS and byte + 1 in fields.POSITIONS and byte < fields.CDP_X:
        raise InputError(f"headers.{key} = {byte} lies inside a field. Bytes count from 1: did you mean {byte + 1}?")
