"""The options of `q_trend`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from qdevito.errors import InputError
from qdevito.options import Options, option
from qdevito.seismic import Data, Model, Mute


@dataclass(frozen=True, eq=False)
class TrendArguments(Options):
    """The arguments of `q_trend`."""

    data: Data
    model: Model
    _: KW_ONLY
    mute: Mute | None = option(None, in_job=False)
    """Removes the direct wave and the refractions from surface shots. A VSP is measured on its direct wave, and so is
    not muted."""
    band: Sequence[float] | None = None
    """The lowest and highest frequency (Hz) to use. All of it is then taken for signal. Default: at each time, the
    frequencies at which the signal stands above the noise."""
    window: float | None = None
    """The length (s) of the window in which each spectrum is taken. Default: eight dominant periods on surface shots,
    and five on a VSP."""
    layering: float = 0.005
    """The most 1/Q that thin beds may imitate by scattering. The error bars reach this much further down, and on
    surface shots half as much further up."""

    def __post_init__(self) -> None:
        nyquist = 0.5 / self.data.survey.sample_interval
        if self.band is not None and not (len(self.band) == 2 and 0 <= self.band[0] < self.band[1] <= nyquist):
            raise InputError(f"band = {list(self.band)}: give [low, high] in Hz, from 0 to {nyquist:g}.")
        length = self.data.survey.times[-1] - self.data.survey.times[0]
        if self.window is not None and not 8 * self.data.survey.sample_interval <= self.window <= length:
            raise InputError(f"window = {self.window:g}: give seconds, from eight samples to the record's {length:g}.")
        if not 0 <= self.layering < 1:
            raise InputError(f"layering = {self.layering:g}: give a value of 1/Q that is not negative, such as 0.005.")
