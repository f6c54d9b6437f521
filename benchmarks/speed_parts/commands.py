"""The command line, each time in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from speed_parts.measures import Row, peak_while

_JOB = """
[model]
velocity = 2000.0
q = 50.0
shape = [101, 101]
spacing = [10.0, 10.0]

[survey]
wavelet = { type = "ricker", frequency = 15.0 }
sources = [[500.0, 500.0]]
receivers = [[600.0, 500.0]]
duration = 0.3
sample_interval = 0.002
"""
# The children inherit this folder as their path, so that they run the same code as this process.
_CHECKOUT = Path(__file__).parents[2]


def _qdevito(*arguments, **environment):
    command = [sys.executable, "-m", "qdevito.cli", *map(str, arguments)]
    result = subprocess.run(command, cwd=_CHECKOUT, env=os.environ | environment, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"qdevito {arguments[0]} failed:\n{result.stderr}")


def start_up(sizes, watch):
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.toml")
        job.write_text(_JOB)
        arguments = ("model", job, "-o", job.with_suffix(".segy"))
        _qdevito(*arguments)
        usage, repeated = watch.wall.seconds(lambda: _qdevito("--help"), lambda: _qdevito(*arguments))
    yield Row("`qdevito --help`", usage, ("≤", 0.4), unit="s")
    detail = "The whole job is timed, so its first step comes sooner"
    yield Row("A small fractional job, repeated, until its first time step", repeated, ("≤", 10), detail, "s")


def demo(sizes, watch):
    process = psutil.Process()
    cores = process.cpu_affinity()
    process.cpu_affinity(cores[:2])
    try:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            peak = peak_while(lambda: _qdevito("demo", "-o", folder, QDEVITO_CACHE=f"{folder}/cache"), _children, 0.05)
            seconds = time.perf_counter() - start
    finally:
        process.cpu_affinity(cores)
    yield Row("`qdevito demo` on two cores, with an empty cache", seconds, ("≤", 60), unit="s")
    yield Row("… its peak memory, compilers included", peak / 1e9, ("≤", 1), unit="GB")


def _children():
    total = 0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += child.memory_info().rss
    return total
