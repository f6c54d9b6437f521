"""The map of ρ: what attenuation a Q model has left in the image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.imaging.engine import Imaging, Scope, require_signal
from qdevito.imaging.engines import open_engine
from qdevito.inversion.image.layout import Layout, MeasureOptions
from qdevito.inversion.image.measure import Measure
from qdevito.parallel import Resources
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Grid, Model, Mute
from qdevito.seismic.image import Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class AttenuationMap:
    """`rho` (m) and the same as `t_star` (s, two-way), with their `weights` from 0 to 1: (angles, x, [y,] depths).

    Negative values are under-compensated, and call for a lower Q. Windows are centred at `depths` (m) below each column
    of `grid`. A stack has the one angle 0. Values of no weight mean nothing.
    """

    rho: Array
    t_star: Array
    weights: Array
    angles: Array
    depths: Array
    grid: Grid
    settings: Mapping[str, Setting]

    @classmethod
    def of(cls, measure: Measure, image: Array, settings: Mapping[str, Setting]) -> "AttenuationMap":
        """The map of an extended `image`."""
        rho, layout = measure.rho(image), measure.layout
        settings = {**settings, **measure.settings}
        return cls(
            rho, 4 * rho / measure.velocity, measure.weights, layout.angles, layout.centres, layout.grid, settings
        )

    def plot(self) -> "Figure":
        """The residual t* at the first, middle and last angle; windows of little weight are blank."""
        from qdevito import plot

        shown = np.where(self.weights > 0.05 * self.weights.max(), 1000 * self.t_star, np.nan)
        indices = sorted({0, len(self.angles) // 2, len(self.angles) - 1})
        panels = {f"{self.angles[i]:g}°" if len(indices) > 1 else "": shown[i] for i in indices}
        title = "Attenuation left in the image (negative: under-compensated)"
        return plot.images(
            panels, (*self.grid.axes[:-1], self.depths), title=title, label="Δt* (ms)", style="diverging"
        )


def measure_attenuation(
    data: Data,
    model: Model,
    *,
    reference_x: float | Sequence[float] | None = None,
    reference: str | Model = "position",
    prestack: bool = False,
    max_angle: float = MeasureOptions.max_angle,
    window: float | None = None,
    width: float | None = None,
    band: Sequence[float] | None = None,
    weights: ArrayLike | None = None,
    dip_correction: bool = True,
    method: str = "one-way",
    equation: Any = None,
    mute: Mute | None = None,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
) -> AttenuationMap:
    """Migrate with the model's Q, and measure how the image's spectrum tilts against a reference.

    Args:
        data: The shots.
        model: The velocity, and the Q to be judged.
        reference_x: A position (m) free of anomalies, or several, each of which serves the columns nearest to it.
        reference: "position" compares with the same depth and angle at `reference_x` (in 3D, on the same line),
            "near-angle" with zero angle in the same gather, and a `Model` with the same window in that model's image.
        prestack: Measure in angle gathers, every 10°, instead of their stack.
        max_angle: The largest reflection angle (degrees). 90 measures the plain image, whose stretch follows the fold.
        window: Its length in depth (m); by default six wavelengths, or half the model.
        width: The lateral distance (m) over which power is averaged; by default a wavelength, or the shot spacing.
        band: The lowest and highest frequency (Hz); by default, where the reference has energy.
        weights: On the model's grid, from 0 to 1. Windows that overlap zeros, such as salt, count for little.
        dip_correction: Undo the stretch of dipping reflectors.
        method: "one-way" or "rtm".
        equation: For "rtm". It and the remaining arguments are those of `migrate`.
    """
    imaging = Imaging(data, method, equation, mute, free_surface, numerics)
    options = MeasureOptions(reference_x, reference, prestack, max_angle, window, width, band, weights, dip_correction)
    layout = Layout(options, model, data.survey)
    scope = Scope(frequency=layout.band[1])
    engine = open_engine(imaging, model, scope, resources)
    image = require_signal(engine.image(model, layout.offset_cells))
    known = known_image(layout, imaging, resources)
    return AttenuationMap.of(Measure(layout, model, image, known), image, engine.settings)


def known_image(layout: Layout, imaging: Imaging, resources: Resources | None) -> Array | None:
    """The extended image of the layout's reference model, if it has one."""
    model = layout.options.reference
    if not isinstance(model, Model):
        return None
    return open_engine(imaging, model, Scope(frequency=layout.band[1]), resources).image(model, layout.offset_cells)
