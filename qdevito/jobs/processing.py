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
from qdevito.jobs.schema.process import ProcessTable
from qdevito.processing import Bins, Prediction, estimate_wavelet, process
from qdevito.seismic import Data, Survey


def run_processing(request: Request) -> Record:
    """Apply `[process]` to the recorded traces, and write them with a picture of one shot before and after."""
    with start("process", request, request.beside(".json"), request.beside(".resume")) as run:
        record, table = run.record, run.job.process
        picture, wavelet_path = request.instead(".png"), request.beside(".wavelet.csv")
        if not table.given() and run.job.survey.frame is None:
            raise InputError(
                "[process] holds no step: add one, such as low_cut = 2.0 or high_cut = 50.0. To change only the "
                "format, use `qdevito convert`."
            )
        run.claim(request.output, picture, *([wavelet_path] if table.wavelet else []))
        with record.timed("reading"):
            raw = build_data(run.job, None, needs_wavelet=False)
        steps = processing_steps(table, raw.survey)
        io.check_shots_output(request.output, raw.survey)
        run.begin()
        with record.timed("processing"):
            # The mute would take the direct arrival from the wavelet.
            filtered = process(raw, **steps | {"mute": None})
            clean = process(filtered, mute=steps["mute"])
            if table.wavelet:
                wavelet = estimate_wavelet(filtered, **table.wavelet.given(), free_surface=run.job.physics.free_surface)
            io.write_shots(request.output, clean.survey, _reported(clean, request))
        record.outputs.append(request.output)
        with record.timed("writing"):
            if table.wavelet:
                io.write_wavelet(wavelet_path, wavelet)
                record.outputs.append(wavelet_path)
            save_figure(record, processing_figure(raw, clean), picture)
    return record


def processing_steps(table: ProcessTable, survey: Survey) -> dict[str, Any]:
    """The keyword arguments of `process`."""
    steps: dict[str, Any] = table.given("wavelet") | {"mute": build_mute("process.mute", table.mute, survey)}
    for key, kind in (("bins", Bins), ("prediction", Prediction)):
        if key in steps:
            with blame(f"process.{key}"):
                steps[key] = kind(**steps[key].given())
    return steps


def _reported(data: Data, request: Request) -> Iterator[Array]:
    report = request.progress or (lambda *_: None)
    report("processing", 0, len(data))
    for done, gather in enumerate(data, start=1):
        yield gather.traces
        report("processing", done, len(data))
