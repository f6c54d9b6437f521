"""Image gathers in subsurface offset and in reflection angle (Sava and Fomel 2003)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.imaging.engine import Engine, EngineOptions, Scope, compensated, require_signal, warn_unless_compensated
from qdevito.imaging.engines import open_engine
from qdevito.imaging.source_wavelet import plan_imaging
from qdevito.options import from_keywords
from qdevito.parallel import Key, Resources
from qdevito.processing.tapers import ramp
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Grid, Model, Mute, Survey
from qdevito.seismic.foreign import refuse_devito
from qdevito.seismic.image import Setting
from qdevito.seismic.labels import on_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray


class SlantStack:
    """The linear map from half-offsets of up to `offset_cells` to reflection `angles` (degrees), on `grid`.

    With `weights`, one for each angle, the result is the one weighted sum of the angles.
    """

    def __init__(self, grid: Grid, offset_cells: int, angles: Array, weights: Array | None = None) -> None:
        if angles.ndim != 1 or not len(angles) or not np.abs(angles).max() < 80:
            raise InputError(f"angles = {angles.tolist()}: give a list of angles between −80 and 80 degrees.")
        shifts = (
            np.outer(np.tan(np.radians(angles)), np.arange(-offset_cells, offset_cells + 1))
            * grid.spacing[0]
            / grid.spacing[-1]
        )
        self._depth = grid.shape[-1]
        self._size = fft.next_fast_len(self._depth + int(np.abs(shifts).max()) + 8, real=True)
        taper = ramp(np.abs(np.arange(-offset_cells, offset_cells + 1)), offset_cells + 1, (offset_cells + 1) / 2)
        self._kernel = taper * np.exp(2j * np.pi * np.fft.rfftfreq(self._size)[:, None, None] * shifts)
        if weights is not None:
            self._kernel = weights[None] @ self._kernel

    def forward(self, gathers: Array) -> Array:
        """Angle gathers (angles, …, z) from offset `gathers` (offsets, …, z)."""
        return self._apply(self._kernel, gathers)

    def adjoint(self, gathers: Array) -> Array:
        """The transpose of `forward`, which is not its inverse."""
        return self._apply(self._kernel.conj().swapaxes(1, 2), gathers)

    def _apply(self, kernel: Array, gathers: Array) -> Array:
        result = np.empty((kernel.shape[1], *gathers.shape[1:]))
        traces, out = (array.reshape(len(array), -1, self._depth) for array in (gathers, result))
        for start in range(0, traces.shape[1], 256):  # In pieces, as 3D gathers are large.
            spectra = np.ascontiguousarray(fft.rfft(traces[:, start : start + 256], self._size).transpose(2, 0, 1))
            out[:, start : start + 256] = fft.irfft((kernel @ spectra).transpose(1, 2, 0), self._size)[
                ..., : self._depth
            ]
        return result


@dataclass(frozen=True, eq=False)
class ImageGathers:
    """`values` (n, x, [y,] z) on `grid`, at the n inline half-offsets (m) or reflection angles (degrees) in `axis`.

    A positive offset or angle has the source at a lower x than the receiver.
    """

    values: Array
    grid: Grid
    axis: Array
    kind: Literal["offset", "angle"]
    settings: Mapping[str, Setting] = field(default_factory=dict)

    def to_angles(self, angles: ArrayLike = range(-40, 41, 2)) -> "ImageGathers":
        """Angle gathers at `angles` (degrees). In 3D they hold where the crossline dip is small."""
        if self.kind != "offset":
            raise InputError("These are angle gathers already: call to_angles on the offset gathers.")
        axis = np.asarray(angles, float)
        values = SlantStack(self.grid, len(self.axis) // 2, axis).forward(self.values)
        return replace(self, values=values.astype(self.values.dtype), axis=axis, kind="angle")

    def plot(self, positions: ArrayLike | None = None) -> "Figure":
        """The gathers nearest to `positions` (m), each x or [x, y]; by default, five along the middle line."""
        from qdevito import plot

        grid, lateral = self.grid, self.grid.ndim - 1
        if positions is None:
            middle = [axis.mean() for axis in grid.axes[1:-1]]
            positions = [[x, *middle] for x in np.linspace(grid.axes[0][0], grid.axes[0][-1], 7)[1:-1]]
        columns = np.asarray(positions, float).reshape(-1, lateral)
        points = np.column_stack([columns, np.full(len(columns), grid.origin[-1])])
        grid.require_inside("positions", points)
        panels = {}
        for cell in np.rint(grid.to_cells(points)[:, :-1]).astype(int):
            place = ", ".join(f"{name} = {axis[i]:.7g} m" for name, axis, i in zip("xy", grid.axes, cell, strict=False))
            panels[place] = self.values[(slice(None), *cell)]
        label = "Half-offset (m)" if self.kind == "offset" else "Angle (°)"
        title = f"{self.kind.capitalize()} gathers"
        return plot.gathers(panels, grid.axes[-1], self.axis, title=title, xlabel=label, ylabel="Depth (m)", clip=99.8)

    def to_xarray(self) -> "DataArray":
        """The values with their coordinates: `offset` (m) or `angle` (degrees), and x, [y,] z in metres."""
        import xarray

        axis = xarray.Variable(self.kind, self.axis, {"units": "m" if self.kind == "offset" else "degrees"})
        return xarray.concat([on_axes(image, self.grid.axes, "image") for image in self.values], axis)


def offset_gathers(
    data: Data,
    model: Model,
    *,
    max_offset: float | None = None,
    method: str = "one-way",
    equation: Any = None,
    compensate: bool | None = None,
    mute: Mute | None = None,
    receiver_weights: str | None = None,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
    max_gain: float | None = None,
    gain_limit: str | None = None,
) -> ImageGathers:
    """Migrate to subsurface half-offsets of up to `max_offset` (m; by default 1.5 wavelengths).

    `method` is "one-way" or "rtm"; the other arguments are those of `migrate`.
    """
    refuse_devito(model=model)
    warn_unless_compensated(model, compensate, max_gain=max_gain, gain_limit=gain_limit)
    model = compensated(model, compensate)
    given = {"method": method, "equation": equation, "mute": mute, "free_surface": free_surface, "numerics": numerics}
    given |= {"gain_limit": gain_limit, "receiver_weights": receiver_weights, "resources": resources}

    def plan(data: Data, keywords: Mapping[str, Any]) -> tuple[Engine, int]:
        offset_cells = max_offset_cells(model, data.survey, max_offset)
        shared = {key: value for key, value in keywords.items() if key != "gain_limit"}
        imaging = from_keywords(EngineOptions, shared, "offset_gathers").imaging(data)
        return open_engine(imaging, model, Scope(), resources, max_gain, keywords["gain_limit"]), offset_cells

    def first_keys(planned: tuple[Engine, int]) -> list[Key]:
        engine, offset_cells = planned
        return [engine.image_key(model, offset_cells)]

    engine, offset_cells = plan_imaging("gathers", data, model, given, plan, first_keys)
    values = require_signal(engine.image(model, offset_cells).astype(np.float32))
    return ImageGathers(
        values,
        model.grid,
        model.grid.spacing[0] * np.arange(-offset_cells, offset_cells + 1),
        "offset",
        engine.settings,
    )


def wavelength(model: Model, survey: Survey) -> float:
    """In metres, at the wavelet's peak frequency and the model's harmonic mean velocity."""
    return float(1 / np.mean(1 / model.velocity, dtype=np.float64) / survey.wavelet.peak_frequency)


def max_offset_cells(model: Model, survey: Survey, max_offset: float | None) -> int:
    """The largest subsurface half-offset in cells."""
    step, most = model.grid.spacing[0], (model.grid.shape[0] - 1) // 2
    if max_offset is None:
        return max(1, min(most // 2, round(1.5 * wavelength(model, survey) / step)))
    if not step <= max_offset <= most * step:
        raise InputError(
            f"max_offset = {max_offset:g} m: give from one cell, {step:g} m, to half the model, {most * step:g} m."
        )
    return round(max_offset / step)
