"""The direct-wave mute."""

from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.seismic.survey import Survey


@dataclass(frozen=True)
class Mute:
    """Zero before offset / `velocity` (m/s) + `delay` (s), then rise to one over `taper` (s)."""

    velocity: float
    delay: float = 0.0
    taper: float = 0.04

    def __post_init__(self) -> None:
        if not self.velocity > 0 or not np.isfinite(self.delay) or not 0 <= self.taper < np.inf:
            raise InputError(f"{self}: give a positive velocity in m/s, and a delay and a taper ≥ 0 in seconds.")
        if self.velocity < 20:
            raise InputError(f"mute velocity = {self.velocity:g} looks like km/s: multiply by 1000 to get m/s.")
        for key, time in (("delay", self.delay), ("taper", self.taper)):
            if abs(time) >= 20:
                raise InputError(f"mute {key} = {time:g} looks like ms: divide by 1000 to get seconds.")

    def weights(self, offsets: Array, times: Array) -> Array:
        """The factor (traces, samples) on traces at `offsets` (m), sampled at `times` (s)."""
        late = times - (offsets[:, None] / self.velocity + self.delay)
        rise = np.clip(late / self.taper, 0, 1) if self.taper else late >= 0
        return np.asarray(np.sin(np.pi / 2 * rise) ** 2, np.float32)

    def require_remainder(self, survey: Survey) -> None:
        """Refuse this mute if it would leave nothing of `survey`."""
        if not self.weights(np.array([survey.nearest_offset]), survey.times).any():
            raise InputError(
                f"{self} would zero every sample up to the last, at {survey.duration:g} s: shorten its delay."
            )
