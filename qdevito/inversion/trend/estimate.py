"""`q_trend` and its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import warn
from qdevito.inversion.run import LOSSLESS_Q
from qdevito.inversion.trend.column import Column
from qdevito.inversion.trend.layers import fit_layers, predicted
from qdevito.inversion.trend.options import TrendArguments
from qdevito.inversion.trend.surface import measure_surface, surface_window
from qdevito.inversion.trend.vsp import is_vsp, measure_vsp, vsp_window
from qdevito.options import from_keywords, takes
from qdevito.seismic import Data, Model
from qdevito.seismic.image import Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class QTrend:
    """Q against depth, in flat layers.

    Attributes:
        model: The given model with this Q. The first layer's holds up to the top or to the sea floor, and the last
            layer's down to the bottom. A Q of 100 000 stands for no loss.
        depths: The top (m) of each layer, and the bottom of the last, as far as they were measured.
        inverse_q: The 1/Q of each layer. Scatter can make it negative.
        low: The least 1/Q of each layer: two standard errors less, and less the allowance for layering.
        high: The greatest: two standard errors more, and on surface shots half that allowance more.
        t_star: Rows of a depth (m), the t* (s) that was measured down to it, and the t* of the layers.
        settings: What was chosen, and why.
    """

    model: Model
    depths: Array
    inverse_q: Array
    low: Array
    high: Array
    t_star: Array
    settings: Mapping[str, Setting]

    def plot(self) -> "Figure":
        """The measured t* beside the layers' 1/Q with its error bars, against depth."""
        from qdevito.plot.trend import trend

        return trend(self.depths, self.inverse_q, self.low, self.high, self.t_star)


@takes(TrendArguments)
def q_trend(data: Data, model: Model, **options: Any) -> QTrend:
    """Measure an absolute Q against depth, by spectral ratios. It needs no wavelet.

    Between two points of a path, ln(A₂/A₁) = c − π f Δt*, where t* = ∫ dt/Q. On surface shots the points are windows
    of reflections at growing times. On a VSP they are the levels that the direct wave passes.

    Args:
        data: Surface shots or a VSP, with no time-variant filter or deconvolution applied. A smooth gain does no harm.
        model: Its velocity turns times into depths. Its Q is not used.

    Returns:
        The fewest layers that explain the data, with error bars, and the model with their Q.

    Raises:
        InputError: If the data have too little band or time.
    """
    arguments = from_keywords(TrendArguments, {"data": data, "model": model, **options}, "q_trend")
    data.survey.require_inside(model.grid)
    column, vsp = Column(model, data.survey), is_vsp(data.survey)
    if vsp and arguments.mute is not None:
        warn("The mute is not used: the Q trend of a VSP is measured on the direct wave.")
    window = arguments.window or (vsp_window if vsp else surface_window)(arguments)
    series = (measure_vsp if vsp else measure_surface)(arguments, column, window)
    layers = fit_layers(series, column.depths)

    points = []
    for each in series:
        fitted = predicted(each, layers)
        shift = np.average(fitted - each.t_star, weights=each.errors**-2)
        points.append(np.column_stack([each.depths, each.t_star + shift, fitted]))
    t_star = np.concatenate(points)
    t_star = t_star[np.argsort(t_star[:, 0], kind="stable")]
    depths = np.array([t_star[0, 0], *column.depths[list(layers.boundaries)], t_star[-1, 0]])
    low, high = layers.inverse_q - 2 * layers.errors - arguments.layering, layers.inverse_q + 2 * layers.errors
    if not vsp:
        # Beds that thin with depth reflect more high frequencies, which hides loss.
        high += arguments.layering / 2
    _warn_of_no_loss(depths, layers.inverse_q, low, high)

    layer = np.searchsorted(layers.boundaries, np.arange(column.depths.size), side="right")
    q = np.where(column.water, LOSSLESS_Q, 1 / np.clip(layers.inverse_q, 1 / LOSSLESS_Q, 1)[layer])
    band = [min(each.band[0] for each in series), max(each.band[1] for each in series)]
    settings = {
        "ratios": Setting("between levels" if vsp else "against time", "a VSP" if vsp else "surface shots"),
        "window": Setting(window, "given" if arguments.window else "from the dominant period"),
        "band": Setting(band, "given" if arguments.band else "where some window's signal stands above the noise"),
        "layers": Setting(len(layers.inverse_q), f"the fewest that explain {len(t_star)} values of t*"),
        "layering": Setting(arguments.layering, "the 1/Q that the error bars allow for scattering by thin beds"),
    }
    if column.water.any():
        settings["sea_floor"] = Setting(column.sea_floor, "at its deepest; the water above it is left lossless")
    return QTrend(model.replace(q=q.astype(np.float32)), depths, layers.inverse_q, low, high, t_star, settings)


def _warn_of_no_loss(depths: Array, inverse_q: Array, low: Array, high: Array) -> None:
    for top, bottom, value, least, most in zip(depths[:-1], depths[1:], inverse_q, low, high, strict=True):
        where = f"From {top:.4g} to {bottom:.4g} m"
        if most < 0:
            warn(
                f"{where} the spectrum gains high frequencies, which no Q can do, so the trend has no loss there. "
                "Look for ground roll, a time-variant filter or deconvolution, or noise inside a given band."
            )
        elif least <= 0:
            warn(
                f"{where} the data cannot tell loss from geology: 1/Q is {value:.2g}, but may be anything up to "
                f"{most:.2g}. Do not trust a compensation with it."
            )
