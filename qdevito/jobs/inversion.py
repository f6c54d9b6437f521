"""`qdevito invert`: Q and velocity from the data."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qdevito import io
from qdevito.jobs.inputs import build_imaged_data, build_model, build_mute, build_physics
from qdevito.jobs.measures import inversion_options
from qdevito.jobs.record import Record
from qdevito.jobs.running import Request, Run, save_figure, start
from qdevito.jobs.schema import Job
from qdevito.seismic import Data, Model, Survey

if TYPE_CHECKING:
    from qdevito.inversion import Inversion

_OUTPUTS = ("q.npy", "velocity.npy", "image.npy", "model.png", "image.png", "convergence.png")


def run_inversion(request: Request, *, report: bool = False) -> Record:
    """Invert the job's data, and write the models, the image and their pictures to the output folder."""
    folder = request.output
    # The state stays, so that a run with more iterations goes on from this one.
    with start("invert", request, folder / "run.json", folder / "resume", keep=True) as run:
        record, job = run.record, run.job
        run.claim(*(folder / name for name in _OUTPUTS))
        with record.timed("reading"):
            model = build_model(job)
            io.check_grid_output(folder / "q.npy", model.grid)
            data = build_imaged_data(job, model)
            engine = engine_options(job, data.survey)
            options = inversion_options(job.invert, model) | engine
        run.begin()

        from qdevito.inversion import invert

        with record.timed("inversion"):
            keep = partial(_write_iteration, folder / "iterations", options.get("target", "q"))
            result = invert(data, model, **options, resources=run.resources, callback=keep)
        record.settings.update(result.settings)
        record.results["objective"] = list(result.objective)
        with record.timed("writing"):
            _write(run, folder, result)
        if report:
            _write_report(run, folder / "report.html", data, model, engine, result)
    return record


def engine_options(job: Job, survey: Survey) -> dict[str, Any]:
    """The arguments of `invert` that come from tables other than its own."""
    stated = job.migrate.given().get("method", "one-way")
    method = "rtm" if stated == "lsrtm" else stated
    mute = build_mute("migrate.mute", job.migrate.mute, survey)
    return build_physics(job, method) | {
        "method": method,
        "mute": mute,
        "receiver_weights": job.migrate.given().get("receiver_weights"),
    }


def _q(model: Model) -> Any:
    return np.full(model.grid.shape, np.inf, np.float32) if model.q is None else model.q


def _write_iteration(folder: Path, target: str, state: "Inversion") -> None:
    number = len(state.objective) - 1
    for name, values in (("q", _q(state.model)), ("velocity", state.model.velocity)):
        for earlier_run in folder.glob(f"{name}-[0-9][0-9][0-9].npy"):
            if number == 1 or int(earlier_run.stem[-3:]) > number:
                earlier_run.unlink()
        if target in (name, "both"):
            io.write_grid(folder / f"{name}-{number:03}.npy", values, state.model.grid)
    with io.atomic_output(folder / "objective.csv") as temporary:
        temporary.write_text(
            "iteration,objective\n" + "".join(f"{n},{float(v)!r}\n" for n, v in enumerate(state.objective))
        )


def _write(run: Run, folder: Path, result: "Inversion") -> None:
    from qdevito import plot

    model, record = result.model, run.record
    for name, values in (("q", _q(model)), ("velocity", model.velocity), ("image", result.image.values)):
        io.write_grid(folder / f"{name}.npy", values, model.grid)
        record.outputs.append(folder / f"{name}.npy")
    save_figure(record, model.plot(), folder / "model.png")
    save_figure(record, result.image.plot(), folder / "image.png")
    save_figure(record, plot.convergence(result.objective), folder / "convergence.png")
    if result.attenuation is not None:
        save_figure(record, result.attenuation.plot(), folder / "rho.png")


def _write_report(run: Run, path: Path, data: Data, start: Model, engine: dict[str, Any], result: "Inversion") -> None:
    from qdevito import plot
    from qdevito.imaging import migrate
    from qdevito.jobs.reporting import image_sections, write_report
    from qdevito.plot.report import Section

    models = {"With the starting model": start, "With the final model": result.model}
    with run.record.timed("report"):
        resources = run.resources.replace(resume=None)
        images = {name: migrate(data, model, **engine, resources=resources).values for name, model in models.items()}
    sections = [Section("Estimated model", figures=[result.model.plot()])]
    sections += image_sections(images, start.grid)
    sections.append(Section("Convergence", figures=[plot.convergence(result.objective)]))
    if result.attenuation is not None:
        sections.append(Section("Attenuation left (ρ)", figures=[result.attenuation.plot()]))
    write_report(path, run, start, data, sections)
