import re
import subprocess
import sys

import pytest
from scripts import EXAMPLES


@pytest.mark.slow
def test_a_devito_equation_restores_the_reflector_beneath_the_gas(tmp_path):
    command = [sys.executable, EXAMPLES / "devito_q_rtm.py", tmp_path / "a.png"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    before, after = map(float, re.findall(r"reflector has (\S+)", result.stdout))
    assert before < 0.72 and after == pytest.approx(1, abs=0.05)
    assert (tmp_path / "a.png").is_file()
