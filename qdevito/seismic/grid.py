"""The regular grid on which models and images lie."""

from dataclasses import dataclass

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError

AXIS_NAMES = {2: "xz", 3: "xyz"}
#: A surveyed position is trusted to this fraction of a cell.
POSITION_TOLERANCE = 0.1


@dataclass(frozen=True)
class Grid:
    """Points per axis, their spacing (m) and the first point (m), ordered (x, z) or (x, y, z) with z down."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    origin: tuple[float, ...]

    def __post_init__(self) -> None:
        if self.ndim not in AXIS_NAMES or min(self.shape) < 2:
            raise InputError(f"shape = {self.shape}: a grid is (nx, nz) or (nx, ny, nz), with 2 or more points each.")
        for key, values in (("spacing", self.spacing), ("origin", self.origin)):
            if len(values) != self.ndim or not np.isfinite(values).all():
                raise InputError(f"{key} = {values}: give {self.ndim} finite numbers in metres, one for each axis.")
        if min(self.spacing) <= 0:
            raise InputError(f"spacing = {self.spacing}: give positive distances in metres.")

    @property
    def ndim(self) -> int:
        """2 or 3."""
        return len(self.shape)

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates (m) along each axis."""
        return tuple(o + h * np.arange(n) for n, h, o in zip(self.shape, self.spacing, self.origin, strict=True))

    def to_cells(self, points: Array) -> Array:
        """Points (m) as fractional grid indices."""
        return np.asarray((np.asarray(points, np.float64) - self.origin) / self.spacing)

    def contains(self, points: Array) -> Array:
        """Which `points` (m, one to a row) lie in the grid, or within a tenth of a cell of it."""
        cells, slack = self.to_cells(points), POSITION_TOLERANCE + 1e-6
        return np.asarray(((cells >= -slack) & (cells <= np.array(self.shape) - 1 + slack)).all(axis=1))

    def require_inside(self, key: str, points: Array) -> None:
        """Refuse `points` (m, one to a row) that lie more than a tenth of a cell outside the grid."""
        if points.shape[1] != self.ndim:
            names = ", ".join(AXIS_NAMES[self.ndim])
            raise InputError(
                f"{key} have {points.shape[1]} coordinates, but the model is {self.ndim}D: give [{names}]."
            )
        if not self.contains(points).all():
            cells, last = self.to_cells(points), np.array(self.shape) - 1
            message = (
                f"{key} lie outside the model. They span {_span(list(points.T))}; the model spans "
                f"{_span(list(self.axes))}. Check their units, the sign of depth, and the model's origin and spacing."
            )
            if max(self.spacing) < 0.2 and 20 < float((cells / last).max()) <= 1000:
                message += f" The spacing {max(self.spacing):g} looks like km: multiply by 1000 to get metres."
            raise InputError(message)


def _span(coordinates: list[Array]) -> str:
    names = AXIS_NAMES[len(coordinates)]
    return ", ".join(f"{n} = {c.min():.10g} to {c.max():.10g} m" for n, c in zip(names, coordinates, strict=True))
