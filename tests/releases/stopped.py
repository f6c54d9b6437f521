"""Taking up, in the working folder, the jobs that a release left half done."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/jobs.json"))
JOBS = [
    pytest.param(release, job, marks=[pytest.mark.slow] if job.startswith(("invert", "lsrtm")) else [])
    for release in RELEASES
    for job in json.loads((release / "jobs.json").read_text())
]


def restore(release, job):
    """Copy the job's inputs and its kept work, and return its command line."""
    for part in ("inputs", f"stopped/{job}"):
        shutil.copytree(release / part, ".", dirs_exist_ok=True)
    return json.loads((release / "jobs.json").read_text())[job].split()


def mark_kept_work():
    """Double the kept shots and the first kept objective. Only a run that uses them can be changed by it."""
    for path in Path().rglob("*.npz"):
        arrays = dict(np.load(path))
        for name in arrays.keys() & {"array", "values0"}:
            arrays[name] *= 2
        if "objective" in arrays:
            arrays["objective"][0] *= 2
        np.savez(path, **arrays)


def assert_finishes_as_released(release, job):
    """The arrays and the objective are the release's, and the run record has all that the release's had."""
    finished = release / "finished" / job
    (path,) = finished.rglob("*.json")
    old, new = (json.loads(each.read_text()) for each in (path, path.relative_to(finished)))
    assert old.keys() <= new.keys()
    np.testing.assert_allclose(new.get("objective", []), old.get("objective", []), rtol=1e-3)
    arrays = list(finished.rglob("*.npy"))
    assert arrays
    for path in arrays:
        old, new = np.load(path), np.load(path.relative_to(finished))
        if path.name == "q.npy":
            old, new = 1 / old, 1 / new
        # A line search magnifies the round-off by which processors differ.
        tolerance = 1e-3 if job.startswith("invert") else 1e-4
        np.testing.assert_allclose(new, old, rtol=0, atol=tolerance * np.abs(old).max())
