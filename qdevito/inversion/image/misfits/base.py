"""What a misfit of the image must provide, and what one of velocity analysis is given."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

from qdevito.arrays import Array
from qdevito.inversion.objective import Misfit
from qdevito.seismic import Grid


class ImageMisfit(Protocol):
    """A smooth function of an extended image (offsets, x, [y,] z)."""

    def misfit(self, image: Array) -> Misfit:
        """Its value."""

    def derivative(self, image: Array) -> Array:
        """Its derivative by the image."""


class StartingImage(NamedTuple):
    """The extended `image` on `grid` from which a stage of velocity analysis starts.

    `gain` is a factor on images that gives the strongest column unit energy. `wavelength` (m) is the dominant one.
    """

    image: Array
    gain: Array
    grid: Grid
    wavelength: float

    @property
    def offset_cells(self) -> int:
        """The largest subsurface half-offset to use, in cells. Later images may hold more, for Q analysis."""
        return len(self.image) // 2


class VelocityMisfit(ABC):
    """An `ImageMisfit` for velocity analysis. Any weights that it takes from the starting image stay frozen."""

    #: Whether it needs subsurface offsets other than zero.
    extended: ClassVar[bool] = True
    #: Tikhonov damping towards the starting velocity, as a weight on the mean square of the relative change.
    damping: ClassVar[float] = 0.0

    def __init__(self, start: StartingImage) -> None:
        self._gain, self._offset_cells = start.gain, start.offset_cells

    @abstractmethod
    def misfit(self, image: Array) -> Misfit:
        """Its value."""

    @abstractmethod
    def derivative(self, image: Array) -> Array:
        """Its derivative by the image, in the image's shape."""
