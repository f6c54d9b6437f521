"""Images side by side, with the spectra and a trace from a window of them."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.plot.canvas import colour_scale, literal, new_figure
from qdevito.plot.grids import View, draw_view, on_grid
from qdevito.plot.lines import Chart, draw_chart, draw_spectra


def comparison(
    panels: Mapping[str, ArrayLike],
    axes: Sequence[Array],
    window: tuple[slice, slice],
    *,
    title: str = "",
    earth: tuple[str, ArrayLike] | None = None,
    clip: float = 99.5,
) -> Figure:
    """Draw 2D images in a row on one scale, and below them the spectra and the central trace of a `window`.

    Args:
        panels: Images (x, z) by title, the reference first.
        axes: The coordinates (m) along x and z.
        window: The grid points to analyse, such as `numpy.s_[100:200, 80:150]`.
        title: Of the figure.
        earth: A label and a property of the model, such as ("1/Q", 1 / q), to draw beside the spectra.
        clip: The percentile of magnitude at which the grey scale saturates.
    """
    arrays = on_grid(panels, axes)
    if len(axes) != 2 or min(len(axis[cut]) for axis, cut in zip(axes, window, strict=False)) < 2:
        raise InputError(f"A comparison takes 2D images and a window of 2 × 2 points or more, not {window}.")
    x, z = (axis[cut] for axis, cut in zip(axes, window, strict=True))
    aspect = float(np.clip(np.ptp(axes[1]) / np.ptp(axes[0]), 0.5, 1.2))
    figure = new_figure(max(13, 4.6 * len(arrays) + 1), 4.3 * aspect + 4.6, title)
    upper, lower = figure.subfigures(2, 1, height_ratios=(4.3 * aspect + 0.9, 3.4), squeeze=False)[:, 0]
    section = View((slice(None), slice(None)), 0, 1, "")

    scale = colour_scale(arrays.values(), "seismic", clip)
    plots = upper.subplots(1, len(arrays), sharey=True, squeeze=False)[0]
    for plot, (name, values) in zip(plots, arrays.items(), strict=True):
        drawn = draw_view(plot, name, values, axes, section, scale)
        plot.add_patch(Rectangle((x[0], z[0]), np.ptp(x), np.ptp(z), fill=False, color="#F0E442", linestyle="--"))
        plot.label_outer()
    upper.colorbar(drawn, ax=list(plots), label="Amplitude", pad=0.01)

    *first, left, right = lower.subplots(1, 3 if earth else 2, squeeze=False)[0]
    if earth:
        values = on_grid(earth[1], axes)[""]
        drawn = draw_view(first[0], "The earth", values, axes, section, {"cmap": "magma"})
        lower.colorbar(drawn, ax=first[0], label=literal(earth[0]))
    inside = {name: values[window] for name, values in arrays.items()}
    draw_spectra(left, inside, float(z[1] - z[0]), "depth")
    left.set_title("Spectra in the box", fontsize="medium")
    traces = {name: (z, values[len(x) // 2]) for name, values in inside.items()}
    draw_chart(right, Chart("Depth (m)", "Amplitude", traces, title=f"Trace at x = {x[len(x) // 2]:.10g} m"))
    right.legend().remove()
    for plot in (left, right):
        plot.lines[0].set(linewidth=4, alpha=0.35)  # The reference stays visible beneath a curve that matches it.
    left.legend(fontsize="small")
    return figure
