"""Images and models: a section in 2D, three slices in 3D."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.plot.canvas import Panels, colour_scale, draw_section, literal, named, new_figure
from qdevito.plot.traces import draw_stations

_LABELS = {2: ("x (m)", "Depth (m)"), 3: ("x (m)", "y (m)", "Depth (m)")}


class View(NamedTuple):
    """A plane of a grid: the index that will `cut` it out, and the grid's axes that run `across` and `down` in it."""

    cut: tuple[int | slice, ...]
    across: int
    down: int
    caption: str


def images(
    panels: Panels,
    axes: Sequence[Array],
    *,
    title: str = "",
    label: str = "Amplitude",
    style: str = "seismic",
    clip: float = 99.5,
    through: Sequence[float] | None = None,
) -> Figure:
    """Draw one image, or several by title, on one shared colour scale.

    Args:
        panels: Arrays (x, z) or (x, y, z).
        axes: The coordinates (m) along each axis, such as `image.grid.axes`.
        title: Of the figure.
        label: Of the colour bar.
        style: "seismic" (grey) or "diverging", both centred on zero, or "sequential".
        clip: The percentile of magnitude at which the centred styles saturate.
        through: In 3D, the point (m) at which the three slices meet; by default, the centre of the strongest level.
    """
    arrays = on_grid(panels, axes)
    views = _views(axes, through, next(iter(arrays.values())))
    scale = colour_scale((values[view.cut] for values in arrays.values() for view in views), style, clip)
    figure, rows = _layout(len(arrays), views, axes, title)
    for row, (name, values) in zip(rows, arrays.items(), strict=True):
        for plot, view in zip(row, views, strict=True):
            drawn = draw_view(plot, name, values, axes, view, scale)
    figure.colorbar(drawn, ax=figure.axes, label=literal(label), aspect=30, shrink=0.9)
    return figure


def model(
    properties: Panels,
    axes: Sequence[Array],
    *,
    title: str = "",
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    through: Sequence[float] | None = None,
) -> Figure:
    """Draw properties, such as {"Velocity (m/s)": v, "1/Q": 1 / q}, each on its own scale.

    `sources` and `receivers` (m, one to a row) are laid over the first. The other arguments are those of `images`.
    """
    arrays = on_grid(properties, axes)
    views = _views(axes, through, None)
    figure, rows = _layout(len(arrays), views, axes, title)
    for number, (row, (name, values)) in enumerate(zip(rows, arrays.items(), strict=True)):
        scale = colour_scale((values[view.cut] for view in views), "sequential", 100)
        scale["cmap"] = ("viridis", "magma", "cividis")[number % 3]
        for plot, view in zip(row, views, strict=True):
            drawn = draw_view(plot, "", values, axes, view, scale)
            if number == 0:
                draw_stations(plot, sources, receivers, (view.across, view.down), legend=view is views[0])
        figure.colorbar(drawn, ax=list(row), label=literal(name), aspect=15, pad=0.02)
    return figure


def on_grid(panels: Panels, axes: Sequence[Array]) -> dict[str, Array]:
    """`panels` by title, each checked against the grid."""
    arrays, shape = named(panels), tuple(map(len, axes))
    for name, values in arrays.items():
        if values.shape != shape or len(shape) not in _LABELS:
            raise InputError(f"Cannot draw {name or 'the array'} of shape {values.shape} on axes of lengths {shape}.")
    return arrays


def draw_view(plot: Axes, name: str, values: Array, axes: Sequence[Array], view: View, scale: dict[str, Any]) -> Any:
    """Draw one plane of `values`, with its title and axes in metres."""
    drawn = draw_section(plot, values[view.cut], axes[view.across], axes[view.down], **scale)
    labels = _LABELS[len(axes)]
    plot.set(xlabel=labels[view.across], ylabel=labels[view.down])
    plot.set_title(literal(", ".join(filter(None, (name, view.caption)))), fontsize="medium")
    plot.locator_params(axis="x", nbins=5)
    if view.down != len(axes) - 1:
        plot.invert_yaxis()  # A map has north up.
    return drawn


def _views(axes: Sequence[Array], through: Sequence[float] | None, image: Array | None) -> list[View]:
    whole = slice(None)
    if through is not None and (len(through), len(axes)) != (3, 3):
        raise InputError(f"through = {through}: it takes a point [x, y, z], and applies to 3D grids only.")
    if len(axes) == 2:
        return [View((whole, whole), 0, 1, "")]
    i, j, k = (len(axis) // 2 for axis in axes)
    if through is not None:
        i, j, k = (int(np.abs(axis - position).argmin()) for axis, position in zip(axes, through, strict=True))
    elif image is not None:
        # Between reflectors a depth slice is blank, and near the surface it shows only the acquisition.
        top = len(axes[2]) // 4
        k = top + int(np.nansum(np.abs(image[i, :, top:]), axis=0).argmax())
    return [
        View((whole, j, whole), 0, 2, f"y = {axes[1][j]:.10g} m"),
        View((i, whole, whole), 1, 2, f"x = {axes[0][i]:.10g} m"),
        View((whole, whole, k), 0, 1, f"depth {axes[2][k]:.10g} m"),
    ]


def _layout(count: int, views: list[View], axes: Sequence[Array], title: str) -> tuple[Figure, Array]:
    """A figure with a row of plots for each of `count` arrays; narrow sections stand side by side."""
    if len(views) > 1:
        figure = new_figure(14, 3.4 * count + 0.4, title)
        return figure, figure.subplots(count, len(views), squeeze=False)
    aspect = float(np.clip(np.ptp(axes[1]) / np.ptp(axes[0]), 0.25, 1.5))
    columns = min(count, 3) if aspect > 0.55 else 1
    rows, width = -(-count // columns), 4.5 if columns > 1 or aspect > 1 else 8
    figure = new_figure((width + 0.8) * columns + 1.2, (width * aspect + 0.8) * rows + 0.4, title)
    return figure, np.array([[figure.add_subplot(rows, columns, n + 1)] for n in range(count)])
