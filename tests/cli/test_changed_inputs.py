"""Kept work is filed under everything that could change it, and under nothing else."""

import numpy as np
import pytest
from command_line import qdevito, settings, write_job

from qdevito.errors import RunError
from qdevito.parallel import Key

EQUATION = """\
import qdevito as qd

@qd.equation(fields="p")
def mine(p, v, q, w0):
    return qd.Eq(p.dt2 / v**2, p.laplace + qd.loss({} * p.dt.laplace / (q * w0)))
"""
EARTH = ["model.velocity=other.npy", "model.q=31", "model.reference_frequency=20", "physics.free_surface=true"]
SURVEY = ["survey.wavelet.frequency=17", "survey.sources.start=[151, 20]", "survey.receivers.start=[0, 21]"]
DATA = ["survey.data=other_traces.npy", "migrate.mute.delay=0.17"]
STEPS = ["numerics.space_order=6", "numerics.boundary_width=12", "physics.equation=first/law.py:mine"]
STEPS += ["physics.equation=second/law.py:mine"]
RTM = ["migrate.compensate=false", "migrate.max_gain=13", "migrate.mode=phase", "migrate.condition=source-normalised"]
RTM += ["migrate.stabiliser.taper=0.5", "migrate.backscatter=none", "migrate.reciprocity=true"]
CASES = {
    "model": ("model", ["survey.data="], [*STEPS, "physics.form=loss-only", "survey.receiver_type=velocity_z"]),
    "rtm": ("migrate", [], DATA + STEPS + RTM),
    "lsrtm": ("migrate", ["migrate.method=lsrtm"], [*DATA, *STEPS, "migrate.subtract_background=false"]),
    "one-way": ("migrate", ["migrate.method=one-way"], [*DATA, "migrate.max_gain=6", "migrate.max_angle=60"]),
    "invert": ("invert", ["invert.reference_x=300"], [*DATA, "invert.window=150", "invert.q_bounds=[20, 500]"]),
}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("changed")
    job, traces = write_job(folder), np.random.default_rng(0).normal(size=(180, 126))
    traces = np.apply_along_axis(np.convolve, 1, traces, np.hanning(9), "same").astype(np.float32)
    np.save(folder / "traces.npy", traces)
    velocity = np.load(folder / "vp.npy")
    for name, values in (("other_traces", traces), ("other", velocity)):
        values[30, -1] += 1
        np.save(folder / f"{name}.npy", values)
    for name, factor in (("first", 1), ("second", 2)):
        (folder / name).mkdir()
        (folder / name / "law.py").write_text(EQUATION.format(factor))
    return job


@pytest.mark.parametrize("case", CASES)
def test_a_changed_job_has_another_name(job, tmp_path, monkeypatch, case):
    command, keys, changes = CASES[case]

    def stop(key, folder):
        raise RunError(key.name)

    def name(*change):
        overrides = settings("survey.data=traces.npy", *keys, *change)
        return qdevito(command, job, "-o", tmp_path / "out.npy", *overrides, status=1).err.splitlines()[-1]

    monkeypatch.setattr(Key, "tasks_path", stop)
    monkeypatch.setattr(Key, "state_path", stop)
    names = {"": name()} | {change: name(change) for change in EARTH + SURVEY + changes}
    assert [change for change, found in names.items() if list(names.values()).count(found) > 1] == []
    assert name("run.workers=1", "run.memory=1 GB") == names[""]
