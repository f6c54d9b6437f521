"""What an inversion returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qdevito.inversion.image.attenuation import AttenuationMap
from qdevito.seismic import Image, Model
from qdevito.seismic.image import Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Inversion:
    """The `model` reached, its compensated `image`, and the `objective` at the start and after each iteration.

    An inverted Q is capped at 100 000, which stands for lossless. `attenuation` is what is left in the image, where Q
    has been measured.
    """

    model: Model
    image: Image
    objective: tuple[float, ...]
    attenuation: AttenuationMap | None
    settings: Mapping[str, Setting]

    def plot(self) -> "Figure":
        """The velocity and 1/Q."""
        from qdevito import plot

        properties = {"Velocity (m/s)": self.model.velocity, "1/Q": self.model.inverse_q}
        return plot.model(properties, self.model.grid.axes, title=f"After {len(self.objective) - 1} iterations")
