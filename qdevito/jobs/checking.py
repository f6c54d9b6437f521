"""`qdevito check`: everything that can be known of a job without running it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from qdevito.backend.device import open_device
from qdevito.errors import InputError, warn
from qdevito.imaging.migration import Migration, plan_migration
from qdevito.inversion.plan import InversionPlan
from qdevito.jobs.inputs import blame, build_data, build_imaged_data, build_model, build_survey
from qdevito.jobs.inversion import engine_options
from qdevito.jobs.loading import load_job
from qdevito.jobs.measures import inversion_options, measure_layout, measure_options
from qdevito.jobs.migration import check_gathers, migration_options
from qdevito.jobs.modelling import build_operators
from qdevito.jobs.processing import build_flow
from qdevito.jobs.record import in_brief
from qdevito.jobs.running import build_resources, naming
from qdevito.jobs.schema import Job
from qdevito.jobs.schema.invert import MEASURE_KEYS
from qdevito.parallel import Resources, format_bytes
from qdevito.runtime import Numerics, Operators
from qdevito.seismic import Data, Model, Survey
from qdevito.seismic.image import Setting

Rows = list[tuple[str, str, str]]


def check_job(path: Path, overrides: Sequence[str]) -> dict[str, Rows]:
    """Refuse a bad job. Of a good one, give rows of name, value and remark under a few headings."""
    job = load_job(path, overrides).job
    with naming(path):
        resources = build_resources(job)
        if job.model is None and job.process.given():
            data = build_data(job, None, needs_wavelet=False)
            build_flow(job.process, data)
            return {"Survey": _survey_rows(data.survey, wavelet=False)}
        model = build_model(job)
        data = build_imaged_data(job, model) if job.survey.data else _stand_in(build_survey(job.survey, model.grid))
        build_flow(job.process, data)
        if not resources.remote:
            numerics = Numerics(**job.numerics.given())
            open_device(numerics.target, numerics.precision, 1, numerics.fft)
        sections = {"Model": list(_model_rows(model)), "Survey": _survey_rows(data.survey)}
        if job.survey.sources is not None and job.survey.wavelet:
            sections["Modelling"] = _plan_rows(build_operators(job, model, data.survey, resources))
        if job.survey.data or job.migrate.given():
            plan = plan_migration(data, model, **migration_options(job, data.survey), resources=resources)
            sections[f"Migration by {job.migrate.method}" + ("" if job.survey.data else ", of clean data")] = (
                _plan_rows(plan)
            )
        check_gathers(job, model, data.survey)
        if (measure := measure_options(job.invert, model)) or job.migrate.attenuation_map:
            sections["Measuring attenuation"] = _setting_rows(measure_layout(measure, model, data.survey).settings)
        if job.invert.given().keys() - (MEASURE_KEYS if job.migrate.attenuation_map else ()):
            sections |= _inversion_sections(job, data, model, resources)
        return sections


def _inversion_sections(job: Job, data: Data, model: Model, resources: Resources) -> dict[str, Rows]:
    options = inversion_options(job.invert, model) | engine_options(job, data.survey)
    with blame("invert"):
        plan = InversionPlan(data, model, **options, resources=resources)
    try:
        return {f"Inversion by {options['method']}, if it takes every iteration": _plan_rows(plan)}
    except InputError as error:
        # One job may be run with several equations, and not every one can compensate.
        warn(f"`qdevito invert` cannot run this job. {error}")
        return {}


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
    if (survey.source_type, survey.receiver_type) != ("pressure", "pressure"):
        rows.append(("receivers", survey.receiver_type, f"of a source of type {survey.source_type}"))
    if wavelet:
        low, high = survey.wavelet.band()
        rows.append(("band", f"{low:.3g} to {high:.3g} Hz", f"peak at {survey.wavelet.peak_frequency:g} Hz"))
    return rows


def _setting_rows(settings: Mapping[str, Setting]) -> Rows:
    return [(name, in_brief(value), reason) for name, (value, reason) in settings.items()]


def _plan_rows(plan: Operators | Migration | InversionPlan) -> Rows:
    estimate = plan.estimate()
    return [
        *_setting_rows(plan.settings),
        ("computing grid", _product(estimate.shape), "of the largest shot, with its PML"),
        ("memory", format_bytes(estimate.memory), f"for {estimate.workers} at a time"),
        ("estimated time", str(timedelta(seconds=max(1, round(estimate.seconds)))), "within a factor of about 3"),
    ]


def _product(shape: Sequence[int]) -> str:
    return " × ".join(map(str, shape))
