"""Workers that cannot run a job, each a `dask worker` process with a fault of its own."""

import shutil
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from loopback_cluster import LoopbackCluster, wait_until

import qdevito as qd
from qdevito.parallel import Resources, map_tasks

pytestmark = pytest.mark.slow

MODEL = qd.Model(np.broadcast_to(np.where(np.arange(40) < 24, 2000.0, 2400.0), (48, 40)), 10)
SURVEY = qd.Survey([[x, 20] for x in (100, 230, 360)], [[x, 20] for x in range(0, 470, 10)], qd.ricker(20), 0.4, 0.004)
FAULTS = {
    "older": "version 0.0.9 of qdevito",
    "edited": "another version of qdevito under the same number",
    "bare": "cannot import qdevito",
    "no-cc": "No C compiler was found",
    "no-disk": "shots.sgy cannot be read",
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    for name, text in (("older", '__version__ = "0.0.9"'), ("bare", "raise ImportError('No module named qdevito')")):
        (folder / name / "qdevito").mkdir(parents=True)
        (folder / name / "qdevito" / "__init__.py").write_text(text)
    shutil.copytree(Path(qd.__file__).parent, folder / "edited" / "qdevito")
    (folder / "edited" / "qdevito" / "new.py").touch()
    with LoopbackCluster(folder, workers=0) as running, running.client() as running.connected:
        running.add_worker("good")
        running.add_worker("no-cc", memory="1GB", CC="no-such-compiler")
        running.add_worker("no-disk", memory="0")
        for name in ("older", "edited", "bare"):
            running.add_worker(name, PYTHONPATH=str(folder / name))
        running.connected.wait_for_workers(6, timeout=300)
        yield running


def address(cluster, name):
    workers = cluster.connected.scheduler_info(n_workers=-1)["workers"]
    return next(address for address, worker in workers.items() if worker["name"] == name)


def whoami():
    """A task, as a closure so that it travels by value."""

    def task(index, share):
        from distributed import get_worker

        time.sleep(0.05)
        return get_worker().name, share.memory

    return task


def messages_about(name, caught):
    return [str(warning.message) for warning in caught if f" {name} (tcp://127.0.0.1:" in str(warning.message)]


def test_each_fault_is_reported_once_by_name_before_the_shots(cluster, tmp_path):
    qd.io.write_shots(tmp_path / "shots.sgy", SURVEY, qd.generate("acoustic", MODEL, SURVEY).gathers())
    data = qd.io.read_shots(tmp_path / "shots.sgy", SURVEY.wavelet, grid=MODEL.grid)

    def unmount(folder):
        import pathlib

        opener = pathlib.Path.open
        pathlib.Path.open = lambda path, *a, **k: opener(folder / "no" if path.parent == folder else path, *a, **k)

    cluster.connected.run(unmount, tmp_path, workers=[address(cluster, "no-disk")])
    expected, counts = qd.migrate(data, MODEL).values, []
    with pytest.warns(qd.QdevitoWarning) as caught:
        resources = Resources(client=cluster.connected, progress=lambda _, done, n: counts.append((done, len(caught))))
        images = [qd.migrate(data, MODEL, resources=each).values for each in (resources, resources.replace(threads=1))]
    for name, words in FAULTS.items():
        (message,) = messages_about(name, caught)
        assert words in message
    assert not messages_about("good", caught)
    assert {count for done, count in counts if done} == {len(FAULTS)}
    for image in images:
        np.testing.assert_allclose(image, expected, atol=1e-5 * np.abs(expected).max())


def test_each_worker_has_its_own_budget_and_one_too_small_gets_no_shot(cluster):
    def budgets(least):
        with pytest.warns(qd.QdevitoWarning) as caught:
            run = map_tasks(whoami(), 12, Resources(client=cluster.connected), label="shots", bytes_per_task=least)
            return dict(run), caught

    def held(name):
        import psutil

        (memory,) = cluster.connected.run(lambda: psutil.Process().memory_info().rss, workers=[name]).values()
        return memory

    # A worker with no limit goes by its own machine, which it shares here with two others.
    def shrink_machine():
        import types

        from qdevito.parallel import limits

        limits.psutil = types.SimpleNamespace(virtual_memory=lambda: types.SimpleNamespace(total=4e9, available=3e9))

    cluster.connected.run(shrink_machine, workers=[address(cluster, "no-disk")])
    found, _ = budgets(0)
    assert found.keys() == {"good", "no-cc", "no-disk"}
    assert found["no-cc"] == pytest.approx(0.7 * 1e9 - held(address(cluster, "no-cc")), abs=2e7)
    assert found["no-disk"] == pytest.approx(0.7 * 3e9 / 3, rel=1e-3)
    found, caught = budgets(690_000_000)
    assert found.keys() == {"good", "no-disk"}
    (message,) = messages_about("no-cc", caught)
    assert "needs 690 MB" in message and "its limit of 1 GB allows 700 MB" in message
    with warnings.catch_warnings(action="error"), pytest.raises(qd.InputError, match="No Dask worker") as refusal:
        map_tasks(whoami(), 12, Resources(client=cluster.connected), label="shots", bytes_per_task=3 * 10**9)
    assert all(f" {name} (" in str(refusal.value) for name in ("good", *FAULTS))


def test_a_worker_that_joins_later_is_reported_too(cluster, tmp_path):
    plain, seen = whoami(), tmp_path / "seen"

    def task(index, share):
        if index:
            wait_until(seen.exists)
        return plain(index, share)

    def show(message, *_):
        if " late (" in str(message):
            with seen.open("a") as file:
                print(message, file=file)

    def join(label, done, count):
        if done == 1:
            cluster.add_worker("late", PYTHONPATH=str(cluster.folder / "older"))

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = show
        found = dict(map_tasks(task, 40, Resources(client=cluster.connected, progress=join), label="shots"))
    assert "late" not in found
    assert seen.read_text().count("version 0.0.9") == 1
