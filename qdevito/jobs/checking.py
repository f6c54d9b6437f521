"""`qdevito check`: everything that can be known of a job without running it."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from qdevito.imaging.migration import Migration, plan_migration
from qdevito.jobs.inputs import build_data, build_model, build_survey
from qdevito.jobs.loading import load_job
from qdevito.jobs.measures import inversion_options
from qdevito.jobs.migration import migration_options
from qdevito.jobs.modelling import build_operators
from qdevito.jobs.processing import processing_steps
from qdevito.jobs.record import in_brief
from qdevito.jobs.running import build_resources, naming
from qdevito.parallel import format_bytes
from qdevito.runtime import Operators
from qdevito.seismic import Data, Model, Survey

Rows = list[tuple[str, str, str]]


def check_job(path: Path, overrides: Sequence[str]) -> dict[str, Rows]:
    """Refuse a bad job. Of a good one, give rows of name, value and remark under a few headings."""
    job = load_job(path, overrides).job
    with naming(path):
        resources = build_resources(job)
        processing_steps(job.process)
        if job.model is None and job.process.given():
            return {"Survey": _survey_rows(build_data(job, None, needs_wavelet=False).survey, wavelet=False)}
        model = build_model(job)
        data = build_data(job, model.grid) if job.survey.data else _stand_in(build_survey(job.survey, model.grid))
        inversion_options(job.invert, model)
        sections = {"Model": list(_model_rows(model)), "Survey": _survey_rows(data.survey)}
        if job.survey.sources is not None:
            sections["Modelling"] = _plan_rows(build_operators(job, model, data.survey, resources))
        if job.survey.data or job.migrate.given():
            plan = plan_migration(data, model, **migration_options(job), resources=resources)
            sections[f"Migration by {job.migrate.method}" + ("" if job.survey.data else ", of clean data")] = (
                _plan_rows(plan)
            )
        return sections


def _stand_in(survey: Survey) -> Data:
    """Noise-free traces, from which a migration can choose its settings before there are any data."""
    wavelet = survey.wavelet
    frequencies = np.fft.rfftfreq(survey.samples, survey.sample_interval)
    trace = np.fft.irfft(wavelet.spectrum(frequencies), survey.samples) / survey.sample_interval
    trace = np.roll(trace, survey.samples // 2)
    return Data(survey, [np.broadcast_to(trace, (len(spread), survey.samples)) for spread in survey.receivers])


def _model_rows(model: Model) -> Iterator[tuple[str, str, str]]:
    grid = model.grid
    yield "grid", _product(grid.shape), f"at {in_brief(grid.spacing)} m, from {in_brief(grid.origin)} m"
    properties = {"velocity": (model.velocity, "m/s"), "q": (model.q, ""), "density": (model.density, "kg/m³")}
    for name, (values, unit) in (properties | {name: (v, "") for name, v in model.parameters.items()}).items():
        if values is not None:
            yield name, " to ".join(dict.fromkeys(map(in_brief, (np.min(values), np.max(values))))), unit


def _survey_rows(survey: Survey, *, wavelet: bool = True) -> Rows:
    traces = sum(map(len, survey.receivers))
    rows = [
        ("shots", f"{len(survey):,}", ""),
        ("traces", f"{traces:,}", f"{format_bytes(4 * traces * survey.samples)} of samples"),
        ("samples", f"{survey.samples:,}", f"every {survey.sample_interval:g} s, up to {survey.duration:g} s"),
    ]
    low, high = survey.wavelet.band()
    return rows + wavelet * [("band", f"{low:.3g} to {high:.3g} Hz", f"peak at {survey.wavelet.peak_frequency:g} Hz")]


def _plan_rows(plan: Operators | Migration) -> Rows:
    estimate = plan.estimate()
    return [
        *((name, in_brief(value), reason) for name, (value, reason) in plan.settings.items()),
        ("computing grid", _product(estimate.shape), "of the largest shot, with its boundary"),
        ("memory", format_bytes(estimate.memory), f"for {estimate.workers} at a time"),
        ("estimated time", str(timedelta(seconds=max(1, round(estimate.seconds)))), "within a factor of about 3"),
    ]


def _product(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))
