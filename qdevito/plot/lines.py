"""Curves: spectra, convergence, and any others."""

from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import require_choice
from qdevito.plot.canvas import LINE_COLOURS, Panels, literal, named, new_figure

# Spectra are drawn out to where they fall this far (dB) below their peak.
_RANGE = 40


class Chart(NamedTuple):
    """One plot of `lines` and of `points`, each a pair (x, y) by its name; `log` holds "x", "y" or both."""

    xlabel: str
    ylabel: str
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]]
    points: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None
    log: str = ""
    title: str = ""


def charts(*plots: Chart, title: str = "") -> Figure:
    """Draw charts side by side, three to a row."""
    columns = min(len(plots), 3) if len(plots) != 4 else 2
    rows = -(-len(plots) // columns)
    figure = new_figure(1.5 + 4.5 * columns, 3.8 * rows, title)
    for number, chart in enumerate(plots, start=1):
        draw_chart(figure.add_subplot(rows, columns, number), chart)
    return figure


def spectra(panels: Panels, step: float, *, domain: str = "depth", title: str = "") -> Figure:
    """Draw mean amplitude spectra along the last axis, in dB against the largest of all.

    `step` is the sampling: in metres where `domain` is "depth", and in seconds where it is "time".
    """
    figure = new_figure(6.5, 3.8, title)
    draw_spectra(figure.add_subplot(), named(panels), step, domain)
    return figure


def convergence(objectives: Panels, *, title: str = "") -> Figure:
    """Draw one history of the objective, or several by name, against the iteration; the first value is the start."""
    histories = named(objectives)
    every = np.concatenate(list(histories.values()))
    log = "y" if 0 < 10 * every.min() < every.max() else ""
    lines = {name: (np.arange(len(values)), values) for name, values in histories.items()}
    figure = charts(Chart("Iteration", "Objective", lines, log=log), title=title)
    figure.axes[0].xaxis.set_major_locator(MaxNLocator(integer=True))
    for line in figure.axes[0].lines:
        line.set(marker="o", markersize=3)
    return figure


def draw_chart(plot: Axes, chart: Chart) -> None:
    """Draw `chart` into `plot`."""
    for colour, (name, (x, y)) in zip(cycle(LINE_COLOURS), chart.lines.items()):
        plot.plot(x, y, color=colour, linewidth=1.5, label=literal(name))
    for colour, (name, (x, y)) in zip(cycle(LINE_COLOURS[1:]), (chart.points or {}).items()):
        plot.plot(x, y, "o", color=colour, markersize=4, label=literal(name))
    plot.set(xlabel=literal(chart.xlabel), ylabel=literal(chart.ylabel))
    plot.set(xscale="log" if "x" in chart.log else "linear", yscale="log" if "y" in chart.log else "linear")
    plot.set_title(literal(chart.title), fontsize="medium")
    plot.grid(alpha=0.3)
    if plot.get_legend_handles_labels()[0]:
        plot.legend(fontsize="small")


def draw_spectra(plot: Axes, arrays: Mapping[str, Array], step: float, domain: str) -> None:
    """Draw the spectra of `arrays` into `plot`."""
    require_choice("domain", domain, ("depth", "time"))
    unit, xlabel = (1000, "Vertical wavenumber (cycles/km)") if domain == "depth" else (1, "Frequency (Hz)")
    size = 4 * max(values.shape[-1] for values in arrays.values())
    x = unit * np.fft.rfftfreq(size, step)
    powers = {name: _mean_power(values, size) for name, values in arrays.items()}
    peak = max(power.max() for power in powers.values()) or 1.0
    levels = {name: 10 * np.log10(np.maximum(power / peak, 1e-20)) for name, power in powers.items()}
    draw_chart(plot, Chart(xlabel, "Amplitude (dB)", {name: (x, level) for name, level in levels.items()}))
    visible = x[np.max(list(levels.values()), axis=0) > -_RANGE]
    plot.set(xlim=(0, min(x[-1], 1.1 * visible.max(initial=x[1]))), ylim=(-_RANGE, 3))


def _mean_power(values: Array, size: int) -> Array:
    rows = values.reshape(-1, values.shape[-1])
    rows = rows[:: 1 + len(rows) // 4000].astype(np.float64)  # A sample of a large volume has the same spectrum.
    ramp = np.minimum(1, 10 * np.linspace(0, 1, rows.shape[1] + 2)[1:-1])
    taper = np.sin(np.pi / 2 * ramp * ramp[::-1]) ** 2
    return np.asarray(np.mean(np.abs(np.fft.rfft(rows * taper, size)) ** 2, axis=0))
