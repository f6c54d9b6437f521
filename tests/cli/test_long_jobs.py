"""Real migrations on a real cluster, and runs that are killed, interrupted or out of room."""

import errno
import os
import re
import signal
import subprocess
from collections.abc import Sequence
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest
from command_line import launch, qdevito, settings, write_job
from loopback_cluster import LoopbackCluster, wait_until

import qdevito as qd
from qdevito import io
from qdevito.imaging import migrate
from qdevito.inversion import invert
from qdevito.parallel import Resources
from qdevito.runtime import Numerics

SHOTS = 12
KEYS = [f"survey.sources={{start=[20, 20], step=[50, 0], count={SHOTS}}}", "survey.data=shots.segy"]
EQUATION = """\
import qdevito as qd
from sympy import Eq

@qd.equation(fields="p")
def kelvin_voigt(p, v, q, w0):
    return Eq(p.dt2 / v**2, p.laplace + qd.loss(p.dt.laplace / (q * w0)))
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = write_job(tmp_path_factory.mktemp("long"))
    qdevito("model", job, "-o", job.with_name("shots.segy"), *settings(*KEYS))
    return job


@pytest.fixture(scope="module")
def inputs(job):
    return io.read_shots(job.with_name("shots.segy"), qd.ricker(18)), qd.Model(
        np.load(job.with_name("vp.npy")), 10, q=30
    )


@pytest.fixture(scope="module")
def serial(inputs):
    return migrate(*inputs, mute=qd.Mute(2000, 0.16), resources=Resources(workers=1, threads=1)).values


def assert_same(values, expected):
    assert np.linalg.norm(values - expected) <= 1e-5 * np.linalg.norm(expected)


@contextmanager
def migrating(job, output, *keys, **environment):
    arguments = ["migrate", job, "-o", output, *settings(*KEYS, "run.workers=2", "run.threads=1", *keys)]
    process = launch(*arguments, environment=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate() if not process.stderr.closed else None


def kept(folder):
    return len(list(folder.glob("*.resume/*/[0-9]*.npz")))


@pytest.mark.slow
def test_a_cluster_gives_the_serial_results(gcc, job, inputs, serial, tmp_path):
    data, model = inputs
    here, marker = os.getpid(), tmp_path / "killed"

    class Fatal(Sequence):
        """Traces whose reading kills one worker, in the middle of its shot."""

        def __len__(self):
            return SHOTS

        def __getitem__(self, shot):
            if shot == 7 and os.getpid() != here and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return data.traces[shot]

    # Only the workers have something that stands for a GPU.
    with LoopbackCluster(tmp_path, QDEVITO_CACHE=str(tmp_path / "empty cache"), QDEVITO_OFFLOAD="host") as cluster:
        on_cluster = f"run.scheduler={cluster.address}"
        qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(*KEYS, on_cluster))
        assert_same(np.load(tmp_path / "image.npy"), serial)
        assert list((tmp_path / "empty cache").rglob("*.so"))

        (own := tmp_path / "own.py").write_text(EQUATION)
        keys = [KEYS[0], f"physics.equation={own}:kelvin_voigt"]
        for name, where in (("here", ["run.workers=1"]), ("there", [on_cluster, "numerics.target=openacc"])):
            qdevito("model", job, "-o", tmp_path / f"{name}.npy", *settings(*keys, *where))
        assert_same(np.load(tmp_path / "there.npy"), np.load(tmp_path / "here.npy"))

        few = qd.Data(
            data.survey.replace(sources=data.survey.sources[4:7], receivers=data.survey.receivers[0]), data.traces[4:7]
        )
        with cluster.client() as client:
            places = Resources(workers=1), Resources(client=client)
            options = {"mute": qd.Mute(2000, 0.16), "iterations": 1}
            assert_same(
                *(
                    migrate(few, model.replace(q=None), method="lsrtm", **options, resources=place).values
                    for place in places
                )
            )
            results = [
                invert(few, model.replace(q=1000), reference=model, **options, resources=place) for place in places
            ]
            assert_same(*(result.model.inverse_q for result in results))

            image = migrate(qd.Data(data.survey, Fatal()), model, mute=qd.Mute(2000, 0.16), resources=places[1])
        assert sorted(worker.poll() or 0 for worker in cluster.workers) == [-signal.SIGKILL, 0]
        assert_same(image.values, serial)


@pytest.mark.slow
def test_a_killed_run_goes_on_and_leaves_no_half_written_output(job, serial, tmp_path):
    folder, cache = tmp_path / "out", str(tmp_path / "cache")
    output = folder / "image.npy"

    def compiling(process):
        with suppress(psutil.Error):
            return any("-shared" in child.cmdline() for child in process.children())

    with migrating(job, output, QDEVITO_CACHE=cache) as process:
        # The compiler is tried once before the job starts, so wait for the first shot's use of it.
        wait_until(lambda: any(folder.glob("*.resume/tasks-*")) and compiling(process))
    assert [path.name for path in folder.iterdir()] == ["image.npy.resume"]
    with migrating(job, output, QDEVITO_CACHE=cache):
        wait_until(lambda: kept(folder) >= 4)
    finished = kept(folder)
    assert [path.name for path in folder.iterdir()] == ["image.npy.resume"]

    result = qdevito("migrate", job, "-o", output, *settings(*KEYS))
    assert f"migration: {finished} of {SHOTS}, kept from an earlier run" in result.err
    assert_same(np.load(output), serial)
    assert sorted(path.name for path in folder.iterdir()) == ["image.npy", "image.npy.json", "image.png"]


@pytest.mark.slow
@pytest.mark.parametrize(("number", "keys"), [(signal.SIGINT, ["run.scheduler=local"]), (signal.SIGTERM, [])])
def test_a_signal_stops_a_long_shot_and_leaves_no_process(job, tmp_path, number, keys):
    # Each of these shots would take many minutes.
    keys = [*keys, "numerics.boundary_width=200", "numerics.time_step=0.00001", "migrate.compensate=false"]
    with migrating(job, tmp_path / "image.npy", *keys) as process:
        assert "migration: 0 of" in process.stderr.readline()

        def seconds():
            total = 0
            for member in (process, *process.children(recursive=True)):
                with suppress(psutil.Error):  # A compiler has come and gone.
                    total += member.cpu_times().user
            return total

        start = seconds()
        wait_until(lambda: seconds() > start + (9 if "run.scheduler=local" in keys else 2))
        os.killpg(process.pid, number)
        errors = process.communicate(timeout=60)[1]  # The pipe closes when the last of its processes has gone.
    assert process.returncode == 128 + number
    assert re.fullmatch(r"Stopped: .*\n", errors)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_loses_no_shot_and_changed_input_reuses_none(job, serial, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    def run(*keys, status):
        return qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(*KEYS, *keys), status=status).err

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "The disk is full" in run(status=1)
        assert [path.name for path in tmp_path.iterdir()] == ["image.npy.resume"]
        assert "kept" not in run("migrate.mute.delay=0.17", status=1)
    assert f"{SHOTS} of {SHOTS}, kept" in run(status=0)
    assert_same(np.load(tmp_path / "image.npy"), serial)


@pytest.mark.slow
def test_500_shots_hold_memory_level(tmp_path):
    survey = qd.Survey(
        [[100 + 0.5 * n, 20] for n in range(500)], [[20 * n, 20] for n in range(30)], qd.ricker(18), 0.2, 0.004
    )
    data = qd.Data(survey, [np.random.default_rng(0).normal(size=(30, survey.samples))] * 500)
    resident = []
    resources = Resources(
        workers=2, threads=1, resume=tmp_path, progress=lambda *_: resident.append(psutil.Process().memory_info().rss)
    )
    migrate(data, qd.Model(2000, 10, shape=(200, 60)), numerics=Numerics(boundary_width=10), resources=resources)
    # Keeping one image from each of the last 400 shots would add 19 MB.
    assert np.median(resident[-50:]) - np.median(resident[50:100]) < 4e6
