"""The options of one-way migration."""

from dataclasses import dataclass
from math import inf

from qdevito.errors import InputError
from qdevito.imaging.options import CompensationOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class OneWayOptions(CompensationOptions):
    """The options of `migrate(method="one-way")`."""

    max_frequency: float | None = None
    """The highest frequency (Hz) that `one-way` migrates. Default: the top of the wavelet's band."""
    max_angle: float = 80.0
    """The steepest angle (degrees from the vertical) at which the waves of `one-way` leave sources and receivers."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_gain is not None and not self.max_gain > 0:
            raise InputError(f"max_gain = {self.max_gain:g}: give a positive gain in dB.")
        if not 5 <= self.max_angle <= 90:
            raise InputError(f"max_angle = {self.max_angle:g}: give an angle from 5 to 90 degrees.")
        if self.max_frequency is not None and not 0 < self.max_frequency < inf:
            raise InputError(f"max_frequency = {self.max_frequency:g}: give a positive frequency in Hz.")
