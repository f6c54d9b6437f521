import errno
import subprocess
import sys

import pytest
from command_line import qdevito

from qdevito import io
from qdevito.cli import main, progress
from qdevito.errors import RunError


def test_help_imports_nothing_heavy():
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from qdevito.cli import main; main()"
    words = subprocess.run([sys.executable, "-c", code, "--help"], capture_output=True, text=True).stdout.split()
    assert set("demo model migrate invert process check info convert verify generate".split()) <= set(words)  # noqa: SIM905
    assert not {"numpy", "pydantic", "rich", "sympy", "matplotlib"} & set(words)


def test_usage_errors_exit_2():
    assert "--output" in qdevito("model", "job.toml", status=2).err


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (RunError("It blew up."), "Error: It blew up.\n"),
        (MemoryError(), "run.memory"),
        (OSError(errno.ENOSPC, "No space left on device"), "The disk is full"),
        (KeyError("surprise"), "QDEVITO_DEBUG=1"),
    ],
)
def test_a_failed_run_exits_1(monkeypatch, error, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(io, "describe", fail)
    monkeypatch.delenv("QDEVITO_DEBUG", raising=False)
    assert message in qdevito("info", "file", status=1).err
    monkeypatch.setenv("QDEVITO_DEBUG", "1")
    with pytest.raises(type(error)):
        main(["info", "file"])


def test_a_file_name_cannot_drive_the_terminal():
    assert "[red]\\x1b[2J.sgy: no such file" in qdevito("info", "[red]\x1b[2J.sgy", status=2).err


def test_time_left_leaves_out_resumed_shots(monkeypatch, capsys):
    clock = iter([0, 0, 5, 60, 60])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    monkeypatch.setenv("TTY_INTERACTIVE", "0")
    with progress.reporting() as report:
        for done in (90, 91, 92):
            report("migration", done, 100)
    lines = ["migration: 90 of 100, kept from an earlier run", "migration: 92 of 100, 0:04:00 left"]
    assert capsys.readouterr().err.splitlines() == lines


def test_a_terminal_gets_bars(monkeypatch, capsys):
    for name, value in (("TTY_INTERACTIVE", "1"), ("FORCE_COLOR", "1"), ("TERM", "xterm"), ("COLUMNS", "100")):
        monkeypatch.setenv(name, value)
    with progress.reporting() as report:
        for done in (0, 1, 2, 3, 4, 0, 1):
            report("[gradient]", done, 4)
    last = capsys.readouterr().err.rpartition("[gradient]")[2]
    assert "1/4" in last
    assert "left" in last
