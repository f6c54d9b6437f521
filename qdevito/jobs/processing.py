"""`qdevito process`: preparing field data."""

from collections.abc import Iterator
from typing import Any

from qdevito import io
from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.jobs.figures import processing_figure
from qdevito.jobs.inputs import blame, build_data, build_mute
from qdevito.jobs.record import Record
from qdevito.jobs.running import Request, save_figure, start
from qdevito.jobs.schema.process import PickedMuteTable, ProcessTable
from qdevito.processing import Bins, PickedMute, Prediction, estimate_wavelet
from qdevito.processing.flow import Flow
from qdevito.seismic import Data


def run_processing(request: Request) -> Record:
    """Apply `[process]` to the recorded traces, and write them with a picture of one shot before and after."""
    with start("process", request, request.beside(".json"), request.beside(".resume")) as run:
        record, table = run.record, run.job.process
        picture, wavelet_path = request.instead(".png"), request.beside(".wavelet.csv")
        if not any(table.given().values()) and run.job.survey.frame is None:
            raise InputError(
                "[process] holds no step: add one, such as low_cut = 2.0 or high_cut = 50.0. To change only the "
                "format, use `qdevito convert`."
            )
        run.claim(request.output, picture, *([wavelet_path] if table.wavelet else []))
        with record.timed("reading"):
            raw = build_data(run.job, None, needs_wavelet=False)
        flow = build_flow(table, raw)
        io.check_shots_output(request.output, raw.survey)
        run.begin()
        with record.timed("processing"):
            clean, unmuted, outliers = flow.run()
            if table.given().get("kill_outliers"):
                record.results["outliers"] = outliers
            if table.wavelet:
                wavelet = estimate_wavelet(unmuted, **table.wavelet.given(), free_surface=run.job.physics.free_surface)
            io.write_shots(request.output, clean.survey, _reported(clean, request))
        record.outputs.append(request.output)
        with record.timed("writing"):
            if table.wavelet:
                io.write_wavelet(wavelet_path, wavelet)
                record.outputs.append(wavelet_path)
            save_figure(record, processing_figure(raw, clean), picture)
    return record


def build_flow(table: ProcessTable, data: Data) -> Flow:
    """The steps of `[process]`, checked against `data` and not yet run."""
    steps: dict[str, Any] = table.given("wavelet") | {"mute": build_mute("process.mute", table.mute, data.survey)}
    for key, kind in (("bins", Bins), ("prediction", Prediction)):
        if key in steps:
            with blame(f"process.{key}"):
                steps[key] = kind(**steps[key].given())
    for key in ("top_mute", "bottom_mute"):
        if key in steps:
            with blame(f"process.{key}"):
                steps[key] = _picked_mute(steps[key], data)
    if isinstance(table.kill, str):
        with blame("process.kill"):
            steps["kill"] = io.read_kills(table.kill, data)
    return Flow(data, **steps)


def _picked_mute(value: str | PickedMuteTable, data: Data) -> PickedMute:
    if isinstance(value, str):
        return io.read_mute(value, data)
    return io.read_mute(value.file, data, taper=value.taper) if value.file else PickedMute(**value.given())


def _reported(data: Data, request: Request) -> Iterator[Array]:
    report = request.progress or (lambda *_: None)
    report("processing", 0, len(data))
    for done, gather in enumerate(data, start=1):
        yield gather.traces
        report("processing", done, len(data))
