import os
import subprocess
import sys

import pytest

from qdevito import InputError, RunError
from qdevito.io import GRID_SUFFIXES, atomic_output, check_writable, describe


def test_output_appears_whole_or_not_at_all(tmp_path):
    path = tmp_path / "new" / "folder" / "a.txt"
    with atomic_output(path) as temporary:
        temporary.write_text("first")
        assert not path.exists()
    with pytest.raises(KeyboardInterrupt), atomic_output(path) as temporary:
        temporary.write_text("sec")
        raise KeyboardInterrupt
    assert [file.read_text() for file in path.parent.iterdir()] == ["first"]


def test_what_a_killed_writer_left_is_removed_but_not_a_live_one(tmp_path):
    script = """
import os, sys
from qdevito.io import atomic_output
with atomic_output(sys.argv[1]) as temporary:
    temporary.write_text("half")
    os._exit(1)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.txt"])
    assert [file.suffixes[-2] for file in tmp_path.iterdir()] == [".partial"]
    with atomic_output(tmp_path / "a.txt") as outer:
        outer.write_text("outer")
        with atomic_output(tmp_path / "a.txt") as inner:
            inner.write_text("inner")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["outer"]


def test_output_goes_through_a_link(tmp_path):
    (tmp_path / "link.txt").symlink_to(tmp_path / "real.txt")
    with atomic_output(tmp_path / "link.txt") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "real.txt").read_text() == "new"


def test_unwritable_outputs_are_refused_beforehand(tmp_path):
    (tmp_path / "file").write_text("")
    for path, size, message in (("file/a.npy", 0, "cannot be written"), (".", 0, "folder"), ("a", 10**18, "MB free")):
        with pytest.raises(InputError, match=message):
            check_writable(tmp_path / path, size)
    check_writable(tmp_path / "later" / "a.npy", 1000)
    assert [file.name for file in tmp_path.iterdir()] == ["file"]


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_read_only_folder(tmp_path):
    (tmp_path / "locked").mkdir(0o500)
    with pytest.raises(InputError, match="Permission denied"):
        check_writable(tmp_path / "locked" / "a.npy")


def test_full_disk(tmp_path):
    with pytest.raises(RunError, match=r"disk is full.*a\.npy"), atomic_output(tmp_path / "a.npy") as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert not list(tmp_path.iterdir())


def test_a_write_that_fails_midway_is_reported_in_every_format(tmp_path):
    script = """
import resource, sys, numpy as np
from qdevito import Grid, RunError, io
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
for suffix in io.GRID_SUFFIXES:
    try:
        io.write_grid(f"{sys.argv[1]}/a{suffix}", np.ones((200, 100)), Grid((200, 100), (1, 1), (0, 0)))
    except RunError as error:
        print(error)
"""
    result = subprocess.run([sys.executable, "-B", "-c", script, tmp_path], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("was not written") == len(GRID_SUFFIXES)
    assert not list(tmp_path.iterdir())


def test_missing_and_empty_inputs(tmp_path):
    (tmp_path / "empty.sgy").touch()
    for name, message in (("none.sgy", "no such file"), ("empty.sgy", "is empty"), (".", "folder")):
        with pytest.raises(InputError, match=message):
            describe(tmp_path / name)


def test_importing_loads_no_heavy_library():
    script = "import sys, qdevito.io; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "xarray", "h5py", "lasio", "pooch", "matplotlib", "devito"} & set(loaded)
