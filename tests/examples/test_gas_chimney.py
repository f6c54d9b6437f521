import re
import subprocess
import sys

import pytest
from scripts import EXAMPLES


@pytest.mark.slow
def test_the_main_job(tmp_path, public_data):
    """Six shots, modelled and migrated with every default."""
    command = [sys.executable, EXAMPLES / "gas_chimney.py", "--shots", "6", "--cores", "1", "-o", tmp_path / "a.png"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    print(result.stdout)
    before, after = ((float(c), float(r)) for c, r in re.findall(r"correlation (\S+), RMS ratio (\S+)", result.stdout))
    assert after[0] >= 0.97 and 0.9 <= after[1] <= 1.1
    assert before[0] < 0.93 and before[1] < 0.4
    assert (tmp_path / "a.png").is_file()
