"""One survey and one model, written with random legal conventions, give one image."""

import json
import warnings

import grid_files
import numpy as np
import pytest
import survey_files
from flat_reflector import ONE_CORE
from oracles import misfit

import qdevito as qd
from qdevito.jobs.inputs import build_data, build_model
from qdevito.jobs.loading import load_job

X, Z = np.meshgrid(10.0 * np.arange(48), 10.0 * np.arange(30), indexing="ij")
# It differs from side to side and from top to bottom, so that a flipped axis shows.
MODEL = qd.Model(1900 + 0.6 * X + 0.9 * Z, 10, q=30 + 0.1 * X + 0.2 * Z, origin=(-100, -20))
SURVEY = qd.Survey([[20, 12], [230, 17]], [[x, 5 + x / 50] for x in range(-90, 370, 30)], qd.ricker(15), 0.5, 0.004)
SOURCES, RECEIVERS = np.repeat(SURVEY.sources, 16, axis=0), np.concatenate(SURVEY.receivers)


def reflections():
    """A reflector 200 m down, as a pulse on each trace."""
    distances = np.hypot(RECEIVERS[:, 0] - SOURCES[:, 0], 400 - RECEIVERS[:, 1] - SOURCES[:, 1])[:, None]
    phases = (np.pi * 15 * (SURVEY.times - 0.1 - distances / 2100)) ** 2
    return (1 - 2 * phases) * np.exp(-phases) * (phases < 30) / distances


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def through_files(folder, seed):
    """The model and the data as a job reads them, and the warnings that it gave."""
    rng = np.random.default_rng(seed)
    (folder := folder / grid_files.pick(rng, ["line 7", "line 7 [final]", "what?"])).mkdir()
    model = {
        name: grid_files.write_at_random(folder, name, getattr(MODEL, name), MODEL.grid, rng)
        for name in ("velocity", "q")
    }
    survey = survey_files.write_at_random(folder, SOURCES, RECEIVERS, reflections(), SURVEY.sample_interval, rng)
    tables = {"model": model | {"spacing": 10.0}, "survey": survey | {"wavelet": {"frequency": 15.0}}}
    (folder / "job.toml").write_text("\n".join(f"{name} = {toml(table)}" for name, table in tables.items()))
    job = load_job(folder / "job.toml").job
    with warnings.catch_warnings(record=True, action="always", category=qd.QdevitoWarning) as said:
        model = build_model(job)
        data = build_data(job, model.grid)
    return model, data, [str(warning.message) for warning in said if warning.category is qd.QdevitoWarning]


@pytest.mark.parametrize("seed", range(30))
def test_any_conventions_give_the_same_inputs(tmp_path, seed):
    model, data, said = through_files(tmp_path, seed)
    # These two are applied and announced, since programs differ in how they fill them in.
    assert [text for text in said if "The lag times" not in text and "polarity code 1" not in text] == []
    np.testing.assert_allclose(model.grid.origin, MODEL.grid.origin, atol=1e-4)
    np.testing.assert_allclose([model.velocity, model.q], [MODEL.velocity, MODEL.q], rtol=1e-5)
    survey = data.survey
    assert (len(survey), survey.receiver_type, survey.sample_interval) == (2, "pressure", 0.004)
    first = round(-survey.start_time / 0.004)
    assert survey.times[first] == pytest.approx(0, abs=1e-9)
    gathers = sorted(data, key=lambda gather: gather.source[0])
    np.testing.assert_allclose([gather.source for gather in gathers], SURVEY.sources, atol=2e-3)
    np.testing.assert_allclose(np.concatenate([gather.receivers for gather in gathers]), RECEIVERS, atol=2e-3)
    traces = np.concatenate([gather.traces[:, first : first + SURVEY.samples] for gather in gathers])
    assert misfit(traces, reflections()) < 1e-4


@pytest.mark.slow
def test_any_conventions_give_the_same_image(tmp_path_factory):
    def image(data, model):
        return np.asarray(qd.migrate(data, model, equation="sls", max_gain=20, resources=ONE_CORE))

    expected = image(qd.Data(SURVEY, np.split(reflections(), 2)), MODEL)
    for seed in range(100, 112):
        model, data, _ = through_files(tmp_path_factory.mktemp("files"), seed)
        assert misfit(image(data, model), expected) < 1e-3, seed
