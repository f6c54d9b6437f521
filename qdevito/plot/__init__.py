"""Figures from plain arrays. Each function returns a Matplotlib figure, and none touches pyplot's global state."""

from qdevito.plot.canvas import png, save
from qdevito.plot.comparisons import comparison
from qdevito.plot.grids import images, model
from qdevito.plot.lines import Chart, charts, convergence, spectra
from qdevito.plot.traces import gathers, geometry

__all__ = [
    "Chart",
    "charts",
    "comparison",
    "convergence",
    "gathers",
    "geometry",
    "images",
    "model",
    "png",
    "save",
    "spectra",
]
