"""Gathers and acquisition geometry."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.plot.canvas import LINE_COLOURS, Panels, colour_scale, draw_section, literal, named, new_figure

# Beyond this, markers hide one another and only slow the drawing.
_MOST_MARKERS = 20_000
_STATIONS: dict[str, dict[str, Any]] = {
    "Receivers": {"marker": "v", "s": 12, "color": "#56B4E9", "linewidths": 0},
    "Sources": {"marker": "*", "s": 90, "color": "#D55E00", "edgecolors": "white", "linewidths": 0.4},
}


def gathers(
    panels: Panels,
    samples: ArrayLike,
    positions: ArrayLike | None = None,
    *,
    title: str = "",
    xlabel: str = "Position (m)",
    ylabel: str = "Time (s)",
    clip: float = 98.0,
    picks: Mapping[str, ArrayLike] | None = None,
) -> Figure:
    """Draw one gather, or several by title, side by side on one shared scale.

    Args:
        panels: Arrays (traces, samples): shots in time, or angle and offset gathers in depth.
        samples: The time (s) or depth (m) of each sample.
        positions: The coordinate of each trace. Where it is absent or unevenly spaced, traces are counted from 1.
        title: Of the figure.
        xlabel: Names `positions`.
        ylabel: Names `samples`.
        clip: The percentile of magnitude at which the grey scale saturates.
        picks: Curves to lay over every panel, by name: one time or depth for each trace, NaN where there is none.
    """
    arrays, down = named(panels), np.asarray(samples)
    scale = colour_scale(arrays.values(), "seismic", clip)
    figure = new_figure(min(16, 2.5 + 4 * len(arrays)), 5.5, title)
    plots = figure.subplots(1, len(arrays), sharey=True, squeeze=False)[0]
    for plot, (name, traces) in zip(plots, arrays.items(), strict=True):
        if traces.shape[1:] != down.shape:
            raise InputError(f"Cannot draw a gather of shape {traces.shape}: it must be (traces, {down.size}).")
        even = positions is not None and _evenly_spaced(np.asarray(positions), len(traces))
        across = np.asarray(positions) if even else np.arange(1, len(traces) + 1)
        drawn = draw_section(plot, traces, across, down, **scale)
        plot.set_xlabel(literal(xlabel) if even else "Trace")
        plot.set_title(literal(name), fontsize="medium")
        plot.locator_params(axis="x", nbins=5)
        for colour, (label, curve) in zip(cycle(LINE_COLOURS[1:]), (picks or {}).items()):
            plot.plot(across, curve, ".", color=colour, markersize=4, label=literal(label), scaley=False)
    plots[0].set_ylabel(literal(ylabel))
    if picks:
        plots[0].legend(loc="lower left")
    figure.colorbar(drawn, ax=list(plots), label="Amplitude", aspect=30, pad=0.02)
    return figure


def geometry(sources: ArrayLike, receivers: ArrayLike, *, title: str = "") -> Figure:
    """Draw `sources` and `receivers` (m, one to a row): a section in 2D; a map and a section in 3D."""
    views = {(0, 1): "y (m)", (0, 2): "Depth (m)"} if np.shape(sources)[1] == 3 else {(0, 1): "Depth (m)"}
    figure = new_figure(12 if len(views) > 1 else 9, 4.5, title)
    for plot, (columns, label) in zip(figure.subplots(1, len(views), squeeze=False)[0], views.items(), strict=True):
        draw_stations(plot, sources, receivers, columns, legend=columns == (0, 1))
        plot.set(xlabel="x (m)", ylabel=label)
        plot.ticklabel_format(useOffset=False, style="plain")
        plot.locator_params(axis="x", nbins=5)
        if label == "y (m)":
            plot.set_aspect("equal", adjustable="datalim")
        else:
            plot.invert_yaxis()
    return figure


def draw_stations(
    plot: Axes, sources: ArrayLike | None, receivers: ArrayLike | None, columns: tuple[int, int], *, legend: bool
) -> None:
    """Mark the stations by two `columns` of their coordinates."""
    for (name, style), stations in zip(_STATIONS.items(), (receivers, sources), strict=True):
        if stations is not None:
            points = np.unique(np.asarray(stations)[:, columns], axis=0)
            plot.scatter(*points[:: 1 + len(points) // _MOST_MARKERS].T, label=name, clip_on=False, zorder=3, **style)
    if legend and (sources is not None or receivers is not None):
        plot.legend(loc="lower right", fontsize="small")


def _evenly_spaced(positions: Array, count: int) -> bool:
    if positions.shape != (count,) or count < 2:
        return False
    step = abs(positions[-1] - positions[0]) / (count - 1)
    return bool(np.abs(positions - np.linspace(positions[0], positions[-1], count)).max() < step / 2)
