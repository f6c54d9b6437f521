"""The East Texas line, by the commands on its page."""

import json
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from command_line import qdevito, settings
from scripts import EXAMPLES

import qdevito as qd

PAGE = EXAMPLES.parent / "docs" / "east-texas.md"
# A sixth of the shots keeps the test short, on the job's own grid. Shot 16 has the loudest bursts.
SHOTS = [3, 9, 15]


def thin(path):
    data = qd.io.read_shots(path)
    survey = data.survey.replace(sources=data.survey.sources[SHOTS], receivers=data[0].receivers)
    qd.io.write_shots(path, survey, [data[shot].traces for shot in SHOTS])


@pytest.mark.slow
def test_the_line_images_and_compensation_broadens_its_spectrum(public_data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "east_texas", tmp_path / "line"))
    shutil.copy(public_data / "east_texas" / "Book_Seismic_Data.mat", ".")
    commands = re.findall(r"^(python|qdevito) (.*)", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    for program, words in ((program, shlex.split(line)) for program, line in commands):
        if program == "python":
            monkeypatch.setattr(sys, "argv", words)
            runpy.run_path(words[0])
        elif words[0] == "process":
            qdevito(*words)
            thin("clean.sgy")
        else:
            qdevito(*words, *settings("run.workers=1", "run.threads=1"))
    figures = re.findall(r"contrast (\S+), centroid (\S+) and width (\S+)", capsys.readouterr().out)
    print(figures)
    (_, centroid, width), (contrast, higher, wider) = (map(float, row) for row in figures)
    assert contrast >= 5
    assert higher > centroid and wider > width
    assert Path("east_texas.png").exists()
    assert json.loads(Path("after.sgy.json").read_text())["warnings"] == []

    raw = settings("survey.data=raw.sgy", "survey.headers={coordinate_scalar=1.0,datum=87.0}")
    assert "shot 16, trace 31, at 2.948 s" in " ".join(qdevito("check", "migrate.toml", *raw).err.split())
