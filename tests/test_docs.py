"""The manual: its snippets run, and its pages hang together. `make docs` checks the links inside docs/."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

import qdevito

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^(?P<skip><!-- not run -->\n)?```(?P<language>\w*)(?P<options>.*)\n(?P<text>(?s:.*?))^```$", re.M)


class Block(NamedTuple):
    language: str
    file: str | None
    text: str
    line: int


def blocks(page):
    """The fenced blocks that are meant to run. One with `title="name"` is also a file of that name."""
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        if not fence["skip"]:
            title = re.search(r'title="(.+)"', fence["options"])
            yield Block(fence["language"], title and title[1], fence["text"], text.count("\n", 0, fence.start("text")))


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


def follow(page, languages):
    """Do as a reader does, in the current folder, and return what the Python blocks defined."""
    namespace = {"__name__": "__main__"}
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for block in blocks(page):
        if block.file:
            Path(block.file).write_text(block.text, encoding="utf-8")
        elif block.language == "python":
            exec(compile("\n" * block.line + block.text, page, "exec"), namespace)  # Tracebacks name the page's line.
        elif block.language in languages:
            result = subprocess.run(["sh", "-ec", block.text], env=environment, capture_output=True, text=True)
            assert result.returncode == 0, block.text + result.stdout + result.stderr
    return namespace


@pytest.mark.slow
@each([p for p in PAGES if p.name != "tutorial.md" and any(block.language == "python" for block in blocks(p))])
def test_the_python_of_a_page_runs(page, tmp_path, monkeypatch, request):
    if any("public_model(" in block.text for block in blocks(page)):
        request.getfixturevalue("public_data")
    if any("import torch" in block.text for block in blocks(page)):
        request.getfixturevalue("torch")
    monkeypatch.chdir(tmp_path)
    follow(page, ())


@each(PAGES)
def test_toml_parses_and_links_to_files_lead_somewhere(page):
    for block in blocks(page):
        if block.language == "toml":
            tomllib.loads(block.text)
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    named = re.findall(r"`(?:python )?((?:benchmarks|docs|examples|operators|qdevito|tests)/[\w./]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_the_tables_of_contents_list_every_page(contents):
    text = (ROOT / contents).read_text(encoding="utf-8")
    assert [page.name for page in PAGES[2:] if f"{page.name})" not in text and page.name != "index.md"] == []


def test_the_citation_names_this_version():
    assert f"\nversion: {qdevito.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_tutorial_restores_the_reflector_in_the_shadow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = follow(ROOT / "docs/tutorial.md", ("sh",))

    def shadowed_over_clear(image):
        peaks = abs(image.to_xarray().sel(z=slice(790, 850))).max("z")
        return float(peaks.sel(x=1650) / peaks.sel(x=750))  # As far from the line's ends as each other.

    assert shadowed_over_clear(found["before"]) < 0.6
    assert shadowed_over_clear(found["after"]) == pytest.approx(1, abs=0.15)
    for path, image in (("before.npy", found["before"]), ("after.sgy", found["after"])):
        assert abs(qdevito.io.read_grid(path).values - image.values).max() < 1e-4 * abs(image.values).max()
    assert all(Path(name).exists() for name in ("line.png", "after.html", "after.sgy.json", "tutorial.png"))
