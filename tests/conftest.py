import importlib
import os
from pathlib import Path

import pytest

# The tests already run one to a core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
