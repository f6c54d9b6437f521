"""The map of ρ: what attenuation a Q model has left in the image."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qdevito.arrays import Array
from qdevito.imaging.engine import Engine, EngineOptions, Imaging, Scope, require_signal
from qdevito.imaging.engines import open_engine
from qdevito.imaging.source_wavelet import plan_imaging
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.measure import Measure
from qdevito.inversion.image.options import MeasureOptions
from qdevito.options import from_keywords, takes
from qdevito.parallel import Key, Resources
from qdevito.seismic import Data, Grid, Model
from qdevito.seismic.foreign import refuse_devito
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


@dataclass(frozen=True, eq=False)
class _Arguments(EngineOptions, MeasureOptions):
    data: Data
    model: Model


@takes(_Arguments)
def measure_attenuation(data: Data, model: Model, **keywords: Any) -> AttenuationMap:
    """Migrate with the model's Q, and measure how the image's spectrum tilts against a reference.

    Args:
        data: The shots.
        model: The velocity, and the Q to be judged.
    """
    refuse_devito(model=model)

    def plan(data: Data, given: Mapping[str, Any]) -> tuple[Imaging, Layout, Engine]:
        options = from_keywords(_Arguments, {"data": data, "model": model, **given}, "measure_attenuation")
        imaging, layout = options.imaging(data), Layout(options, model, data.survey)
        return imaging, layout, open_engine(imaging, model, Scope(frequency=layout.band[1]), options.resources)

    def first_keys(planned: tuple[Imaging, Layout, Engine]) -> list[Key]:
        _, layout, engine = planned
        return [engine.image_key(model, layout.offset_cells)]

    imaging, layout, engine = plan_imaging("attenuation", data, model, keywords, plan, first_keys)
    image = require_signal(engine.image(model, layout.offset_cells))
    known = known_image(layout, imaging, keywords.get("resources"))
    return AttenuationMap.of(Measure(layout, model, image, known), image, engine.settings)


def known_image(layout: Layout, imaging: Imaging, resources: Resources | None) -> Array | None:
    """The extended image of the layout's reference model, if it has one."""
    model = layout.options.reference
    if not isinstance(model, Model):
        return None
    return open_engine(imaging, model, Scope(frequency=layout.band[1]), resources).image(model, layout.offset_cells)
