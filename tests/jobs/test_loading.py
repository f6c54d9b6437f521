import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qdevito.errors import InputError
from qdevito.jobs import reference
from qdevito.jobs.inputs import build_survey
from qdevito.jobs.keys import every_key, find
from qdevito.jobs.loading import load_job
from qdevito.jobs.schema import Job
from qdevito.seismic import Grid

JOB = """\
[model]
velocity = "vp é.bin"  # m/s
q = 50
shape = [40, 30]
spacing = [10, 10.0]

[survey]
wavelet = { type = "ricker", frequency = 15.0 }
sources = [[100.0, 20.0], [300, 20]]
receivers = { start = [0.0, 20.0], step = [10.0, 0.0], count = 40 }
duration = 0.5
sample_interval = 0.002
"""
PAGE = Path(__file__).parents[2] / "docs" / "job-file.md"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("job") / "job.toml"
    path.write_text(JOB, "utf-8")
    return path


def test_files_are_relative_to_the_job(path):
    source = load_job(path, ["physics.equation=laws/mine.py:law", "survey.data=/data/a.sgy"])
    assert source.job.physics.equation == f"{path.parent}/laws/mine.py:law"
    assert set(source.files) == {path.parent / "vp é.bin", path.parent / "laws/mine.py", Path("/data/a.sgy")}


def test_a_file_is_found_however_its_accent_is_spelt(tmp_path):
    (stored := tmp_path / "vp e\u0301.bin").touch()
    (tmp_path / "job.toml").write_text(JOB, "utf-8")
    assert Path(load_job(tmp_path / "job.toml").job.model.velocity).samefile(stored)


def test_overrides_set_add_and_remove_keys(path):
    overrides = ["survey.wavelet.frequency=20", "migrate.compensate = False", "migrate.mute={velocity=1500}"]
    job = load_job(path, [*overrides, "run.memory=4 GB", "model.q=", "survey.duration=.4", "numerics.time_step="]).job
    assert (job.survey.wavelet.frequency, job.migrate.compensate, job.migrate.mute.velocity) == (20, False, 1500)
    assert (job.run.memory, job.model.q, job.survey.duration) == ("4 GB", None, 0.4)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model.velocty=1", "model.velocty is not a known key. Did you mean 'velocity'?"),
        ("migration.method=rtm", "migration is not a known key. Did you mean 'migrate'?"),
        ("model.time_step=0.001", "Did you mean numerics.time_step?"),
        ("survey.receivers.cont=3", "survey.receivers.cont is not a known key. Did you mean 'count'?"),
        ("model.q={file='q.bin', units='1'}", "model.q.units is not a known key. Did you mean 'unit'?"),
        ("model.parameters.y={fil='y.bin'}", "model.parameters.y.fil is not a known key. Did you mean 'file'?"),
        ("migrate.method=oneway", "migrate.method = 'oneway' is not known. Did you mean 'one-way'?"),
        ("model.velocity=", "model.velocity is missing."),
        ("model.velocity=true", "model.velocity = true has the wrong form; the key takes: number, file, table."),
        ("model.spacing=-10", "model.spacing = -10: it must be greater than 0."),
        ("model.spacing=[10, 0]", "model.spacing[1] = 0: it must be greater than 0."),
        ("model.shape=[40.5, 30]", "model.shape[0] = 40.5 has the wrong form"),
        ("survey.duration='0,5'", "without quotes, and with a decimal point"),
        ("survey.duration=nan", "survey.duration = nan: it must be a finite number."),
        ("survey.duration=", "the survey needs duration."),
        ("survey.sources=[[1, 2], [3, 'x']]", "survey.sources[1][1] = 'x' has the wrong form"),
        ("survey.receivers.count=0", "survey.receivers.count = 0: it must be greater than or equal to 1."),
        ("survey.receivers.count=1000000000", "the limit is 10,000,000"),
        ("survey.receivers.step=[0, 0]", "puts 40 points in one place"),
        ("survey.receivers.step=[10]", "start has 2 coordinates"),
        ("survey.wavelet.length=0.2", "survey.wavelet: length does not apply to type = 'ricker'"),
        ("survey.frame=line", "frame does not apply without data"),
        ('model.q="data\\new.bin"', "In a Windows path"),
        ("model.q.unit=1", "q holds 50, not a table"),
        ("model.qq=", "model.qq is not a known key"),
        ("model.shape=[40, 30", "not a TOML list or table"),
        ("compensate", "write section.key=value"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_key(path, override, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load_job(path, [override])
    assert "\n" not in str(caught.value)


VALUES = [
    "0",
    "-1",
    "2.5",
    "inf",
    "true",
    "x",
    "''",
    "[]",
    "[[]]",
    "[1, [2]]",
    "[[1, 2], 3]",
    "{}",
    "{a=1}",
    "2020-01-01",
]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(every_key())), st.sampled_from(VALUES))
def test_any_value_of_any_key_is_taken_or_refused_plainly(path, key, value):
    try:
        assert load_job(path, [f"{key}={value}"]).job.survey
    except InputError as error:
        assert key.split(".")[0] in str(error)
        assert not re.search(r"Table|pydantic|function-after|constrained", str(error))


@pytest.mark.parametrize(
    "saved",
    [
        JOB.encode("utf-8-sig"),
        JOB.replace("\n", "\r\n").encode("utf-16"),
        JOB.replace("\n", "\r").encode(),
        JOB.replace(" = ", "\xa0=\xa0").encode(),
    ],
)
def test_however_an_editor_saves_it(path, saved):
    other = path.with_name("saved.toml")
    other.write_bytes(saved)
    assert load_job(other).job == load_job(path).job


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("duration = 0,5", "decimal point"),
        ("duration = .5", "digit on both sides"),
        ("duration = 0.5 s", "no units"),
        ("data = “a.sgy”", "typographic quote"),
        ("start_time = −0.1", "typographic dash"),
        ('data = "C:\\shots\\a.sgy"', "Windows path"),
    ],
)
def test_bad_toml_quotes_its_line_with_the_cure(tmp_path, line, cure):
    (tmp_path / "job.toml").write_text(f"[survey]\n{line}\n", "utf-8")
    with pytest.raises(InputError, match=f"(?s)job.toml.*line 2.*{re.escape(line)}.*{cure}"):
        load_job(tmp_path / "job.toml")


def survey(path, grid, *overrides):
    return build_survey(load_job(path, [f"survey.{override}" for override in overrides]).job.survey, grid)


@pytest.mark.parametrize("step", ["[10, 50, 0]", "[10, 50]", "[[10, 0, 0], [0, 50, 0]]"])
def test_a_grid_of_points_runs_along_x_first(path, step):
    made = survey(path, None, f"sources={{start=[1, 2, 3], step={step}, count=[3, 2]}}", "receivers=[0, 0, 0]")
    assert made.sources.tolist() == [[x, y, 3] for y in (2, 52) for x in (1, 11, 21)]


def test_a_spread_follows_its_source_sideways_only(path):
    grid = Grid((40, 30), (10, 10), (0, 0))
    spread = "receivers={start=[-100, 50], step=[100, 0], count=3}"
    with pytest.raises(InputError, match=r"survey.receivers lie outside.*0 to 400 m.*0 to 390 m.*moving-clipped"):
        survey(path, grid, spread, "spread=moving")
    first, second = survey(path, grid, spread, "spread=moving-clipped").receivers
    np.testing.assert_array_equal(first, [[0, 50], [100, 50], [200, 50]])
    np.testing.assert_array_equal(second, [[200, 50], [300, 50]])


def test_every_key_is_described_and_the_manual_is_current():
    assert [key for key in every_key() if not find(key.split("."))[0].description] == []
    assert PAGE.read_text("utf-8") == reference.page(), "run: python -m qdevito.jobs.reference > docs/job-file.md"


def test_the_manuals_jobs_are_valid():
    snippets = re.findall(r"```toml\n(.*?)```", reference.page(), re.DOTALL)
    assert len([Job.model_validate(tomllib.loads(snippet)) for snippet in snippets]) == 3
