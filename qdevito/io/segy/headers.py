"""What trace headers mean: positions in metres and times in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice
from qdevito.io.segy import fields
from qdevito.io.segy.reader import Block
from qdevito.io.units import FOOT


@dataclass(frozen=True)
class Headers:
    """Where a file keeps its geometry. The defaults are the SEG-Y standard's; byte positions count from 1.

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
        start_time: The time (s) of every first sample, in place of the recording delay.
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

    def __post_init__(self) -> None:
        for key in ("shot", "source_x", "source_y", "receiver_x", "receiver_y"):
            _check_byte(key, getattr(self, key))
        for key in ("source_depth", "receiver_depth"):
            for byte in np.ravel(getattr(self, key)).tolist():
                _check_byte(key, abs(byte) if isinstance(byte, int) else byte)
        for key in ("datum", "coordinate_scalar", "elevation_scalar", "sample_interval", "start_time"):
            if (value := getattr(self, key)) is not None and not np.isfinite(value):
                raise InputError(f"headers.{key} = {value}: give a finite number.")
        if self.unit is not None:
            require_choice("headers.unit", self.unit, ("m", "ft"))
        if self.sample_interval is not None and not 0 < self.sample_interval < 0.1:
            raise InputError(f"headers.sample_interval = {self.sample_interval:g}: give it in seconds, not ms or µs.")

    def position(self, block: Block, role: str) -> Array:
        """The [x, y, z] (m) of each trace's "source" or "receiver"."""
        x, y = (self.coordinate(block, getattr(self, f"{role}_{axis}")) for axis in "xy")
        return np.column_stack([x, y, self.depth(block, getattr(self, f"{role}_depth"))])

    def coordinate(self, block: Block, byte: int) -> Array:
        """The horizontal coordinate (m) that `byte` gives."""
        return self._metres(block, block.field(byte), self.coordinate_scalar, fields.COORDINATE_SCALAR)

    def depth(self, block: Block, terms: int | Sequence[int]) -> Array:
        """The depth (m) that the signed byte positions `terms` give."""
        total = np.zeros(len(block.raw))
        for byte in np.ravel(terms).tolist():
            total += np.sign(byte) * block.field(abs(byte))
        return self._metres(block, total, self.elevation_scalar, fields.ELEVATION_SCALAR) + self.datum

    def _metres(self, block: Block, values: Array, scalar: float | None, byte: int) -> Array:
        feet = block.layout.feet if self.unit is None else self.unit == "ft"
        return fields.scaled(values, block.field(byte) if scalar is None else scalar) * (FOOT if feet else 1)


def _check_byte(key: str, byte: object) -> None:
    if not isinstance(byte, int | np.integer) or not 1 <= byte <= fields.HEADER - 3:
        raise InputError(f"headers.{key} = {byte!r}: give the first byte of a trace header field, from 1 to 237.")
    if byte not in fields.POSITIONS and byte + 1 in fields.POSITIONS and byte < fields.CDP_X:
        raise InputError(f"headers.{key} = {byte} lies inside a field. Bytes count from 1: did you mean {byte + 1}?")
