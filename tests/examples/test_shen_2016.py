"""Shen (2016) at the quick size: for each row, the claims that do not hold there."""

import pytest
from scripts import unreproduced

EXPECTED = {
    "propagation": {"E1": [], "E2": [], "E3": [], "E4": []},
    "rectangle": {"E5": []},
    "clouds": {"E6": [], "E13": ["Without the left cloud's velocity, Q analysis finds only the right cloud"]},
    "pockets": {"E7": ["Prestack analysis has a lower model error than stacked", "It has weaker side lobes"]},
    "salt_flank": {"E8": ["Two-way analysis recovers more of the zone's t* than one-way"]},
    "rock_physics": {"E9": [], "E10": [], "E11": [], "E12": []},
    "north_sea": {
        "E14": [],
        "E15": ["Stack power brings the velocity nearer the truth", "Little is gained after 4 iterations"],
        "E16": [
            "One-way stacked analysis misplaces the two bodies and ranks them wrongly",
            "Prestack analysis is the most compact",
            "Two-way analysis resembles one-way, but is broader",
        ],
    },
    "north_sea_3d": {"E17": []},
    "smooth_body": {"Defaults": []},
    "gas_chimney": {"Chimney": []},
}


@pytest.mark.slow
@pytest.mark.parametrize("script", EXPECTED)
def test_the_verdicts(script, tmp_path, request):
    if script == "gas_chimney":
        request.getfixturevalue("public_data")
    assert unreproduced(f"shen_2016/{script}.py", tmp_path) == EXPECTED[script]
