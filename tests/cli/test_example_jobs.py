"""The job files in examples/jobs, with the commands in their headers."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from command_line import qdevito

import qdevito as qd

JOBS = Path(__file__).parents[2] / "examples" / "jobs"


@pytest.fixture
def commands(tmp_path, monkeypatch):
    def copy(name):
        monkeypatch.chdir(tmp_path)
        text = Path(shutil.copy(JOBS / name, tmp_path)).read_text()
        return [shlex.split(line) for line in re.findall(r"^# +qdevito (.*)", text, re.MULTILINE)]

    return copy


@pytest.mark.slow
def test_uniform(commands):
    for command in commands("uniform.toml"):
        qdevito(*command)
    wavelet = qd.ricker(20)
    lossy, lossless = (qd.io.read_shots(f"{name}.segy", wavelet)[0].traces[50] for name in ("lossy", "lossless"))
    # This receiver is 700 m beneath the source, and the bin is that of 20 Hz.
    ratio = np.abs(np.fft.rfft(lossy, 500)[20] / np.fft.rfft(lossless, 500)[20])
    assert ratio == pytest.approx(np.exp(-np.pi * 20 * 0.35 / 30), rel=0.02)


def test_gas_chimney(commands, public_data):
    model, _ = commands("gas_chimney.toml")
    runpy.run_path(str(JOBS / "gas_chimney_files.py"))
    assert qdevito("check", model[1], status=2).err.endswith("add --set survey.data=\n")
    printed = qdevito("check", model[1], *model[4:], "--set", "survey.data=").out
    assert re.search(r"grid +398 × 160 +at \[12.5, 12.5\] m", printed)


def test_marine_line(commands):
    info, process, check, _ = commands("marine_line.toml")
    along = np.arange(0.0, 6001, 25)
    stations = np.column_stack([500_000 + 0.8 * along, 6_700_000 + 0.6 * along, np.full(len(along), 10)])
    spreads = [stations[n + 2 : n + 62] for n in range(0, 180, 20)]
    survey = qd.Survey(stations[:180:20], spreads, qd.ricker(15), 2.0, 0.004)
    delays = 25 * np.arange(2, 62) / 1500
    traces = np.array([np.interp(survey.times - d, survey.wavelet.times, survey.wavelet.samples) for d in delays])
    qd.io.write_shots("raw.sgy", survey, [traces] * len(survey))
    qd.io.write_grid("velocity.sgy", np.full((241, 200), 2000.0), qd.Grid((241, 200), (25, 10), (0, 0)))
    assert "frame = 'line'" in qdevito(*info).out
    qdevito(*process)
    assert qd.io.describe("clean.segy")["source_x"] == pytest.approx([0, 4000], abs=0.1)
    assert "Measuring attenuation" in qdevito(*check).out
