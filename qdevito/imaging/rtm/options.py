"""The options of reverse-time migration."""

from dataclasses import dataclass

from qdevito.imaging.compensation.choice import MODES
from qdevito.imaging.options import CompensationOptions, TwoWayOptions
from qdevito.imaging.rtm.conditions import CONDITIONS
from qdevito.options import option
from qdevito.runtime.stabilisers import Stabiliser


@dataclass(frozen=True, eq=False, kw_only=True)
class RtmOptions(CompensationOptions, TwoWayOptions):
    """The options of `migrate(method="rtm")`."""

    stabiliser: Stabiliser | None = None
    """The filter that keeps short waves from growing without limit while `rtm` compensates: Tukey or explicit, or in
    Python any `Filter`. If its frequency is left out, that follows from `max_gain`. An amplifying medium needs none.
    Default: a low-pass above the band, which narrows with time so that each event keeps within `max_gain`."""
    mode: str | None = option(None, choices=MODES)
    """Whether `rtm` undoes all effects of Q, or only those on amplitude or on phase. Default: `full`."""
    condition: str = option("cross-correlation", choices=CONDITIONS)
    """The imaging condition of `rtm`. `cross-correlation` multiplies the two compensated wavefields.
    `source-normalised` takes the attenuated source wavefield instead, and divides by its energy. `weighted` divides
    the first by the energy that the source wavefield would have without loss. These two give each shot's
    reflectivity."""
    wavefield: str = option("pressure", choices=("pressure", "acceleration"))
    """The quantity that `rtm` correlates: pressure, or the components of particle acceleration."""
    backscatter: str = option("laplacian", choices=("laplacian", "none"))
    """How `rtm` removes its low-wavenumber noise. `laplacian` leaves the wavelet's spectrum as it is."""
