"""One picture of a trace file: its geometry above some of its gathers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qdevito.arrays import Array
from qdevito.io.segy.index import Index, group_shots, merge_sources
from qdevito.io.segy.review import review
from qdevito.plot.canvas import colour_scale, draw_section, new_figure
from qdevito.plot.traces import draw_stations

_MOST_SAMPLES = 2_000_000


def survey_overview(index: Index) -> Figure:
    """A map and a section of the stations, and the first, middle and last shots; a stack is drawn in file order."""
    if len(index.rows):
        index = review([index]).indexes[0]
        merge_sources(index.rows, index.precision, None)
    rows, shots = index.rows, group_shots(index.rows)
    figure = new_figure(12, 8, index.file.path.name)
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 2))[:, 0]
    for plot, (column, label) in zip(above.subplots(1, 2), ((1, "y (m)"), (2, "Depth (m)")), strict=True):
        draw_stations(plot, rows["source"], rows["receiver"], (0, column), legend=column == 1)
        plot.set(xlabel="x (m)", ylabel=label)
        plot.yaxis.set_inverted(column == 2)
        plot.ticklabel_format(useOffset=False, style="plain")
        plot.locator_params(axis="x", nbins=5)
    if len(shots) == len(rows):
        panels = {"Traces in file order": np.arange(len(index.file))}
    else:
        chosen = sorted({0, len(shots) // 2, len(shots) - 1})
        panels = {
            f"Shot {rows['shot'][shots[i][0]]} ({i + 1} of {len(shots)})": rows["trace"][shots[i]] for i in chosen
        }
    for plot, (title, traces) in zip(below.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        _draw_traces(plot, index, traces)
        plot.set(title=title, xlabel="Trace (each scaled to its peak)")
    return figure


def _draw_traces(plot: Axes, index: Index, traces: Array) -> None:
    step = 1 + len(traces) * index.file.samples // _MOST_SAMPLES
    samples = np.nan_to_num(index.file.read(traces[::step]), posinf=0, neginf=0)
    peaks = np.abs(samples).max(axis=1, keepdims=True)
    samples /= np.where(peaks > 0, peaks, 1)
    down, label = np.arange(index.file.samples), "Sample"
    if len(index.intervals) == 1 and len(index.rows):
        start = index.rows["start_time"][min(np.searchsorted(index.rows["trace"], traces[0]), len(index.rows) - 1)]
        down, label = start + index.intervals[0] * down, "Time (s)"
    draw_section(plot, samples, 1 + np.arange(0, len(traces), step), down, **colour_scale([samples], "seismic", 99))
    plot.set_ylabel(label)
