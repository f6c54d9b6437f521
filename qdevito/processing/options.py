"""The steps of `process`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from qdevito.options import Options
from qdevito.processing.binning import Bins
from qdevito.processing.filters import Prediction
from qdevito.processing.kills import KillList
from qdevito.processing.line_source import Spreading
from qdevito.processing.picked_mute import PickedMute
from qdevito.seismic.data import Data
from qdevito.seismic.mute import Mute


@dataclass(frozen=True, eq=False)
class Steps(Options):
    """The shots, and the steps to apply to them, in the order in which they run."""

    data: Data
    _: KW_ONLY
    kill: KillList | None = None
    """Traces to set to zero, each as `[shot, trace]`, or `[shot]` for a whole shot, counted from 1. A job may name a
    file of them."""
    remove_dc: bool = False
    """Subtracts each trace's DC bias."""
    despike: bool | float = False
    """Removes spikes and noise bursts whose RMS amplitude is 3 times that of the neighbouring traces, or this many
    times."""
    kill_outliers: bool | float = False
    """Sets to zero the traces whose RMS amplitude is 4 times above or below that of their neighbours, or this many
    times."""
    balance: bool | Literal["channel"] = False
    """Surface-consistent scaling: one gain for each shot and one for each receiver station. With `channel`, for a towed
    streamer, a receiver is known by its trace number and not by its position."""
    bins: Bins | None = None
    """Puts the sources and offsets on regular grids."""
    fan: float | Sequence[float] | None = None
    """An f-k filter against ground roll. Nothing passes below this apparent velocity (m/s), and everything from 1.5
    times it; or give both velocities."""
    point_to_line: Spreading = False
    """Turns the spreading and phase of a point source into those of the line source of a 2D equation. To get the
    amplitudes right as well, give the velocity (m/s), or pairs of `[time, RMS velocity]`."""
    low_cut: float | None = None
    """Nothing passes below this frequency (Hz), and everything from twice it."""
    prediction: Prediction | None = None
    """One prediction-error filter for the whole survey, against reverberations and the bubble."""
    high_cut: float | None = None
    """Nothing passes above this frequency (Hz), and everything up to 0.8 of it."""
    mute: Mute | None = None
    """A straight top mute, which removes the direct wave."""
    top_mute: PickedMute | None = None
    """Zeroes each trace before a time that is picked against offset."""
    bottom_mute: PickedMute | None = None
    """Zeroes each trace after a time that is picked against offset."""
