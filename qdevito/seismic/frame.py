"""From map coordinates to a model's own axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError


@dataclass(frozen=True)
class Frame:
    """A model's axes on the map.

    Args:
        origin: The easting and northing (m) of x = y = 0.
        azimuth: The direction of the x axis, in degrees clockwise from north. The y axis points to its left.
    """

    origin: Sequence[float] = (0.0, 0.0)
    azimuth: float = 90.0

    def __post_init__(self) -> None:
        if np.shape(self.origin) != (2,) or not np.isfinite(self.origin).all():
            raise InputError(f"frame.origin = {self.origin}: give [easting, northing] in metres.")
        if not -360 <= self.azimuth <= 360:
            raise InputError(f"frame.azimuth = {self.azimuth}: give degrees clockwise from north, from 0 to 360.")

    @classmethod
    def along(cls, points: ArrayLike) -> "Frame":
        """The frame whose x axis is the straight line nearest to map `points`, and starts at its western end.

        A line that runs due north starts at its southern end.
        """
        plan = np.asarray(points, np.float64)[:, :2]
        centre = plan.mean(axis=0)
        spread = plan - centre
        if not np.ptp(plan, axis=0).any():
            return cls(tuple(plan[0].tolist()))
        east, north = np.linalg.eigh(spread.T @ spread).eigenvectors[:, -1]
        azimuth = round(float(np.degrees(np.arctan2(east, north))), 9) % 180
        direction = cls(azimuth=azimuth)._axes[0]
        return cls(tuple((centre + (spread @ direction).min() * direction).tolist()), azimuth)

    @property
    def _axes(self) -> Array:
        angle = np.radians(90 - self.azimuth)
        return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def to_model(self, points: ArrayLike) -> Array:
        """Points [easting, northing, ...] as [x, y, ...]."""
        moved = np.array(points, np.float64)
        moved[..., :2] = (moved[..., :2] - self.origin) @ self._axes.T
        return moved

    def to_map(self, points: ArrayLike) -> Array:
        """Points [x, y, ...] as [easting, northing, ...]."""
        moved = np.array(points, np.float64)
        moved[..., :2] = moved[..., :2] @ self._axes + self.origin
        return moved

    def __str__(self) -> str:
        return f"{{ origin = [{self.origin[0]:.3f}, {self.origin[1]:.3f}], azimuth = {self.azimuth:.6f} }}"
