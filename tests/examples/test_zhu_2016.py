import pytest
from scripts import unreproduced

pytestmark = pytest.mark.slow


def test_two_layers(tmp_path):
    # With every cutoff the depth is already right to within a metre.
    assert unreproduced("zhu_2016/two_layers.py", tmp_path) == {
        "Zhu 1": [],
        "Zhu 2": ["The phase improves slightly as the cutoff rises."],
        "Zhu 3": [],
    }


def test_marmousi(tmp_path, public_data):
    assert unreproduced("zhu_2016/marmousi.py", tmp_path) == {"Zhu 4": [], "Zhu 5": []}
