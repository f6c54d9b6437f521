"""Bad input exits 2, names the job and the key, and leaves nothing behind."""

import sys

import numpy as np
import pytest
from command_line import qdevito, settings, write_job


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bad")
    job = write_job(folder)
    for name, value in (("nan", np.nan), ("zero", 0.0)):
        values = np.load(folder / "vp.npy")
        values[7, 9] = value
        np.save(folder / f"{name}.npy", values)
    np.save(folder / "small.npy", np.full((30, 40), 50.0))
    np.save(folder / "kms.npy", np.full((60, 40), 2.0))
    np.save(folder / "traces.npy", np.ones((180, 126), np.float32))
    np.ones(2399, np.float32).tofile(folder / "short.bin")
    (folder / "broken.py").write_text("import qdevito\n1 / 0\n")
    return job


CASES = [
    (["model.velocity=nan.npy"], ["nan.npy", "NaN", "(7, 9)"]),
    (["model.velocity=zero.npy"], ["zero.npy", "velocity is 0", "(7, 9)"]),
    (["model.q=0"], ["q is 0", "positive"]),
    (["model.q=small.npy"], ["small.npy", "(30, 40)", "(60, 40)"]),
    (["model.velocity=short.bin", "model.shape=[60, 40]"], ["short.bin", "9596", "9600"]),
    (["model.q=absent.bin"], ["absent.bin", "no such file"]),
    (["numerics.timestep=0.001"], ["numerics.timestep", "'time_step'"]),
    (["survey.sources.start=[400, 20]"], ["survey.sources", "400 to 700 m", "0 to 590 m"]),
    (["model.velocity=kms.npy"], ["kms.npy", "km/s"]),
    (["model.spacing=0.01"], ["survey.sources", "0.01 looks like km"]),
    (["model.density=2.2"], ["density", "g/cm³"]),
    (["survey.wavelet.frequency=0.018"], ["survey.wavelet", "kHz"]),
    (["survey.sample_interval=4"], ["sample_interval", "ms"]),
    (["survey.duration=500"], ["duration", "ms"]),
    (["numerics.time_step=0.004"], ["numerics.time_step = 0.004", "stable"]),
    (["numerics.space_order=7"], ["numerics.space_order = 7"]),
    (["physics.equation=fractonal"], ["physics.equation", "'fractional'"]),
    (["physics.equation=broken.py:mine"], ["broken.py, line 2", "ZeroDivisionError"]),
    (["run.memory=4"], ["run", "memory = 4", "GB"]),
]


@pytest.mark.parametrize("command", ["check", "model", "migrate"])
@pytest.mark.parametrize(("overrides", "words"), CASES, ids=[overrides[0] for overrides, _ in CASES])
def test_is_refused(job, tmp_path, command, overrides, words):
    output = [] if command == "check" else ["-o", tmp_path / "result.npy"]
    data = ["survey.data=traces.npy"] * (command == "migrate")
    message = qdevito(command, job, *output, *settings(*data, *overrides), status=2).err
    assert [word for word in [f"Error: {job}: ", *words] if word.replace(",", "") not in message.replace(",", "")] == []
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("command", "overrides", "words"),
    [
        ("model", ["run.memory=100 kB"], "budget is 100 kB"),
        ("model", ["survey.receivers=[[0, 390]]", "survey.duration=0.1"], "survey.duration = 0.1 s ends before"),
        ("migrate", ["survey.data=traces.npy", "migrate.stabiliser.order=2"], "order does not apply to type = 'tukey'"),
        ("check", ["migrate.stabiliser.cutoff=0.06"], "migrate.stabiliser: cutoff = 0.06"),
        ("check", ["migrate.mute.delay=1"], "migrate.mute: Mute(velocity=2000.0, delay=1.0, taper=0.04) would zero"),
        ("migrate", ["survey.data=traces.npy", "migrate.mute.delay=1"], "would zero every sample"),
        ("check", ["invert.reference_x=9000"], "invert: reference_x = 9000 m lies outside"),
        ("check", ["invert.reference_x=300", "invert.damping=-1"], "invert: damping = -1"),
        ("check", ["invert.target=velocity", "invert.velocity_bounds=[3000, 4000]"], "leaves velocity_bounds"),
        ("check", ["migrate.attenuation_map=true"], "give reference_x"),
        ("check", ["migrate.gathers.max_offset=5000"], "migrate.gathers: max_offset = 5000"),
        ("migrate", ["survey.data=traces.npy", "migrate.attenuation_map=true"], "give reference_x"),
        ("migrate", ["survey.data=traces.npy", "migrate.gathers.angles=[0, 85]"], "migrate.gathers: angles"),
        ("check", ["process.high_cut=6000"], "process.high_cut = 6000"),
        ("migrate", [], "survey.data is missing"),
        ("migrate", ["survey.data=small.npy"], "(180, 126)"),
        (
            "migrate",
            ["survey.data=traces.npy", "migrate.mute.delay=160"],
            "migrate.mute: mute delay = 160 looks like ms",
        ),
        ("migrate", ["survey.data=traces.npy", "migrate.max_angle=60"], "max_angle"),
        ("check", ["migrate.max_angle=60"], "max_angle"),
        ("invert", ["survey.data=traces.npy", "invert.reference_x=9000"], "reference_x"),
    ],
)
def test_what_one_command_refuses(job, tmp_path, command, overrides, words):
    output = [] if command == "check" else ["-o", tmp_path / "result.npy"]
    assert words in qdevito(command, job, *output, *settings(*overrides), status=2).err
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("vp.npy", "would be lost"),
        ("job.toml/shots.segy", "cannot be written"),
        ("shots.txt", ".segy"),
        (".", "folder"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(job, output, words):
    before = sorted(job.parent.parent.rglob("*"))
    result = qdevito("model", job, "-o", job.parent / output, status=2)
    assert words in result.err
    assert "modelling" not in result.err
    assert sorted(job.parent.parent.rglob("*")) == before


def test_no_compiler(job, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert "compiler" in qdevito("model", job, "-o", tmp_path / "shots.segy", status=2).err


@pytest.mark.parametrize("command", ["check", "model"])
def test_no_gpu(job, tmp_path, monkeypatch, command):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delenv("QDEVITO_OFFLOAD", raising=False)
    output = ["-o", tmp_path / "shots.segy"] * (command == "model")
    message = qdevito(command, job, *output, *settings("numerics.target=openacc"), status=2).err
    assert "target = 'openacc' needs an NVIDIA GPU" in message
    assert not list(tmp_path.iterdir())


def test_positions_in_kilometres_warn(job):
    keys = ["survey.sources=[[0.3, 0.02]]", "survey.receivers={start=[0, 0.02], step=[0.01, 0], count=60}"]
    assert "look like km" in qdevito("check", job, *settings(*keys)).err


def test_a_coarse_grid_warns_with_the_spacing_needed(job):
    result = qdevito("check", job, *settings("survey.wavelet.frequency=35", "survey.sample_interval=0.002"))
    assert result.err.count("Warning: The grid is too coarse") == 1
    assert "needs a spacing of" in result.err
