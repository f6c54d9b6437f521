import pytest
from scripts import unreproduced

pytestmark = pytest.mark.slow


def untimed(rows):
    """Tests never judge a time."""
    return {row: [claim for claim in claims if "costs" not in claim] for row, claims in rows.items()}


def test_operators(tmp_path):
    assert unreproduced("li_2023/operators.py", tmp_path) == {
        "Li 1": ["It falls as Q rises.", "It hardly depends on the dominant frequency."],
        "Li 2": ["Both match the wave for Q = ∞."],
        "Li 3": [],
    }


def test_marmousi(tmp_path, public_data):
    assert untimed(unreproduced("li_2023/marmousi.py", tmp_path)) == {
        "Li 4": ["The misfit is least for Taylor, then average γ, then no compensation."],
        "Li 5": ["A strength of 0.1 is unstable.", "The spectral centroid falls as the strength rises."],
        "Li 8": ["The mean absolute error of average γ is 2.8 times Taylor's."],
    }


def test_overthrust_3d(tmp_path, public_data):
    assert untimed(unreproduced("li_2023/overthrust_3d.py", tmp_path)) == {
        "Li 6": ["The Taylor trace lags the reference less than that of average γ."],
        "Li 8": [],
    }


def test_land_line(tmp_path, public_data):
    assert unreproduced("li_2023/land_line.py", tmp_path) == {"Li 7": ["It improves their continuity."]}
