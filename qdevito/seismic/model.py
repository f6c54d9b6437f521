"""The earth model."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qdevito.arrays import Array
from qdevito.errors import ArrayError, InputError, warn
from qdevito.seismic.foreign import refuse_devito
from qdevito.seismic.grid import POSITION_TOLERANCE, Grid
from qdevito.seismic.labels import on_axes
from qdevito.seismic.survey import Survey
from qdevito.seismic.unlabelling import arrange_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

#: The density (kg/m³) of a model that gives none.
WATER_DENSITY = 1000.0
#: No rock in the Earth carries a faster wave (m/s).
FASTEST_IN_EARTH = 14_000.0


class Model:
    """Velocity, Q and density on a grid. Each is an array, (x, z) or (x, y, z), or one number for the whole grid.

    An xarray array is put in that order and direction by its labels, and converted from its `units`. Its coordinates
    give the spacing and origin where these are left out, and draw a warning where they differ.

    Args:
        velocity: Phase velocity (m/s) at `reference_frequency`.
        spacing: Grid step (m), one number or one for each axis. A negative step, with an `origin`, says that the
            arrays run backwards along that axis.
        q: Quality factor at `reference_frequency`. None, or infinity, is lossless.
        density: Density (kg/m³). None is a uniform 1000.
        shape: Points per axis, where no array states it.
        origin: Position (m) of the first grid point; zero by default.
        reference_frequency: In Hz. None is the peak frequency of the survey's wavelet.
        parameters: Those of your own equation, by name.
    """

    def __init__(
        self,
        velocity: ArrayLike,
        spacing: float | Sequence[float] | None = None,
        *,
        q: ArrayLike | None = None,
        density: ArrayLike | None = None,
        shape: Sequence[int] | None = None,
        origin: Sequence[float] | None = None,
        reference_frequency: float | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        refuse_devito(model=velocity)
        given = {"velocity": velocity, "q": q, "density": density}
        named = {name: values for name, values in given.items() if values is not None}
        extra = {f"parameters.{name}": values for name, values in (parameters or {}).items()}
        plain, spacing, origin = arrange_all(named | extra, spacing, origin)
        own = {name: _real(name, plain[f"parameters.{name}"]) for name in parameters or {}}
        arrays = {name: _real(name, plain[name]) for name in named}
        shape = _common_shape(own | arrays, shape)
        steps = np.full(len(shape), spacing) if np.ndim(spacing) == 0 else np.asarray(spacing)
        start = np.zeros(len(shape)) if origin is None else origin
        self.grid = Grid(shape, tuple(map(float, steps)), tuple(map(float, start)))
        _check_values(arrays, own)
        if reference_frequency is not None:
            _check_reference_frequency(reference_frequency)

        self.velocity: Array = np.broadcast_to(arrays["velocity"], shape)
        self.q: Array | None = None if q is None else np.broadcast_to(arrays["q"], shape)
        self.density: Array | None = None if density is None else np.broadcast_to(arrays["density"], shape)
        self.parameters: dict[str, Array] = {name: np.broadcast_to(values, shape) for name, values in own.items()}
        self.reference_frequency = reference_frequency

    @property
    def lossy(self) -> bool:
        """Whether any cell has a finite Q."""
        return self.q is not None and bool(np.isfinite(self.q).any())

    @property
    def inverse_q(self) -> Array:
        """1/Q in every cell; zero where lossless."""
        return np.broadcast_to(0.0, self.grid.shape) if self.q is None else 1 / self.q

    def replace(self, **changes: Any) -> "Model":
        """A copy with some arguments of the constructor changed; `replace(q=None)` is the same model without loss."""
        current: dict[str, Any] = {
            "velocity": self.velocity,
            "spacing": self.grid.spacing,
            "q": self.q,
            "density": self.density,
            "shape": self.grid.shape,
            "origin": self.grid.origin,
            "reference_frequency": self.reference_frequency,
            "parameters": self.parameters,
        }
        return Model(**(current | changes))

    def extended_to(self, survey: Survey) -> "Model":
        """This model, padded with its edge values by as many cells as it takes to hold every station of `survey`.

        Raises:
            InputError: If that would more than treble an axis, which points to a wrong unit or origin.
        """
        grid, points = self.grid, np.concatenate([survey.sources, *survey.receivers])
        if points.shape[1] != grid.ndim:
            survey.require_inside(grid)
        cells, shape = grid.to_cells(points), np.array(grid.shape)
        beyond = np.array([-cells.min(axis=0), cells.max(axis=0) - (shape - 1)])
        widths = np.ceil(beyond - POSITION_TOLERANCE - 1e-6).clip(0).astype(int).T
        if (widths.sum(axis=1) > 2 * shape).any():
            try:
                survey.require_inside(grid)
            except InputError as error:
                raise InputError(f"The model would have to more than treble in size, since the {error}") from None

        def padded(values: Array | None) -> Array | None:
            if values is None or not any(values.strides):
                return None if values is None else np.asarray(values.flat[0])
            return np.pad(values, widths, mode="edge")

        return self.replace(
            **{name: padded(getattr(self, name)) for name in ("velocity", "q", "density")},
            parameters={name: padded(values) for name, values in self.parameters.items()},
            shape=shape + widths.sum(axis=1),
            origin=np.array(grid.origin) - widths[:, 0] * grid.spacing,
        )

    def plot(
        self, survey: Survey | None = None, *, title: str = "", through: Sequence[float] | None = None
    ) -> "Figure":
        """The velocity beneath the stations of `survey`, 1/Q if lossy, and whichever other properties vary.

        In 3D it draws three slices `through` a point (m), by default the centre.
        """
        from qdevito import plot

        properties = {"Velocity (m/s)": self.velocity} | ({"1/Q": self.inverse_q} if self.lossy else {})
        others = {"Density (kg/m³)": self.density} | self.parameters
        properties |= {name: values for name, values in others.items() if values is not None and np.ptp(values)}
        sources = receivers = None
        if survey is not None:
            sources, receivers = survey.sources, np.concatenate(survey.receivers[:: 1 + len(survey) // 200])
            if sources.shape[1] != self.grid.ndim:
                raise InputError(f"The survey is {sources.shape[1]}D and the model {self.grid.ndim}D: draw it alone.")
        axes = self.grid.axes
        return plot.model(properties, axes, title=title, sources=sources, receivers=receivers, through=through)

    def to_xarray(self) -> "Dataset":
        """Each property that the model has, with its unit and the coordinates x, [y,] z in metres.

        A parameter of your own that shares a coordinate's name, such as `y`, becomes `parameter_y`.
        """
        import xarray

        own = {f"parameter_{name}" if name in ("x", "y", "z") else name: v for name, v in self.parameters.items()}
        arrays = own | {"velocity": self.velocity, "q": self.q, "density": self.density}
        units = {"velocity": "m/s", "density": "kg/m3"}
        variables = {
            name: on_axes(np.array(values), self.grid.axes, name, units.get(name, ""))
            for name, values in arrays.items()
            if values is not None
        }
        frequency = self.reference_frequency
        return xarray.Dataset(variables, attrs={} if frequency is None else {"reference_frequency": frequency})


def _real(name: str, values: ArrayLike) -> Array:
    """A private floating-point copy; float32 stays float32."""
    if np.ma.is_masked(values):
        raise ArrayError(name, f"has {np.count_nonzero(np.ma.getmask(values))} masked cells: fill them in.")
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise ArrayError(name, f"holds values of type {array.dtype}: give real numbers.")
    dtype = np.float32 if array.dtype == np.float32 else np.float64
    if array.size and not any(array.strides):
        return np.broadcast_to(dtype(array.flat[0]), array.shape)
    return np.array(array, dtype, order="C")


def _common_shape(arrays: Mapping[str, Array], shape: Sequence[int] | None) -> tuple[int, ...]:
    shapes = {name: array.shape for name, array in arrays.items() if array.ndim}
    if shape is not None:
        shapes["shape"] = tuple(map(int, shape))
    if not shapes:
        raise InputError("The model holds only numbers, so its size is unknown: give shape = [nx, nz].")
    if len(set(shapes.values())) > 1:
        listing = ", ".join(f"{name} is {size}" for name, size in shapes.items())
        raise InputError(f"The model's arrays differ in shape: {listing}. Give all on one grid, with z last.")
    return next(iter(shapes.values()))


def _require(name: str, values: Array, valid: Array, cure: str) -> None:
    if not valid.all():
        index = tuple(map(int, np.unravel_index(np.argmin(valid), valid.shape)))
        place = f" at index {index} ({np.count_nonzero(~valid)} such cells)" if index else ""
        raise ArrayError(name, f"is {values[index]:g}{place}: {cure}")


def _check_values(arrays: Mapping[str, Array], own: Mapping[str, Array]) -> None:
    for name, values in own.items():
        _require(name, values, np.isfinite(values), "it must be finite.")
    for name, unit, mistaken, below in (("velocity", "m/s", "km/s", 20), ("density", "kg/m³", "g/cm³", 25)):
        if name in arrays:
            values = arrays[name]
            _require(name, values, np.isfinite(values) & (values > 0), f"it must be positive and finite, in {unit}.")
            if values.max() < below:
                problem = f"is at most {values.max():g}, which looks like {mistaken}: multiply by 1000 to get {unit}."
                raise ArrayError(name, problem, wrong_unit=True)
    if (fastest := arrays["velocity"].max()) > FASTEST_IN_EARTH:
        warn(f"velocity reaches {fastest:g} m/s, which no rock does. If it is in ft/s, multiply by 0.3048.")
    if "q" in arrays:
        q = arrays["q"]
        _require("q", q, q > 0, "Q must be positive; use inf where there is no loss.")
        if q.max() < 1:
            raise ArrayError("q", f"is at most {q.max():g}, which looks like 1/Q: give Q itself.", wrong_unit=True)


def _check_reference_frequency(frequency: float) -> None:
    if not 0 < frequency < np.inf:
        raise InputError(f"reference_frequency = {frequency:g}: give a positive frequency in Hz.")
    if frequency < 0.1:
        raise InputError(f"reference_frequency = {frequency:g} looks like kHz: multiply by 1000 to get Hz.")
