import subprocess
import sys

import numpy as np
import pytest
from scripts import EXAMPLES


@pytest.mark.slow
@pytest.mark.usefixtures("torch")
def test_the_network_finds_the_body(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "neural_q.py", "-o", tmp_path], check=True)
    q = np.load(tmp_path / "q.npy")
    lowest = 12.5 * np.array(np.unravel_index(q.argmin(), q.shape))
    assert np.hypot(*(lowest - [320, 260])) < 50
    assert 15 < q.min() < 24
    assert (tmp_path / "neural_q.png").exists()
