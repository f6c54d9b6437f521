import errno

import numpy as np
import pytest

from qdevito.errors import InputError, RunError
from qdevito.parallel import Checkpoint, Key, Patch, Resources, map_tasks, sum_tasks


class Task:
    def __init__(self, fail_at=None):
        self.fail_at, self.ran = fail_at, []

    def __call__(self, index, share):
        if index == self.fail_at:
            raise KeyboardInterrupt
        self.ran.append(index)
        return Patch((40, 2), (slice(index, index + 1), slice(None)), np.full((1, 2), index + 0.1)), np.array(1.0)


def run(task, folder, key="job"):
    return sum_tasks(task, 40, Resources(workers=1, resume=folder), label="shots", key=Key(key))


@pytest.mark.parametrize("stop", [0, 5, 16, 37])
def test_a_sum_goes_on_where_it_stopped(tmp_path, stop):
    with pytest.raises(KeyboardInterrupt):
        run(Task(stop), tmp_path)
    assert len(list(tmp_path.rglob("*.npz"))) <= 16
    second = Task()
    image, count = run(second, tmp_path)
    assert second.ran == list(range(stop, 40))
    assert count == 40
    np.testing.assert_array_equal(image[:, 1], np.arange(40) + 0.1)


def test_a_map_goes_on_and_repeats_a_damaged_task(tmp_path):
    ran, reports = [], []
    resources = Resources(workers=1, resume=tmp_path, progress=lambda label, done, total: reports.append(done))

    def start():
        return map_tasks(lambda i, share: ran.append(i) or np.float32([i]), 6, resources, label="a", key=Key("k"))

    first = start()
    assert [next(first) for _ in range(4)] == [0, 1, 2, 3]
    (damaged,) = tmp_path.rglob("1.npz")
    damaged.write_bytes(damaged.read_bytes()[:100])
    ran.clear(), reports.clear()
    results = np.concatenate(list(start()))
    assert (results.tolist(), results.dtype, ran, reports) == ([0, 1, 2, 3, 4, 5], np.float32, [1, 4, 5], [4, 5, 6])


def test_work_on_other_inputs_is_not_reused(tmp_path):
    run(Task(), tmp_path)
    other = Task()
    run(other, tmp_path, key="another job")
    assert len(other.ran) == 40


def test_a_checkpoint_belongs_to_its_inputs_and_replaces_the_tasks(tmp_path):
    resources = Resources(resume=tmp_path)
    (tmp_path / "tasks-of-mine").mkdir()
    run(Task(), tmp_path)
    Checkpoint(resources, Key("job")).save({"iteration": 3, "image": np.eye(2)})
    state = Checkpoint(resources, Key("job")).load()
    assert (state["iteration"], state["image"].tolist()) == (3, [[1, 0], [0, 1]])
    assert Checkpoint(resources, Key("other")).load() is None
    assert [path.name for path in tmp_path.glob("tasks-*")] == ["tasks-of-mine"]


def test_an_unusable_folder_is_refused_before_the_work(tmp_path):
    (tmp_path / "file").touch()
    task = Task()
    with pytest.raises(InputError, match="Cannot keep finished work in"):
        run(task, tmp_path / "file" / "state")
    assert not task.ran


def test_a_full_disk_is_named_and_leaves_no_partial_file(tmp_path, monkeypatch):
    def full(file, **arrays):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(RunError, match="No space left on device"):
        run(Task(), tmp_path)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]
