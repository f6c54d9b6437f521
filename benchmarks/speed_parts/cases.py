"""The earths and surveys. Each earth is a smooth function of position, so that every grid samples the same one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import qdevito as qd

SPACE_ORDER = 8
#: Sources and judged receivers stand at multiples of this (m), and every grid has a point there.
STATION = 100.0


@cache
def _marmousi_slowness():
    model = qd.io.public_model("marmousi")
    spacing = np.array(model.grid.spacing)
    return gaussian_filter(1 / model.velocity.astype(float), 20 / spacing, mode="nearest"), spacing


def marmousi(x, z):
    """Marmousi's velocity, smoothed over 20 m, and repeated sideways in mirror images."""
    slowness, (dx, dz) = _marmousi_slowness()
    return 1 / map_coordinates(slowness, np.broadcast_arrays(x / dx, z / dz), mode="mirror")


def folds(x, y, z):
    """Folded layers on a gradient, from 2500 to 4500 m/s."""
    depth = z + 60 * np.sin(x / 300) * np.cos(y / 400)
    return 2640 + 0.68 * z + 140 * np.sin(depth / 40)


@dataclass(frozen=True)
class Case:
    """One shot in the box from `low` to `high` (m); traces at the `judged` offsets (m) count towards the error."""

    earth: Callable
    low: tuple
    high: tuple
    source: tuple
    frequency: float
    duration: float
    judged: tuple
    spacing: float = 12.5
    receiver_spacing: float = 25.0
    boundary_width: int = 20
    variable_density: bool = False
    #: The time step, as a fraction of the one that each code would take.
    step_fraction: float = 1.0

    def but(self, **changes):
        return replace(self, **changes)

    @cached_property
    def model(self):
        axes = [np.arange(a, b + 1e-6, self.spacing) for a, b in zip(self.low, self.high, strict=True)]
        velocity = self.earth(*np.ix_(*axes)).astype(np.float32)
        return qd.Model(
            velocity,
            self.spacing,
            q=14 * (velocity / 1000) ** 2.2,  # Li's empirical rule: 34 at 1500 m/s.
            density=310 * velocity**0.25 if self.variable_density else None,  # Gardner's.
            origin=self.low,
            reference_frequency=self.frequency,
        )

    @cached_property
    def receivers(self):
        lines = [np.arange(a, b + 1e-6, self.receiver_spacing) for a, b in zip(self.low, self.high, strict=True)]
        return np.stack(np.meshgrid(*lines[:-1], self.source[-1:], indexing="ij"), -1).reshape(-1, len(lines))

    @cached_property
    def survey(self):
        wavelet = qd.ricker(self.frequency, 1.2 / self.frequency)
        return qd.Survey([self.source], self.receivers, wavelet, self.duration, 0.004)

    def cells(self, points):
        return np.rint((np.array(points) - self.low) / self.spacing).astype(int)

    def judged_traces(self, traces):
        """The traces that count, without the last period, in which the peers' records end abruptly."""
        offsets = np.linalg.norm(self.receivers - self.source, axis=1)
        chosen = (offsets >= self.judged[0]) & (offsets <= self.judged[1]) & ~(self.receivers % STATION).any(axis=1)
        return traces[chosen][:, self.survey.times <= self.duration - 1 / self.frequency]

    def __str__(self):
        shape = " × ".join(map(str, self.model.grid.shape))
        return f"{shape} cells of {self.spacing:.3g} m, {self.frequency:g} Hz, {self.duration:g} s"


@dataclass(frozen=True)
class Sizes:
    """The whole of Marmousi, a part of it for the costlier equations, and the 3D model."""

    whole: Case
    part: Case
    volume: Case
    smoke: bool


FULL = Sizes(
    Case(marmousi, (0, 0), (9200, 3000), (4600, 100), 10.0, 3.0, (200, 3000)),
    Case(marmousi, (2200, 0), (7000, 2000), (4600, 100), 10.0, 2.0, (200, 2000)),
    Case(folds, (0, 0, 0), (2500,) * 3, (1200, 1200, 100), 16.0, 0.24, (100, 200), receiver_spacing=STATION),
    smoke=False,
)
_SMALL = Case(marmousi, (4000, 0), (5200, 600), (4600, 100), 10.0, 0.6, (200, 400))
SMOKE = Sizes(
    _SMALL, _SMALL, FULL.volume.but(low=(1000, 1000, 0), high=(1400, 1400, 300), boundary_width=6), smoke=True
)
