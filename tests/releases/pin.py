"""Pin a release: `python tests/releases/pin.py NAME` has the importable qdevito write tests/releases/NAME/.

    inputs/          the files that the jobs read, with the release's catalog.toml
    outputs/         a result in each format, with its run record
    stopped/JOB/     what a job left when it was stopped halfway
    finished/JOB/    what it wrote when it was not
    jobs.json        the command line of each job
    surface.json     the public names, the commands and the job keys

Resume keys are digests of bits, so no input is left to a function whose last bit depends on the processor: the wavelet
and the traces are files, and the migration velocity is uniform.
"""

import contextlib
import json
import shutil
import signal
import sys
import tempfile
from pathlib import Path

import numpy as np

import qdevito as qd

sys.path.insert(0, str(Path(__file__).parents[1]))
from releases import surface

JOB = """\
[model]
velocity = 2000.0
q = "q.npy"
shape = [48, 40]
spacing = 10.0

[survey]
wavelet = "wavelet.csv"
sources = { start = [120, 20], step = [120, 0], count = 3 }
receivers = { start = [0, 20], step = [20, 0], count = 24 }
duration = 0.5
sample_interval = 0.004
data = "shots.segy"

[migrate]
mute = { velocity = 2000, delay = 0.14 }

[run]
workers = 1
threads = 1
"""
_MODEL = "model job.toml --set model.velocity=velocity.npy --set survey.data="
_MIGRATE = "migrate job.toml -o image.npy"
_INVERT = "invert job.toml -o estimate --set invert.iterations=2 --set invert.tolerance=0 --set invert.reference_x=130"
#: Each job's command line, and how many archives of a kind it has kept when it is stopped.
JOBS = {
    "model": (f"{_MODEL} -o modelled.npy", "tasks", 2),
    "model-options": (
        f"{_MODEL} -o modelled.npy --set physics.equation=sls --set physics.free_surface=true --set model.density=2000"
        " --set numerics.space_order=4 --set numerics.boundary_width=12 --set model.reference_frequency=25",
        "tasks",
        1,
    ),
    "rtm": (_MIGRATE, "tasks", 2),
    "rtm-gain": (f"{_MIGRATE} --set migrate.max_gain=6", "tasks", 1),
    "rtm-acoustic": (f"{_MIGRATE} --set migrate.compensate=false", "tasks", 1),
    "rtm-options": (
        f"{_MIGRATE} --set migrate.stabiliser.cutoff=60 --set migrate.condition=source-normalised"
        " --set numerics.aperture=100",
        "tasks",
        1,
    ),
    "lsrtm": (
        f"{_MIGRATE} --set migrate.method=lsrtm --set migrate.iterations=2 --set physics.equation=sls",
        "state",
        2,
    ),
    "one-way": (f"{_MIGRATE} --set migrate.method=one-way --set migrate.max_frequency=60", "tasks", 1),
    "invert": (_INVERT, "state", 1),
    "invert-rtm": (f"{_INVERT} --set migrate.method=rtm --set invert.max_angle=90", "tasks", 2),
}
GRID_FORMATS = ("npy", "segy", "nc", "rsf", "h5", "mat", "bin")
SHOT_FORMATS = ("npy", "segy", "su")
#: Command lines whose exit status is recorded, as they run among the inputs.
STATUSES = ("--version", "check job.toml", "info shots.segy", "info none.segy", "check job.toml --set model.q=-1", "no")


class Stopper:
    """Presses Ctrl-C when a job is about to keep one archive more than it is allowed."""

    def __init__(self):
        self.kind, self.allowed = None, 0
        sys.addaudithook(self.hear)

    def hear(self, event, details):
        if event == "os.rename" and self.kind and str(details[1]).endswith(".npz"):
            if not self.allowed:
                self.kind = None
                signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
            self.allowed -= f"/{self.kind}-" in str(details[1])


def run(line, status=0):
    ended, text = surface.run(*line.split())
    assert ended == status, f"qdevito {line}\n{text}"


def write_inputs():
    velocity, q = np.full((48, 40), 2000, np.float32), np.full((48, 40), 100, np.float32)
    velocity[:, 20:], velocity[:, 31:], q[20:34, 6:16] = 2200, 2450, 25
    np.save("velocity.npy", velocity)
    np.save("q.npy", q)
    qd.io.write_wavelet("wavelet.csv", qd.ricker(20))
    Path("job.toml").write_text(JOB)
    shutil.copy(surface.DOCS.parent / "operators/catalog.toml", ".")
    run(f"{_MODEL} -o shots.segy")
    for name in ("shots.png", "shots.segy.json"):
        Path(name).unlink()


@contextlib.contextmanager
def among(inputs, destination):
    """Work in a copy of `inputs`, and keep in `destination` the new files, but for pictures."""
    with tempfile.TemporaryDirectory() as name, contextlib.chdir(name):
        folder = Path.cwd()
        shutil.copytree(inputs, folder, dirs_exist_ok=True)
        yield
        for path in folder.rglob("*"):
            relative = path.relative_to(folder)
            if path.is_file() and path.suffix != ".png" and not (inputs / relative).exists():
                (destination / relative).parent.mkdir(parents=True, exist_ok=True)
                content = path.read_bytes()
                if path.suffix in (".json", ".rsf"):
                    content = content.replace(f"{folder}/".encode(), b"")
                (destination / relative).write_bytes(content)


def pin(release):
    inputs, stopper = release / "inputs", Stopper()
    inputs.mkdir(parents=True)
    with contextlib.chdir(inputs):
        write_inputs()
    with among(inputs, release / "outputs"):
        for suffix in GRID_FORMATS:
            run(JOBS["one-way"][0].replace("image.npy", f"image.{suffix}"))
        for suffix in SHOT_FORMATS:
            run(f"{_MODEL} -o modelled.{suffix}")
        statuses = {line: surface.run(*line.split())[0] for line in STATUSES}
    for name, (line, kind, count) in JOBS.items():
        with among(inputs, release / "finished" / name):
            run(line)
            shutil.rmtree("estimate/resume", ignore_errors=True)
            shutil.rmtree("estimate/iterations", ignore_errors=True)
        with among(inputs, release / "stopped" / name):
            stopper.kind, stopper.allowed = kind, count
            run(line, 130)
    described = {
        "names": surface.names(surface.public_paths()),
        "keywords": surface.keywords(),
        "commands": surface.commands(),
        "statuses": statuses,
        "job_keys": surface.job_keys(),
    }
    for name, content in (("jobs", {name: job[0] for name, job in JOBS.items()}), ("surface", described)):
        (release / f"{name}.json").write_text(json.dumps(content, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    pin(Path(__file__).absolute().parent / sys.argv[1])
