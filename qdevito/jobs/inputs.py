"""The objects of the Python API that a job describes."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qdevito import io
from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.io.files import existing_file, expand
from qdevito.io.npy import read_npy
from qdevito.jobs.schema import Job
from qdevito.jobs.schema.earth import GridTable
from qdevito.jobs.schema.methods import MuteTable
from qdevito.jobs.schema.survey import FrameTable, PatternTable, Points, SurveyTable, WaveletTable
from qdevito.processing import estimate_wavelet
from qdevito.seismic import Data, Frame, Grid, Model, Mute, Survey, Wavelet, gaussian_derivative, ormsby, ricker
from qdevito.seismic.stations import OUTSIDE_CURE, traces_inside


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Put the job's `key` before the message of bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def build_model(job: Job) -> Model:
    """The earth of `[model]`, extended to the survey if `survey.outside` asks for that."""
    if job.model is None:
        raise InputError("The table [model] is missing: give at least velocity.")
    keys = {key: grid_source(value) for key, value in job.model.given("parameters").items()}
    parameters = {name: grid_source(value) for name, value in (job.model.parameters or {}).items()}
    with blame("model"):
        model = io.read_model(**keys, parameters=parameters)
    return _extended(job, model) if job.survey.outside == "extend" else model


def grid_source(value: Any) -> Any:
    """A key's value as the grid readers take it."""
    return io.GridFile(value.file, **value.given("file")) if isinstance(value, GridTable) else value


def build_survey(table: SurveyTable, grid: Grid | None, *, needs_wavelet: bool = True) -> Survey:
    """The acquisition that the keys of `[survey]` spell out, whatever `data` may hold."""
    return _fitted(_spelt_out(table, grid, needs_wavelet), table, grid)[0]


def _spelt_out(table: SurveyTable, grid: Grid | None, needs_wavelet: bool) -> Survey:
    assert table.sources is not None and table.receivers is not None
    wavelet = _wavelet(table) if needs_wavelet or table.wavelet else None
    if wavelet is None and table.wavelet:
        raise InputError("survey.wavelet: type = 'direct' needs data in SEG-Y or SU. Give a formula or a file.")
    sources, receivers = _points("sources", table.sources), _points("receivers", table.receivers)
    keys = table.given("wavelet", "sources", "receivers", "spread", "data", "headers", "frame", "outside")
    with blame("survey"):
        survey = Survey(sources, receivers, wavelet, **keys)
        if table.spread != "fixed":
            survey = survey.replace(
                receivers=_moving_spreads(survey, grid if table.spread == "moving-clipped" else None)
            )
    return survey


def build_data(job: Job, grid: Grid | None, *, needs_wavelet: bool = True) -> Data:
    """The traces of `survey.data`, placed in `grid` if there is one."""
    table = job.survey
    if table.data is None:
        raise InputError(
            "survey.data is missing: name the recorded traces. To make some, run `qdevito model JOB -o shots.segy`, "
            "then add --set survey.data=shots.segy."
        )
    if not table.has_headers:
        data = _headerless(Path(str(table.data)), _spelt_out(table, grid, needs_wavelet))
        survey, kept = _fitted(data.survey, table, grid)
        return data if kept is None else Data.from_vector(survey, np.concatenate(data.traces)[kept])
    if table.spelt_out and isinstance(table.data, str) and not expand(table.data)[0].exists():
        raise InputError(
            f"survey.data: {table.data}: no such file. Check its name, or make it with `qdevito model`. To check the "
            "job before that, add --set survey.data="
        )
    if grid is None and table.outside != "refuse":
        warn("survey.outside is not used: this command reads no model, and keeps every trace.")
    data = _recorded(table, _wavelet(table) if needs_wavelet or table.wavelet else None, grid)
    if isinstance(table.wavelet, WaveletTable) and table.wavelet.kind == "direct":
        with blame("survey.wavelet"):
            wavelet = estimate_wavelet(data, **table.wavelet.given("type"), free_surface=job.physics.free_surface)
            return Data(data.survey.replace(wavelet=wavelet), data.traces)
    return data


def build_imaged_data(job: Job, model: Model) -> Data:
    """The traces of `survey.data` for a migration in `model`, with a flat wavelet if the job gives none."""
    from qdevito.imaging.source_wavelet import with_wavelet
    from qdevito.runtime.numerics import Numerics

    data = build_data(job, model.grid, needs_wavelet=False)
    if job.survey.wavelet:
        return data
    mute = build_mute("migrate.mute", job.migrate.mute, data.survey)
    return with_wavelet(data, model, mute, Numerics(**job.numerics.given()))


def build_mute(key: str, table: MuteTable | None, survey: Survey) -> Mute | None:
    """The mute that the table `key` describes, for the traces of `survey`."""
    if table is None:
        return None
    with blame(key):
        mute = Mute(**table.given())
        mute.require_remainder(survey)
    return mute


def build_physics(job: Job, method: str = "rtm") -> dict[str, Any]:
    """`equation`, `free_surface` and `numerics`, as every method takes them."""
    from qdevito.runtime.numerics import ONE_WAY_NUMERICS, Numerics

    physics: dict[str, Any] = {"equation": job.physics.equation, "free_surface": job.physics.free_surface}
    numerics = job.numerics.given()
    if method == "one-way":
        # These keys are not refused, since the same job may need them for `qdevito model`.
        unused = [f"numerics.{key}" for key in numerics if key not in ONE_WAY_NUMERICS]
        if physics["equation"]:
            unused.insert(0, "physics.equation")
        if unused:
            warn(f"One-way extrapolation has its own Q law and no time steps, so it does not use {', '.join(unused)}.")
        physics["equation"] = None
        numerics = {key: value for key, value in numerics.items() if key in ONE_WAY_NUMERICS}
    return physics | {"numerics": Numerics(**numerics)}


def build_array(key: str, source: str | GridTable, grid: Grid) -> Array:
    """The values of a file, such as a mask, on the model's `grid`."""
    with blame(key):
        carrier: dict[str, Any] = {"shape": grid.shape, "spacing": grid.spacing, "origin": grid.origin}
        return io.read_model(1500.0, parameters={"values": grid_source(source)}, **carrier).parameters["values"]


def _wavelet(table: SurveyTable) -> Wavelet | None:
    """None stands for one that is to be estimated from the data."""
    wavelet = table.wavelet
    if wavelet is None:
        raise InputError('survey.wavelet is missing: give a file, or such as { type = "ricker", frequency = 15.0 }.')
    with blame("survey.wavelet"):
        if isinstance(wavelet, str):
            return io.read_wavelet(wavelet)
        if wavelet.file:
            return io.read_wavelet(wavelet.file, wavelet.sample_interval)
        if wavelet.kind == "ormsby":
            return ormsby(**wavelet.given("type"))
        formula = {"ricker": ricker, "gaussian_derivative": gaussian_derivative}.get(wavelet.kind)
        return formula(**wavelet.given("type")) if formula else None


def _recorded(table: SurveyTable, wavelet: Wavelet | None, grid: Grid | None) -> Data:
    assert table.data is not None
    with blame("survey"):
        headers = io.Headers(**table.headers.given()) if table.headers else None
        frame = Frame(**table.frame.given()) if isinstance(table.frame, FrameTable) else table.frame
    with blame("survey.data"):
        return io.read_shots(
            table.data,
            wavelet,
            headers=headers,
            frame=frame,
            grid=grid,
            source_type=table.source_type,
            receiver_type=table.receiver_type,
            outside=table.outside if grid else "refuse",
        )


def _extended(job: Job, model: Model) -> Model:
    """The model, padded to hold the recorded stations or, before there are any, those that the job spells out."""
    table = job.survey
    awaited = table.spelt_out and isinstance(table.data, str) and not expand(table.data)[0].exists()
    with warnings.catch_warnings(action="ignore"):  # They are given when the survey is read for use.
        if table.has_headers and not awaited:
            survey = _recorded(table, None, model.grid).survey
        else:
            survey = _spelt_out(table, None, needs_wavelet=False)
    with blame("survey.outside"):
        extended = model.extended_to(survey)
        if job.physics.free_surface and extended.grid.origin[-1] < model.grid.origin[-1]:
            raise InputError(
                f"stations lie above the free surface at z = {model.grid.origin[-1]:g} m, which extending the model "
                "would raise. Check the sign of their depths, or set physics.free_surface = false."
            )
    if extended.grid != model.grid:
        warn(
            f"The model is extended with its edge values from {list(model.grid.shape)} to {list(extended.grid.shape)} "
            f"points, and now starts at {list(extended.grid.origin)} m. The outputs are on that grid."
        )
    return extended


def _points(key: str, points: Points) -> Any:
    if isinstance(points, str):
        with blame(f"survey.{key}"):
            return io.read_points(points)
    if not isinstance(points, PatternTable):
        return points
    pattern = np.array([points.start])
    for step, count in points.directions:
        pattern = (np.outer(np.arange(count), step)[:, None] + pattern).reshape(-1, len(step))
    return pattern


def _moving_spreads(survey: Survey, bounds: Grid | None) -> Sequence[Array]:
    """The spread, moved sideways to each source; without the receivers beyond the sides of `bounds`."""
    spreads = [survey.receivers[0] + np.append(source[:-1], 0) for source in survey.sources]
    if bounds is None:
        return spreads
    bounds.require_inside("sources", survey.sources)
    last = np.array(bounds.shape[:-1]) - 1
    for shot, spread in enumerate(spreads):
        cells = bounds.to_cells(spread)[:, :-1].round(6)
        spreads[shot] = spread[((cells >= 0) & (cells <= last)).all(axis=1)]
        if not len(spreads[shot]):
            raise InputError(f"every receiver of the source at {survey.sources[shot].tolist()} is outside the model.")
    return spreads


def _fitted(survey: Survey, table: SurveyTable, grid: Grid | None) -> tuple[Survey, Array | None]:
    """The survey that is run in `grid` and, if `outside = "drop"` left out traces, which of them are kept."""
    if grid is None:
        return survey, None
    if table.outside != "drop" or survey.sources.shape[1] != grid.ndim:
        _require_inside(survey, grid, table.spread)
        return survey, None
    counts = [len(spread) for spread in survey.receivers]
    with blame("survey"):
        kept, dropped = traces_inside(grid, np.repeat(survey.sources, counts, 0), np.concatenate(survey.receivers))
    if kept.all():
        return survey, None
    warn(f"survey.outside: {dropped}")
    masks = np.split(kept, np.cumsum(counts)[:-1])
    shots = [shot for shot, mask in enumerate(masks) if mask.any()]
    receivers = [survey.receivers[shot][masks[shot]] for shot in shots]
    return survey.replace(sources=survey.sources[shots], receivers=receivers), kept


def _require_inside(survey: Survey, grid: Grid, spread: str) -> None:
    try:
        survey.require_inside(grid)
    except InputError as error:
        message = f"survey.{error}"
        if survey.sources.shape[1] == grid.ndim:
            if spread == "moving" and grid.contains(survey.sources).all():
                message += ' To drop those beyond its sides, set spread = "moving-clipped".'
            message += f" {OUTSIDE_CURE}"
        raise InputError(message) from None
    extent = np.ptp(np.concatenate([survey.sources, *survey.receivers]), axis=0)
    if extent.any() and (extent < grid.spacing).all():
        warn("The whole survey lies within one cell of the model. Its positions look like km: give them in metres.")


def _headerless(path: Path, survey: Survey) -> Data:
    with blame("survey.data"):
        traces, expected = read_npy(existing_file(path)), (sum(map(len, survey.receivers)), survey.samples)
        stacked = (len(survey), len(survey.receivers[0]), survey.samples)
        if traces.shape not in (expected, stacked) or traces.size != np.prod(expected):
            raise InputError(f"{path} has the shape {traces.shape}, but the survey has {expected} traces and samples.")
        data = Data.from_vector(survey, traces)
        with blame(str(path)):
            if not [gather for gather in data if gather.traces.any()]:
                warn(f"Every sample of {path} is zero.")
        return data
