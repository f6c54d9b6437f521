"""The gain of Q compensation against time and frequency."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qdevito.arrays import Array
from qdevito.plot.canvas import COLOUR_MAPS, new_figure


def gain_map(times: Array, frequencies: Array, decibels: Array) -> Figure:
    """Draw `decibels` (times, frequencies) as filled contours, with the `times` (s) running down as in a record."""
    figure = new_figure(6.5, 4.8)
    plot = figure.add_subplot()
    levels = MaxNLocator(12).tick_values(min(0.0, float(decibels.min())), max(1.0, float(decibels.max())))
    drawn = plot.contourf(frequencies, times, decibels, levels, cmap=COLOUR_MAPS["sequential"])
    plot.set(xlabel="Frequency (Hz)", ylabel="Time (s)", ylim=(times[-1], times[0]))
    figure.colorbar(drawn, ax=plot, label="Gain (dB)")
    return figure
