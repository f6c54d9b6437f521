"""The gain of Q compensation against time and frequency."""

from matplotlib.figure import Figure

from qdevito.arrays import Array
from qdevito.plot.canvas import COLOUR_MAPS, new_figure


def gain_map(times: Array, frequencies: Array, decibels: Array) -> Figure:
    """Draw `decibels` (times, frequencies), with the `times` (s) running down as in a record."""
    figure = new_figure(6.5, 4.8)
    plot = figure.add_subplot()
    drawn = plot.pcolormesh(frequencies, times, decibels, shading="gouraud", cmap=COLOUR_MAPS["sequential"])
    plot.set(xlabel="Frequency (Hz)", ylabel="Time (s)", ylim=(times[-1], times[0]))
    figure.colorbar(drawn, ax=plot, label="Gain (dB)")
    return figure
