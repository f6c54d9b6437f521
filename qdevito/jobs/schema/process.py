"""The [process] table."""

from typing import Self

from pydantic import model_validator

from qdevito.jobs.schema.derived import with_keys_of
from qdevito.jobs.schema.methods import MuteTable
from qdevito.jobs.schema.survey import DirectArrivalTable
from qdevito.jobs.schema.table import Count, File, Number, Positive, Table
from qdevito.processing.options import Steps


class BinsTable(Table):
    """Regular bins of source position and offset. In 3D, each key may be `[inline, crossline]`."""

    source_spacing: Positive | list[Positive]
    """In metres."""
    offset_spacing: Positive | list[Positive]
    """In metres."""
    source_origin: Number | list[Number] | None = None
    """The centre (m) of one source bin."""
    offset_origin: Number | list[Number] | None = None
    """The centre (m) of one offset bin."""


class PredictionTable(Table):
    """One gapped prediction-error filter for the whole survey."""

    gap: Positive
    """The prediction distance (s)."""
    length: Positive
    """Of the filter (s)."""
    prewhitening: Number | None = None
    """The fraction of white noise added in its design. Default: 0.001."""


class PickedMuteTable(Table):
    """A mute time against horizontal offset, linear between the picks and level beyond them. Give `file`, or `offsets`
    and `times`."""

    file: File | None = None
    """A text table with the columns offset and time, and perhaps shot or ffid."""
    offsets: list[Number] | None = None
    """In metres. If any is negative, the two sides of the source differ."""
    times: list[Number] | None = None
    """In seconds, one for each offset."""
    shots: list[Count] | None = None
    """The shot of each pick, counted from 1, if the mute changes along the line."""
    taper: Number | None = None
    """The time (s) over which the traces fade, on the side that is kept. Default: their dominant period."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file:
            self.forbid(("offsets", "times", "shots"), "beside a file")
        else:
            self.require(("offsets", "times"), "without a file, the mute")
        return self


@with_keys_of(Steps)
class ProcessTable(Table):
    """Steps of `qdevito process`, in the order in which they run. Each is optional; `survey.frame` rotates first."""

    kill: File | list[list[Count]] | None = None
    bins: BinsTable | None = None
    fan: Positive | list[Positive] | None = None
    point_to_line: bool | Positive | list[list[Number]] | None = None
    low_cut: Positive | None = None
    prediction: PredictionTable | None = None
    high_cut: Positive | None = None
    mute: MuteTable | None = None
    top_mute: File | PickedMuteTable | None = None
    bottom_mute: File | PickedMuteTable | None = None
    wavelet: DirectArrivalTable | None = None
    """Estimates the wavelet of the filtered traces, before their mutes, and writes it to `OUTPUT.wavelet.csv`."""
