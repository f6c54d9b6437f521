import pytest
from scripts import unreproduced


@pytest.mark.slow
def test_walk_away_vsp(tmp_path):
    # Near the relaxation frequencies waves travel at the mean velocity, so the pressure image stays put.
    assert unreproduced("causse_ursin_2000/walk_away_vsp.py", tmp_path) == {
        "Causse 1": [],
        "Causse 2": ["Both are shifted, by different amounts."],
        "Causse 3": ["It lowers the pressure image's depth error."],
        "Causse 4": [],
        "Causse 5": [],
    }
