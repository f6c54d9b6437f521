import os
import re
import subprocess
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest

import qdevito as qd
from qdevito.catalog.listing import calls, listing
from qdevito.catalog.page import page
from qdevito.jobs.catalog import built_in_catalog, generate_catalog, read_catalog

ROOT = Path(__file__).parents[2]
OPERATORS = ROOT / "operators"
STALE = "is stale: run `qdevito generate`, and commit the result"
OWN = """
from qdevito import Eq, equation

@equation(fields="p", parameters={"drag": 1.0})
def damped(p, v, drag):
    return Eq(p.dt2 + drag * p.dt, v**2 * p.laplace)
"""


@pytest.fixture(scope="module")
def variants():
    """The built-in catalogue, by the path of each variant's files without their endings."""
    pinned = re.search(r"^devito==(\S+)", (ROOT / ".ci" / "constraints.txt").read_text(), re.M)[1]
    if version("devito") != pinned:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"operators/ holds what Devito {pinned} gives")
    return {f"{variant.equation.name}/{variant.name}": variant for variant in read_catalog(None)}


def test_the_committed_pages_are_current(variants):
    assert {*OPERATORS.glob("*/*.md")} == {OPERATORS / f"{stem}.md" for stem in variants}
    for stem, variant in variants.items():
        assert (OPERATORS / f"{stem}.md").read_text("utf-8") == page(variant), f"{stem}.md {STALE}"


@pytest.mark.slow
def test_the_committed_c_is_current(variants):
    kept = re.findall(r"^!/(.*)", (OPERATORS / ".gitignore").read_text(), re.M)
    assert {f"{e}/attenuating-2d.forward.{t}.c" for e in ("sls", "fractional") for t in ("cpu", "openacc")} <= {*kept}
    for name in kept:
        stem, operator, target, _ = name.split(".")
        current = listing(variants[stem], operator, calls(variants[stem], operator), target)
        assert (OPERATORS / name).read_text("utf-8") == current, f"{name} {STALE}"


@pytest.mark.slow
def test_another_hash_seed_processor_and_an_empty_cache_give_the_same_files(variants, tmp_path):
    table = '[[variants]]\nequation = "{}"\ntargets = ["cpu", "openacc"]\noperators = ["forward"]\n'
    (tmp_path / "two.toml").write_text(table.format("sls") + table.format("fractional"))
    other = {"PYTHONHASHSEED": "7", "OPENBLAS_CORETYPE": "Nehalem", "QDEVITO_CACHE": str(tmp_path), "LC_ALL": "C"}
    command = [sys.executable, "-m", "qdevito.cli", "generate", "two.toml", "-o", "out"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | other, check=True)
    files = [file.relative_to(tmp_path / "out") for file in tmp_path.glob("out/*/*")]
    assert len(files) == 6
    assert [file for file in files if (tmp_path / "out" / file).read_bytes() != (OPERATORS / file).read_bytes()] == []


def test_a_catalogue_finds_a_users_equation_beside_it(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    catalog = tmp_path / "mine.toml"
    catalog.write_text(
        '[[variants]]\nequation = "mine.py:damped"\nparameter = "drag"\ntargets = ["cpu"]\noperators = ["forward"]'
    )
    written = generate_catalog(str(catalog), tmp_path / "out")
    stem = tmp_path / "out" / "damped" / "attenuating-2d-by-drag"
    assert written == [Path(f"{stem}.md"), Path(f"{stem}.forward.cpu.c")]
    assert r"\widehat{\delta drag}" in written[0].read_text() and "#pragma omp" in written[1].read_text()
    (alone,) = read_catalog(f"{tmp_path / 'mine.py'}:damped")
    assert (alone.equation.name, alone.operators) == ("damped", ("forward", "born", "adjoint"))


def test_a_wheel_carries_the_built_in_catalogue():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    assert wheel["force-include"][str(built_in_catalog().relative_to(ROOT))] == "qdevito/jobs/catalog.toml"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "is empty"),
        ("format = 1", "lists no variants"),
        ("format = 2", "reads 1: upgrade"),
        ("[[variant]]", "Did you mean 'variants'"),
        ("[[variants]]\nforms = ['lossless']", "table 1: equation is missing"),
        ("[[variants]]\nequation = 'slls'", "Did you mean 'sls'"),
        ("SLS form = ['mirror']", "Did you mean 'forms'"),
        ("SLS forms = 'mirror'", "give a list of text"),
        ("SLS forms = ['compensating']", "has no compensating form"),
        ("SLS dimensions = [1]", "give 2, 3 or both"),
        ("SLS targets = ['cuda']", "targets = 'cuda' is not known"),
        ("SLS operators = ['gradient']", "operators = 'gradient' is not known"),
        ("SLS free_surface = 'yes'", "takes true or false"),
        ("SLS space_order = 7", "even number"),
        ("SLS parameter = 'rho'", "needs variable_density"),
        ("SLS parameter = 'y'", "Choose from: v, 1/q, rho"),
        ("SLS stabiliser = 'tukey'", "marks no loss"),
        ("SLS expansion = 'taylor'", "has no fractional"),
        ("SLS \nSLS ", "table 2: sls/attenuating-2d is listed twice"),
        ("[[variants]]\nequation = 'fractional'\nvariable_density = true", "has no `rho`"),
    ],
)
def test_a_bad_catalogue_is_refused_before_anything_is_written(tmp_path, text, complaint):
    catalog = tmp_path / "bad.toml"
    catalog.write_text(text.replace("SLS ", "[[variants]]\nequation = 'sls'\n"))
    with pytest.raises(qd.InputError, match=f"bad.toml.*{complaint}"):
        generate_catalog(str(catalog), tmp_path / "out")
    assert not (tmp_path / "out").exists()
