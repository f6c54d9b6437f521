"""A job that the first release began is finished with that release's settings, whatever the defaults have become."""

import json
from pathlib import Path

import numpy as np
import pytest
from command_line import qdevito
from releases.stopped import assert_finishes_as_released, mark_kept_work, restore

import qdevito as qd
from qdevito.errors import QdevitoWarning
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.inversion.options import InvertArguments
from qdevito.parallel.version_1 import RELEASE_DEFAULTS

RELEASE = Path(__file__).parent / "e480ec3"
NOTICE = "qdevito 0.1.0 began this job"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def new_condition(monkeypatch):
    monkeypatch.setitem(RtmOptions.__init__.__kwdefaults__, "condition", "source-normalised")
    monkeypatch.setitem(RELEASE_DEFAULTS["rtm"], "condition", "cross-correlation")


def setting(name, record="image.npy.json"):
    return json.loads(Path(record).read_text())["settings"][name]["value"]


def assert_used_kept_work(job):
    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        assert_finishes_as_released(RELEASE, job)


def test_a_command_takes_the_old_default_and_the_next_job_the_new(new_condition):
    line = restore(RELEASE, "rtm")
    assert "condition = 'cross-correlation'" in qdevito(*line).err
    assert_finishes_as_released(RELEASE, "rtm")
    assert not Path("image.npy.resume").exists()
    assert NOTICE not in qdevito(*line).err
    assert setting("condition") == "source-normalised"


def test_python_takes_the_old_default_each_time(new_condition):
    restore(RELEASE, "rtm")
    model = qd.Model(2000.0, 10.0, q=np.load("q.npy"))
    data = qd.io.read_shots("shots.segy", qd.io.read_wavelet("wavelet.csv"))
    expected = np.load(RELEASE / "finished/rtm/image.npy")
    for kept in (2, 3):  # The second time, no work of version 1 is left.
        done = []
        resources = qd.Resources(1, 1, resume="image.npy.resume", progress=lambda _, n, __, done=done: done.append(n))
        with pytest.warns(QdevitoWarning, match=NOTICE):
            image = qd.migrate(data, model, mute=qd.Mute(2000.0, 0.14), resources=resources)
        assert done[0] == kept
        np.testing.assert_allclose(image.values, expected, atol=1e-4 * np.abs(expected).max())


def test_another_job_in_the_same_folder_takes_the_new_default(new_condition):
    assert NOTICE not in qdevito(*restore(RELEASE, "rtm"), "--set", "migrate.mute.delay=0.15").err
    assert setting("condition") == "source-normalised"


def test_an_option_that_is_given_outweighs_the_old_default(new_condition):
    qdevito(*restore(RELEASE, "rtm"), "--set", "migrate.condition=source-normalised")
    assert setting("condition") == "source-normalised"


@pytest.mark.parametrize(("job", "width"), [("model", 20), ("model-options", 12)])
def test_a_numerical_default(monkeypatch, job, width):
    monkeypatch.setattr(qd.Numerics, "layer_width", property(lambda self: self.boundary_width or 8))
    monkeypatch.setitem(RELEASE_DEFAULTS["numerics"], "boundary_width", 20)
    line = restore(RELEASE, job)
    mark_kept_work()
    qdevito(*line)
    assert setting("boundary_width", "modelled.npy.json") == width
    assert_used_kept_work(job)


@pytest.mark.slow
def test_an_inversion_keeps_the_old_default_when_it_is_taken_further(monkeypatch):
    monkeypatch.setitem(InvertArguments.__init__.__kwdefaults__, "damping", 3.0)
    monkeypatch.setitem(RELEASE_DEFAULTS["invert"], "damping", 0.03)
    line = restore(RELEASE, "invert")
    qdevito(*line)
    assert_finishes_as_released(RELEASE, "invert")
    mark_kept_work()
    assert "damping = 0.03" in qdevito(*line).err
    assert_used_kept_work("invert")
