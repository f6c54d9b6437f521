"""What all figures share: the canvas, colour scales, and writing."""

import io
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError, require_choice

#: One array, or several by their titles.
Panels: TypeAlias = ArrayLike | Mapping[str, ArrayLike]

DPI = 130
COLOUR_MAPS = {"seismic": "gray", "diverging": "berlin", "sequential": "viridis"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
LINE_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


class _Canvas(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show the figure without pyplot."""
        return png(self)


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """An empty figure; sizes are in inches."""
    figure = _Canvas(figsize=(width, height), dpi=DPI, layout="constrained")
    if title:
        figure.suptitle(literal(title))
    return figure


def literal(text: str) -> str:
    """`text` such that Matplotlib prints it as it is, where dollar signs would start mathematics."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def named(panels: Panels) -> dict[str, Array]:
    """`panels` as arrays by title."""
    arrays = {str(k): np.asarray(v) for k, v in (panels if isinstance(panels, Mapping) else {"": panels}).items()}
    if not arrays:
        raise InputError("There is nothing to draw: give at least one array.")
    return arrays


def colour_scale(arrays: Iterable[Array], style: str, clip: float) -> dict[str, Any]:
    """Arguments of `imshow` for one scale over all `arrays`. Signed styles saturate at the `clip` percentile."""
    require_choice("style", style, COLOUR_MAPS)
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    values = values if values.size else np.zeros(1)
    if style == "sequential":
        low, high = values.min(), values.max()
    else:
        high = np.percentile(np.abs(values), clip) or np.abs(values).max() or 1.0
        low = -high
    return {"cmap": COLOUR_MAPS[style], "vmin": float(low), "vmax": float(high)}


def draw_section(axes: Axes, values: Array, across: Array, down: Array, **scale: Any) -> AxesImage:
    """Draw `values` (across, down), each sample centred on its evenly spaced coordinates."""
    (left, right), (top, bottom) = _edges(across), _edges(down)
    axes.ticklabel_format(useOffset=False, style="plain")
    return axes.imshow(values.T, extent=(left, right, bottom, top), aspect="auto", **scale)


def _edges(centres: Array) -> tuple[float, float]:
    half = (centres[-1] - centres[0]) / (2 * len(centres) - 2) if len(centres) > 1 else 0.5
    return float(centres[0] - half), float(centres[-1] + half)


def png(figure: Figure) -> bytes:
    """The figure as a PNG."""
    buffer = io.BytesIO()
    _render(figure, buffer, format="png")
    return buffer.getvalue()


def save(figure: Figure, path: str | Path) -> None:
    """Write the figure in the format of the path's extension."""
    _render(figure, path)


def _render(figure: Figure, target: Any, **options: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")  # A file name in another script.
        figure.savefig(target, **options)
