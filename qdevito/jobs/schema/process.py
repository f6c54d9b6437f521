"""The [process] table."""

from qdevito.jobs.schema.methods import MuteTable
from qdevito.jobs.schema.survey import DirectArrivalTable
from qdevito.jobs.schema.table import Number, Positive, Table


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


class ProcessTable(Table):
    """Steps of `qdevito process`, in the order in which they run. Each is optional; `survey.frame` rotates first."""

    bins: BinsTable | None = None
    """Puts the traces on a regular geometry."""
    low_cut: Positive | None = None
    """Removes frequencies below this (Hz)."""
    prediction: PredictionTable | None = None
    """Removes reverberations and the bubble."""
    high_cut: Positive | None = None
    """Removes frequencies above this (Hz)."""
    wavelet: DirectArrivalTable | None = None
    """Estimates the wavelet of the filtered traces, and writes it to `OUTPUT.wavelet.csv`."""
    mute: MuteTable | None = None
    """Removes the direct wave."""
