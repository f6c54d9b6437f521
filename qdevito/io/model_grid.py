"""Where each file of a model lies, and the grid to compute on.

A file that states its grid beyond doubt is resampled from there. One whose grid is a guess, as that of a SEG-Y file
from another program is, gives way to what the model states, with a warning that has both values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qdevito.errors import InputError
from qdevito.io.grid_reader import Reading, shape_error
from qdevito.seismic import Grid
from qdevito.seismic.axes import Axis
from qdevito.seismic.orientation import listed

_NO_SPACING = "Nothing states the model's grid step: give spacing = [dx, dz], in metres."


@dataclass(frozen=True)
class Stated:
    """What is known so far of the grid to compute on."""

    shape: Sequence[int] | None
    spacing: float | Sequence[float] | None
    origin: Sequence[float] | None

    def steps(self, ndim: int) -> list[float] | None:
        """The spacing along each axis."""
        if self.spacing is None:
            return None
        return [float(step) for step in (np.full(ndim, self.spacing) if np.ndim(self.spacing) == 0 else self.spacing)]  # type: ignore[union-attr]


@dataclass(frozen=True, eq=False)
class Located:
    """A file's `reading`, and the `grid` that it is taken to lie on."""

    reading: Reading
    grid: Grid


def locate(reading: Reading, wanted: Stated, first: Located | None) -> Located:
    """Where a file lies, given the `wanted` grid and the model's `first` file, if this is another."""
    file, shape, axes = reading.file, reading.array.values.shape, reading.array.axes
    steps, starts = wanted.steps(len(shape)), None if wanted.origin is None else list(map(float, wanted.origin))
    if wanted.shape is not None and len(wanted.shape) != len(shape):
        raise shape_error(file, shape, wanted.shape)
    # This refuses a stated spacing or origin of the wrong length or sign.
    Grid((2,) * len(shape), tuple(steps or [1.0] * len(shape)), tuple(starts or [0.0] * len(shape)))
    if first and first.grid.ndim == len(shape):
        axes = tuple(_like_first(axis, first, i, shape[i]) for i, axis in enumerate(axes))
        _compare_directions(reading, first)
    own_steps = _steps(reading, axes, wanted, steps, first)
    own_starts = _starts(reading, axes, own_steps, wanted, starts)
    try:
        return Located(reading, Grid(shape, tuple(own_steps), tuple(own_starts)))
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None


def computing_grid(first: Located | None, stated: Stated) -> Grid:
    """The `stated` grid, with what it leaves out taken from the `first` file."""
    if first is None and stated.shape is None:
        raise InputError("The model holds only numbers, so its size is unknown: give shape = [nx, nz].")
    size = tuple(map(int, first.grid.shape if first and stated.shape is None else np.ravel(stated.shape or ())))
    steps = stated.steps(len(size)) or (first.grid.spacing if first else None)
    if steps is None:
        raise InputError(_NO_SPACING)
    start = (first.grid.origin if first else np.zeros(len(size))) if stated.origin is None else stated.origin
    grid = Grid(size, tuple(steps), tuple(map(float, start)))
    if first is None or stated.shape is not None:
        return grid
    ends = np.array([axis[-1] for axis in first.grid.axes])
    return replace(grid, shape=tuple(int(cells + 1e-6) + 1 for cells in grid.to_cells(ends)))


def _like_first(axis: Axis, first: Located, i: int, count: int) -> Axis:
    """A guessed axis with the same headers as that of the first file lies wherever that one was taken to."""
    twin = first.reading.array.axes[i]
    if axis.doubt and twin.step is not None and axis.has_step(twin.step, count):
        axis = replace(axis, step=first.grid.spacing[i], doubt="")
    if axis.doubtful_start and twin.start is not None and axis.has_start(twin.start):
        axis = replace(axis, start=first.grid.origin[i], doubtful_start=False)
    return axis


def _compare_directions(reading: Reading, first: Located) -> None:
    """Warn if the first file was reversed along an axis, and nothing says which way this one runs."""
    stated = reading.file.spacing is not None and reading.file.origin is not None
    if stated or reading.array.turned or reading.file.vertical or any(axis.step for axis in reading.stored.axes):
        return
    if turned := first.reading.array.turned:
        finding = (
            f"it has no coordinates, and is taken as it is stored, but {first.reading.file.path} was reversed along "
            f"{' and '.join(turned)}. State this file's spacing and origin, with a negative step where it falls."
        )
        reading.warn([finding])


def _steps(
    reading: Reading, axes: Sequence[Axis], wanted: Stated, steps: list[float] | None, first: Located | None
) -> list[float]:
    shape, own = reading.array.values.shape, [None if axis.flaw else axis.step for axis in axes]
    flaws = [axis.flaw for axis in axes if axis.flaw]
    if steps is None:
        if None in own:
            raise InputError(f"{reading.file.path}: {flaws[0]}. Regrid it. {_NO_SPACING}" if flaws else _NO_SPACING)
        reading.warn(reading.doubts)
        return [step or 0.0 for step in own]
    fits = wanted.shape is None or tuple(wanted.shape) == shape
    if None in own and not fits:
        raise shape_error(reading.file, shape, wanted.shape or ())
    reading.warn([f"{flaw}. Its points are taken as evenly spaced, at spacing = {listed(steps)}." for flaw in flaws])
    agree = [
        axis.has_step(step, count) and bool(axis.doubt or axis.slack or np.isclose(axis.step or 0, step, rtol=1e-6))
        for axis, step, count in zip(axes, steps, shape, strict=True)
    ]
    chosen = [step if same or not mine else mine for same, step, mine in zip(agree, steps, own, strict=True)]
    differing = [i for i, axis in enumerate(axes) if axis.doubt and own[i] and not agree[i]]
    if not differing:
        return chosen
    both = f"its headers give the steps {listed(own)} m, but the model has spacing = {listed(steps)}."
    if fits and not (first and _is_believed(chosen, steps, differing, first)):
        cure = f"To resample it, set spacing = {listed(chosen)} beside this file."
        reading.warn([f"{both} Its cells are taken to be the model's. {cure}"])
        return [steps[i] if i in differing else step for i, step in enumerate(chosen)]
    reading.warn(
        [f"{both} It is resampled from the former. If they are wrong, set the right spacing beside this file."]
    )
    return chosen


def _is_believed(own: Sequence[float], steps: Sequence[float], differing: list[int], first: Located) -> bool:
    """Whether a further file of the model's shape, but with other steps in its headers, really has another grid."""
    covers = all(own[i] > steps[i] for i in differing)
    # A sample interval alone is often a leftover, unless that of the first file has proved right.
    vertical = first.reading.array.axes[-1]
    proved = first.reading.stored.holds_traces and vertical.has_step(steps[-1], first.grid.shape[-1])
    return covers and (differing != [len(steps) - 1] or proved)


def _starts(
    reading: Reading, axes: Sequence[Axis], steps: Sequence[float], wanted: Stated, starts: list[float] | None
) -> list[float]:
    own = [axis.start for axis in axes]
    if starts is None:
        return [start or 0.0 for start in own]
    shape, spacing = reading.array.values.shape, wanted.steps(len(axes)) or steps
    chosen, moved, cut = [], False, False
    for i, (axis, start) in enumerate(zip(axes, starts, strict=True)):
        if axis.start is None or (axis.has_start(start) and (axis.doubtful_start or axis.slack)):
            chosen.append(start)
            continue
        end = start + spacing[i] * (1 if wanted.shape is None else wanted.shape[i] - 1)
        overhang = max(axis.start - start, end - axis.start - steps[i] * (shape[i] - 1))
        gives_way = axis.doubtful_start and overhang >= steps[i] * (1 - 1e-6)
        gives_way = gives_way and (wanted.shape is None or wanted.shape[i] == shape[i])
        chosen.append(start if gives_way else axis.start)
        moved, cut = moved or gives_way, cut or (axis.doubtful_start and not gives_way)
    if moved or cut:
        action = f"It is taken to start at {listed(chosen)}"
        reading.warn(
            [
                f"its headers put its first point at {listed(own)} m, but the model has origin = {listed(starts)}. "
                f"{action}. To settle where it lies, set origin beside this file."
            ]
        )
    return chosen
