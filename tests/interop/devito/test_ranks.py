"""Two MPI ranks on loopback against one process."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from command_line import qdevito, settings, write_job

from qdevito.errors import InputError
from qdevito.interop.devito.layout import topology
from qdevito.jobs.loading import load_job
from qdevito.jobs.ranks import require_divisible
from qdevito.runtime.domain import Axis, Domain

SMALL = settings("numerics.space_order=2", "numerics.boundary_width=6", "survey.wavelet.frequency=8")
VOLUME = """\
[model]
velocity = "cube.npy"
spacing = 10

[survey]
wavelet = { type = "ricker", frequency = 8 }
sources = [[94, 62, 41]]
receivers = [[20, 20, 31], [96, 100, 80], [180, 120, 100]]
duration = 0.45
sample_interval = 0.004

[physics]
free_surface = true
"""
# The command, on a second rank whose disk fails in the middle of a shot, while the first waits for its halo.
FAILING = """\
import os
from qdevito.cli import main
from qdevito.runtime import derived

def record(*_):
    if os.environ["PMI_RANK"] == "1":
        raise OSError("the disk has gone")
    from mpi4py import MPI
    MPI.COMM_WORLD.recv(source=1)

derived.record = record
main()
"""


@pytest.fixture
def two_ranks(tmp_path):
    """Runs a command line on two ranks of MPICH, which talk over loopback only."""
    launcher = shutil.which("mpiexec.hydra")
    if not (launcher and shutil.which("mpicc") and find_spec("mpi4py")):
        reason = 'needs MPICH with its mpicc, and pip install "qdevito[mpi]"'
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)

    def run(*arguments, program=("-m", "qdevito.cli")):
        command = [launcher, "-hosts", "127.0.0.1", "-launcher", "fork", "-iface", "lo", "-n", "2", sys.executable]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3]), "MPIEXEC_TIMEOUT": "900"}
        # glibc then fills fresh memory with huge numbers, so that a halo that nobody sets cannot pass by luck.
        environment["MALLOC_PERTURB_"] = "1"
        words = [*command, *program, *map(str, arguments), *settings("run.threads=1")]
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run


def error(path, reference):
    return np.linalg.norm(np.load(path) - np.load(reference)) / np.linalg.norm(np.load(reference))


@pytest.mark.slow
def test_two_ranks_model_a_3d_shot_and_one_writes(two_ranks, tmp_path):
    np.save(tmp_path / "cube.npy", 2000 + 200 * np.random.default_rng(0).random((20, 14, 12), np.float32))
    job = tmp_path / "job.toml"
    job.write_text(VOLUME)
    result = two_ranks("model", job, "-o", "two.npy", *SMALL)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("Wrote") == 1
    assert json.loads((tmp_path / "two.npy.json").read_text())["settings"]["mpi_ranks"]["value"] == 2
    qdevito("model", job, "-o", tmp_path / "one.npy", *SMALL)
    assert error(tmp_path / "two.npy", tmp_path / "one.npy") < 1e-5


@pytest.mark.slow
def test_two_ranks_migrate_from_checkpoints(two_ranks, tmp_path):
    job, options = write_job(tmp_path), [*SMALL, *settings("model.q=", "numerics.aperture=50")]
    qdevito("model", job, "-o", tmp_path / "shots.segy", *options)
    options += settings(f"survey.data={tmp_path / 'shots.segy'}")
    result = two_ranks("migrate", job, "-o", "two.npy", *options, *settings("run.memory=1.4 MB"))
    assert result.returncode == 0, result.stderr
    qdevito("migrate", job, "-o", tmp_path / "one.npy", *options)
    assert error(tmp_path / "two.npy", tmp_path / "one.npy") < 1e-4


@pytest.mark.slow
def test_fourier_terms_are_refused_once(two_ranks, tmp_path):
    result = two_ranks("model", write_job(tmp_path), "-o", "shots.npy")
    assert result.returncode == 2
    (message,) = result.stderr.splitlines()
    assert "Fourier terms" in message and "gsls" in message


@pytest.mark.slow
def test_a_failure_on_one_rank_ends_both_with_one_message(two_ranks, tmp_path):
    job = write_job(tmp_path)
    result = two_ranks("model", job, "-o", "shots.npy", *settings("model.q="), program=("-c", FAILING))
    assert result.returncode != 0
    (message,) = [line for line in result.stderr.splitlines() if line.startswith("Error")]
    assert "On MPI rank 1" in message and "the disk has gone" in message
    assert "Traceback" not in result.stderr
    assert not (tmp_path / "shots.npy").exists()


@pytest.mark.parametrize(
    ("command", "override", "message"),
    [
        ("invert", "model.q=40", "Only model and migrate"),
        ("model", "run.workers=2", "run.workers"),
        ("model", "run.scheduler=local", "run.scheduler"),
        ("model", "numerics.target=openacc", "numerics.target"),
        ("migrate", "migrate.method=one-way", "one-way"),
        ("migrate", "migrate.attenuation_map=true", "attenuation_map"),
    ],
)
def test_what_ranks_cannot_share_is_refused(tmp_path, command, override, message):
    with pytest.raises(InputError, match=message):
        require_divisible(command, load_job(write_job(tmp_path), [override]).job)


def test_the_grid_is_cut_across_its_length_and_never_through_a_strip():
    def domain(*cells):
        return Domain(tuple(Axis(n, (0, n), 20, 4, axis == len(cells) - 1, False) for axis, n in enumerate(cells)))

    assert topology(domain(200, 200, 100), 4) == (2, 2, 1)
    assert topology(domain(60, 900, 100), 4) == (1, 4, 1)
    assert topology(domain(100, 500), 5) == (5, 1)
    with pytest.raises(InputError, match="among 6 MPI ranks"):
        topology(domain(100, 500), 6)
