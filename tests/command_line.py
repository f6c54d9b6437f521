"""Running the `qdevito` command on a small job, in this process or in one of its own."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pytest

from qdevito.cli import main

#: The depth (m) of the one reflector, between grid rows 24 and 25.
REFLECTOR = 245
JOB = """\
[model]
velocity = "vp.npy"
q = 30
spacing = 10

[survey]
wavelet = { type = "ricker", frequency = 18 }
sources = { start = [150, 20], step = [150, 0], count = 3 }
receivers = { start = [0, 20], step = [10, 0], count = 60 }
duration = 0.5
sample_interval = 0.004

[migrate]
mute = { velocity = 2000, delay = 0.16 }
"""


class Result(NamedTuple):
    status: int
    out: str
    err: str


def write_job(folder):
    velocity = np.full((60, 40), 2000, np.float32)
    velocity[:, 25:] = 2400
    np.save(folder / "vp.npy", velocity)
    (folder / "job.toml").write_text(JOB)
    return folder / "job.toml"


def settings(*overrides):
    return [word for override in overrides for word in ("--set", override)]


def qdevito(*arguments, status=0):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as exit:
        main(list(map(str, arguments)))
    result = Result(exit.value.code, out.getvalue(), err.getvalue())
    assert result.status == status, result.err
    assert "Traceback" not in result.err
    return result


def launch(*arguments, environment=None, **options):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])} | (environment or {})
    command = [sys.executable, "-m", "qdevito.cli", *map(str, arguments)]
    return psutil.Popen(command, env=environment, text=True, start_new_session=True, **options)
