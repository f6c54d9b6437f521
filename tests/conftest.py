import importlib
import os
import subprocess
from pathlib import Path

import pytest

# The tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_configure():
    """Load the compiler's OpenMP runtime before PyTorch loads its own, which is too old for OpenMP offload."""
    from qdevito.backend.native import usable_threads

    usable_threads(2)


@pytest.fixture(scope="session")
def public_data():
    """The folder of public models and traces."""
    folder = os.environ.get("QDEVITO_DATA")
    if folder and Path(folder).is_dir():
        return Path(folder)
    reason = "needs the public data sets: set QDEVITO_DATA to their folder"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def torch():
    """PyTorch, on one thread."""
    reason = "needs PyTorch: pip install '.[torch]'"
    module = importlib.import_module("torch") if os.environ.get("CI") else pytest.importorskip("torch", reason=reason)
    module.set_num_threads(1)
    return module


@pytest.fixture(scope="session")
def gcc():
    """For tests of the GPU targets, whose flags only gcc takes. On macOS, the command `gcc` is clang."""
    from qdevito.backend.native import require_compiler

    command = [*require_compiler(), "-dM", "-E", "-x", "c", "-"]
    if "__clang__" in subprocess.run(command, input="", capture_output=True, text=True, check=True).stdout:
        reason = "the GPU targets need gcc, and the compiler is clang"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
