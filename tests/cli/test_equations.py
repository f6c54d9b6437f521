"""The commands that take an equation in place of a job."""

import re
import sys

import pytest
from command_line import qdevito

EQUATION = """\
import qdevito as qd

@qd.equation(fields="p")
def mine(p, v):
    return qd.Eq(p.dt2 / v**2, p.laplace)
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(EQUATION)
    return f"{tmp_path}/mine.py:mine"


@pytest.mark.slow
def test_verify_measures_the_medium_of_its_flags(mine, tmp_path):
    printed = qdevito("verify", mine, "--velocity", 3000, "--frequency", 10, "-o", tmp_path / "checks.png").out
    assert "v = 3000 m/s" in printed and "at 10 Hz" in printed and "mine passed all" in printed
    measured = [float(velocity) for velocity in re.findall(r"^[\d.]+ Hz .* ([\d.]+)$", printed, re.MULTILINE)]
    assert measured and measured == pytest.approx([3000] * len(measured), rel=1e-3)
    assert (tmp_path / "checks.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["verify", "fractonal"], "Did you mean 'fractional'?"),
        (["verify", "sls", "--target", "cuda"], "openacc"),
        (["verify", "sls", "--target", "openacc"], "needs an NVIDIA GPU"),
        (["verify", "sls", "--q", "-3"], "positive"),
        (["verify", "sls", "--parameter", "y"], "name=number"),
        (["verify", "sls", "--set", "model.q=3"], "only keys of [numerics]"),
        (["verify", "sls", "--set", "numerics.space_order=7"], "space_order = 7"),
        (["verify", "sls", "-o", "checks.txt"], ".png"),
        (["generate", "fractonal"], "Did you mean 'fractional'?"),
        (["generate", "absent.toml"], "no such file"),
    ],
)
def test_bad_arguments(monkeypatch, tmp_path, arguments, words):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.delenv("QDEVITO_OFFLOAD", raising=False)
    monkeypatch.chdir(tmp_path)
    assert words in qdevito(*arguments, status=2).err
    assert not list(tmp_path.iterdir())


def test_generate_writes_out_an_equation_of_ones_own(mine, tmp_path):
    printed = qdevito("generate", mine, "-o", tmp_path / "out").out
    files = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert f"Wrote {len(files)} files" in printed
    assert any("#pragma omp" in path.read_text() for path in files if path.suffix == ".c")
