"""Q against depth, with the measurements behind it."""

import numpy as np
from matplotlib.figure import Figure

from qdevito.arrays import Array
from qdevito.plot.canvas import LINE_COLOURS, new_figure


def trend(depths: Array, inverse_q: Array, low: Array, high: Array, t_star: Array) -> Figure:
    """Draw rows of depth (m), measured and fitted `t_star` (s), beside layers between `depths` and their error bars."""
    figure = new_figure(9, 5.5, "Q trend")
    left, right = figure.subplots(1, 2, sharey=True)
    left.plot(1000 * t_star[:, 1], t_star[:, 0], "o", color=LINE_COLOURS[1], markersize=4, label="Measured")
    left.plot(1000 * t_star[:, 2], t_star[:, 0], color=LINE_COLOURS[0], label="Fitted")
    left.set(xlabel="t* along the path (ms)", ylabel="Depth (m)")
    left.invert_yaxis()
    edges = np.repeat(depths, 2)[1:-1]
    right.fill_betweenx(edges, np.repeat(low, 2), np.repeat(high, 2), alpha=0.2, label="Error bars, with layering")
    right.plot(np.repeat(inverse_q, 2), edges, color=LINE_COLOURS[0], label="Estimate")
    right.axvline(0, color="black", linewidth=0.8)
    for value, depth in zip(inverse_q, (depths[1:] + depths[:-1]) / 2, strict=True):
        if value > 0:
            right.annotate(f"Q = {1 / value:.0f}", (value, depth), (5, 0), textcoords="offset points", va="center")
    right.set(xlabel="1/Q")
    right.locator_params(axis="x", nbins=6)
    for plot in (left, right):
        plot.grid(alpha=0.3)
        plot.legend(fontsize="small")
    return figure
