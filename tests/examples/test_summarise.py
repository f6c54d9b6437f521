import json
import runpy

import pytest
from PIL import Image
from scripts import EXAMPLES

SUMMARISE = runpy.run_path(str(EXAMPLES / "summarise.py"))


def test_the_page_counts_the_published_claims_and_keeps_their_text(tmp_path):
    scripts = SUMMARISE["scripts"]()
    with pytest.raises(SystemExit, match=r"No results in .*two_layers"):
        SUMMARISE["summarise"](tmp_path, tmp_path)
    verdicts = {"Row 10": "not reproduced", "Row 9": "reproduced", "Ours": "reproduced"}
    claims = [
        {"row": r, "published": "|ρ| < t*", "measured": r, "verdict": v, "setup": ""} for r, v in verdicts.items()
    ]
    for script in scripts:
        (folder := tmp_path / script.parent.name / script.stem).mkdir(parents=True)
        (folder / "claims.json").write_text(json.dumps({"size": "quick", "claims": claims}))
    for name, (_, figure) in SUMMARISE["PUBLICATIONS"].items():
        script, picture = figure.removesuffix(".png").split("/")
        assert f'"{picture}"' in (EXAMPLES / name / f"{script}.py").read_text(encoding="utf-8")
        Image.new("RGB", (8, 8)).save(tmp_path / name / figure)

    SUMMARISE["summarise"](tmp_path, tmp_path)
    page = (tmp_path / "reproductions.md").read_text(encoding="utf-8")
    assert f"{2 * len(scripts)} claims,\n**{len(scripts)} are reproduced** and {len(scripts)} are not" in page
    assert r"| Row 10 | \|ρ\| &lt; t\* | Row 10 | **not reproduced** |" in page
    assert page.index("| Row 9 |") < page.index("| Row 10 |") < page.index("| Ours |")
