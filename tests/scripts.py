"""Running the examples as a user does."""

import json
import subprocess
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def unreproduced(script, folder):
    """Run a publication's script at its quick size. For each of its rows, the claims that did not hold."""
    command = [sys.executable, EXAMPLES / script, "--cores", "1", "-o", folder]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert list(folder.glob("*.png"))
    print(result.stdout)
    rows = {}
    for claim in json.loads((folder / "claims.json").read_text(encoding="utf-8"))["claims"]:
        rows.setdefault(claim["row"], []).extend([claim["published"]] * (claim["verdict"] != "reproduced"))
    return rows
