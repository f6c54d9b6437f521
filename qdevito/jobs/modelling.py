"""`qdevito model`: synthetic shots."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qdevito import io
from qdevito.arrays import Array
from qdevito.errors import InputError, RunError, warn
from qdevito.io.files import expand
from qdevito.jobs.inputs import build_data, build_model, build_physics, build_survey
from qdevito.jobs.record import Record
from qdevito.jobs.running import Request, save_figure, start
from qdevito.jobs.schema import Job
from qdevito.parallel import Resources
from qdevito.seismic import Gather, Grid, Model, Survey

if TYPE_CHECKING:
    from qdevito.runtime import Operators

# An anisotropic equation may carry waves this much faster than the model's velocity.
_FASTEST_EQUATION = 1.5


def run_modelling(request: Request) -> Record:
    """Model the job's shots, and write them with a picture of the middle one."""
    output = request.output
    with start("model", request, request.beside(".json"), request.beside(".resume")) as run:
        record, picture = run.record, request.instead(".png")
        made = output if _makes_its_data(run.job, output) else None
        run.claim(output, picture, unread=made)
        with record.timed("reading"):
            model = build_model(run.job)
            survey = build_survey(run.job.survey, model.grid) if made else _survey(run.job, model.grid)
        io.check_shots_output(output, survey)
        run.begin(unread=made)

        with record.timed("modelling"):
            operators = build_operators(run.job, model, survey, run.resources)
            middle = _stream(operators, survey, output)
        record.settings.update(operators.settings)
        record.outputs.append(output)
        with record.timed("writing"):
            save_figure(record, middle.plot(), picture)
    return record


def build_operators(job: Job, model: Model, survey: Survey, resources: Resources) -> "Operators":
    """The operators that model the job's shots."""
    from qdevito.runtime import generate

    _require_arrival(model, survey)
    physics, form = build_physics(job), job.physics.form or "attenuating"
    return generate(physics.pop("equation"), model, survey, form=form, **physics, resources=resources)


def _require_arrival(model: Model, survey: Survey) -> None:
    """Spectral terms are non-local, so traces that end too early would hold round-off, and not zeros."""
    nearest, fastest = survey.nearest_offset, float(model.velocity.max())
    if nearest > _FASTEST_EQUATION * fastest * survey.duration:
        raise InputError(
            f"duration = {survey.duration:g} s ends before any wave arrives: the nearest receiver is {nearest:.4g} m "
            f"from its source, which takes {nearest / fastest:.3g} s at {fastest:.4g} m/s."
        )


def _makes_its_data(job: Job, output: Path) -> bool:
    """Whether the job names, for `migrate`, the very file that is to be modelled."""
    return (
        job.survey.spelt_out
        and isinstance(job.survey.data, str)
        and Path(job.survey.data).resolve() == output.resolve()
    )


def _survey(job: Job, grid: Grid) -> Survey:
    """The geometry of the recorded traces, where there are any; else the one that the job spells out."""
    data = job.survey.data
    if job.survey.has_headers:
        if not (job.survey.spelt_out and isinstance(data, str) and not expand(data)[0].exists()):
            return build_data(job, grid).survey
        warn(f"survey.data: {data} does not exist, so the geometry comes from survey.sources and survey.receivers.")
    return build_survey(job.survey, grid)


def _stream(operators: "Operators", survey: Survey, output: Path) -> Gather:
    """Write the gathers as they come, and return the middle one."""
    kept: list[Gather] = []

    def watched(gathers: Iterable[Array]) -> Iterator[Array]:
        live = False
        for shot, traces in enumerate(gathers):
            live = live or bool(np.any(traces))
            if shot == len(survey) // 2:
                kept.append(Gather(traces, survey.sources[shot], survey.receivers[shot], survey.times))
            yield traces
        if not live:
            raise RunError(
                "Every trace is zero, so nothing was written. Lengthen survey.duration until a wave reaches a "
                "receiver, and keep sources and receivers below a free surface."
            )

    io.write_shots(output, survey, watched(operators.gathers()))
    return kept[0]
