"""What users stored with a release opens whole, and its jobs are finished. Never edit a release's folder to pass."""

import json
import tomllib

import numpy as np
import pytest
from command_line import qdevito
from releases.stopped import JOBS, RELEASES, assert_finishes_as_released, mark_kept_work, restore

import qdevito as qd
from qdevito.jobs.catalog import read_catalog
from qdevito.jobs.schema import Job

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_job = pytest.mark.parametrize(("release", "job"), JOBS, ids=lambda value: getattr(value, "name", value))


@each_release
@pytest.mark.parametrize("suffix", ["npy", "segy", "nc", "rsf", "h5", "mat", "bin"])
def test_an_image_opens(release, suffix):
    expected = np.load(release / "finished/one-way/image.npy")
    stated = {"npy": {"spacing": 10}, "bin": {"spacing": 10, "shape": expected.shape}}.get(suffix, {})
    image = qd.io.read_grid(qd.io.GridFile(release / f"outputs/image.{suffix}", **stated))
    np.testing.assert_allclose(image.values, expected, atol=1e-6 * np.abs(expected).max())
    assert image.spacing == (10, 10)


@each_release
@pytest.mark.parametrize("suffix", ["segy", "su"])
def test_shots_open(release, suffix):
    wavelet = qd.io.read_wavelet(release / "inputs/wavelet.csv")
    data = qd.io.read_shots(release / f"outputs/modelled.{suffix}", wavelet)
    np.testing.assert_array_equal(
        np.vstack([gather.traces for gather in data]), np.load(release / "outputs/modelled.npy")
    )
    assert data.survey.sources.tolist() == [[120, 20], [240, 20], [360, 20]]
    assert data.survey.receivers[2].tolist() == [[20 * n, 20] for n in range(24)]
    assert (data.survey.sample_interval, wavelet.peak_frequency) == (0.004, 20)


@each_release
def test_the_job_in_each_run_record_is_valid(release):
    records = [*release.glob("outputs/*.json"), *release.glob("finished/**/*.json")]
    assert len(records) > 10
    for path in records:
        Job.model_validate(json.loads(path.read_text())["job"], context={"folder": release / "inputs", "files": []})


@each_release
def test_the_catalogue_opens(release):
    path = release / "inputs/catalog.toml"
    assert len(read_catalog(str(path))) >= len(tomllib.loads(path.read_text())["variants"])


@each_job
def test_a_stopped_job_is_finished_as_the_release_would_have(release, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qdevito(*restore(release, job))
    assert_finishes_as_released(release, job)


@each_job
def test_a_stopped_job_uses_the_work_that_it_kept(release, job, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = restore(release, job)
    mark_kept_work()
    qdevito(*line)
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        assert_finishes_as_released(release, job)
