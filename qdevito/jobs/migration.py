"""`qdevito migrate`: an image, and what helps to judge it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qdevito import io
from qdevito.arrays import Array
from qdevito.errors import InputError, warn
from qdevito.imaging.migration import migrate, plan_migration
from qdevito.jobs.inputs import blame, build_imaged_data, build_model, build_mute, build_physics
from qdevito.jobs.measures import measure_layout, measure_options
from qdevito.jobs.record import Record
from qdevito.jobs.running import Request, Run, save_figure, start
from qdevito.jobs.schema import Job
from qdevito.processing.gain_map import GainMap
from qdevito.runtime import Explicit, Tukey
from qdevito.seismic import Data, Image, Model, Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What `migrate` shares with the gathers and the attenuation map.
_SHARED = ("method", "equation", "mute", "receiver_weights", "free_surface", "numerics", "resources")
_COMPENSATION_KEYS = ("max_gain", "gain_limit", "stabiliser", "mode")


def migration_options(job: Job, survey: Survey) -> dict[str, Any]:
    """The keyword arguments of `migrate`, but for `resources`."""
    table = job.migrate
    options = table.given("mute", "gathers", "attenuation_map") | {"method": table.method}
    if table.stabiliser:
        with blame("migrate.stabiliser"):
            kind = {"tukey": Tukey, "explicit": Explicit}[table.stabiliser.type]
            options["stabiliser"] = kind(**table.stabiliser.given("type"))
    # One job may be run with each method in turn, so these two stay in it. Any other stray option is refused.
    if table.method == "lsrtm" and options.pop("compensate", None) is not None:
        warn(
            "migrate.compensate is not used: lsrtm fits the data with the Q of the model. "
            'For acoustic least squares, set physics.equation = "acoustic".'
        )
    if table.method != "lsrtm" and options.pop("iterations", None):
        warn(f"migrate.iterations is not used: it applies to lsrtm, and the method is {table.method}.")
    if table.method == "lsrtm" and (table.gathers or table.attenuation_map):
        raise InputError('migrate.gathers and migrate.attenuation_map need method = "rtm" or "one-way", not "lsrtm".')
    return options | build_physics(job, table.method) | {"mute": build_mute("migrate.mute", table.mute, survey)}


def check_gathers(job: Job, model: Model, survey: Survey) -> None:
    """Refuse bad keys of `migrate.gathers` before the migration that precedes them."""
    if table := job.migrate.gathers:
        from qdevito.imaging.gathers.angles import SlantStack, max_offset_cells

        with blame("migrate.gathers"):
            offset_cells = max_offset_cells(model, survey, table.max_offset)
            if table.angles is not None:
                SlantStack(model.grid, offset_cells, np.array(table.angles))


def run_migration(request: Request, *, report: bool = False) -> Record:
    """Migrate the job's data, and write the image with its picture."""
    with start("migrate", request, request.beside(".json"), request.beside(".resume")) as run:
        record, job = run.record, run.job
        run.claim(request.output, request.instead(".png"), *([request.instead(".html")] if report else []))
        with record.timed("reading"):
            model = build_model(job)
            io.check_grid_output(request.output, model.grid)
            data = build_imaged_data(job, model)
            measure = measure_options(job.invert, model) if job.migrate.attenuation_map else None
        options: dict[str, Any] = migration_options(job, data.survey) | {"resources": run.resources}
        with record.timed("planning"):
            plan = plan_migration(data, model, **options)
            check_gathers(job, model, data.survey)
            if measure is not None:
                measure_layout(measure, model, data.survey)
        run.begin()
        with record.timed("migration"):
            image = plan.run()
        with record.timed("writing"):
            figures = _write_image(run, request, image)
        shared = {key: options.get(key) for key in _SHARED}
        if job.migrate.gathers:
            limits = {key: options.get(key) for key in ("max_gain", "gain_limit")}
            figures["Image gathers"] = _write_gathers(run, request, data, model, shared | limits)
        if measure is not None:
            figures["Attenuation left (ρ)"] = _write_attenuation(run, request, data, model, shared | measure)
        if report:
            images = _before_and_after(run, data, model, options, image)
            _write_report(run, request, data, model, images, plan.gain_map(), figures)
    return record


def _write_image(run: Run, request: Request, image: Image) -> dict[str, "Figure"]:
    from qdevito import plot

    record, figures = run.record, {}
    record.settings.update(image.settings)
    io.write_grid(request.output, image.values, image.grid)
    record.outputs.append(request.output)
    save_figure(record, plot.images(image.values, image.grid.axes, title=request.output.name), request.instead(".png"))
    if image.objective:
        record.results["objective"] = list(image.objective)
        figures["Convergence"] = plot.convergence(image.objective)
        save_figure(record, figures["Convergence"], request.beside(".convergence.png"))
    return figures


def _write_gathers(run: Run, request: Request, data: Data, model: Model, options: dict[str, Any]) -> "Figure":
    from qdevito.imaging.gathers.angles import offset_gathers

    table = run.job.migrate.gathers
    assert table
    with run.record.timed("gathers"):
        compensate = run.job.migrate.given().get("compensate")
        gathers = offset_gathers(data, model, max_offset=table.max_offset, compensate=compensate, **options)
        if table.type == "angle":
            gathers = gathers.to_angles(**table.given("type", "max_offset"))
    run.record.results["gather_axis"] = gathers.axis
    return _write_extra(run, request, "gathers", gathers.values, gathers.plot())


def _write_attenuation(run: Run, request: Request, data: Data, model: Model, options: dict[str, Any]) -> "Figure":
    from qdevito.inversion import measure_attenuation

    with run.record.timed("attenuation"):
        compensated = model.replace(q=None) if run.job.migrate.given().get("compensate") is False else model
        attenuation = measure_attenuation(data, compensated, **options)
    run.record.results["rho_axes"] = {"angles": attenuation.angles, "depths": attenuation.depths}
    return _write_extra(run, request, "rho", attenuation.rho, attenuation.plot())


def _write_extra(run: Run, request: Request, name: str, values: Array, figure: "Figure") -> "Figure":
    path = request.beside(f".{name}.npy")
    with io.atomic_output(path) as temporary:
        np.save(temporary, values)
    run.record.outputs.append(path)
    save_figure(run.record, figure, path.with_suffix(".png"))
    return figure


def _before_and_after(run: Run, data: Data, model: Model, options: dict[str, Any], image: Image) -> dict[str, Array]:
    """The image and, if it is compensated, that of a second migration which is not."""
    one_way = options["method"] == "one-way" and model.lossy and options.get("compensate", True)
    if not (one_way or "max_gain" in image.settings):
        return {"": image.values}
    plain = {key: value for key, value in options.items() if key not in _COMPENSATION_KEYS}
    plain["compensate"] = False
    with run.record.timed("report"):
        before = migrate(data, model, **plain)
    return {"Without compensation": before.values, "With compensation": image.values}


def _write_report(
    run: Run,
    request: Request,
    data: Data,
    model: Model,
    images: dict[str, Array],
    gain: GainMap | None,
    figures: dict[str, "Figure"],
) -> None:
    from qdevito.jobs.reporting import gain_section, image_sections, write_report
    from qdevito.plot.report import Section

    results = image_sections(images, model.grid)
    if gain:
        results.append(gain_section(gain))
    results += [Section(name, figures=[figure]) for name, figure in figures.items()]
    write_report(request.instead(".html"), run, model, data, results)
