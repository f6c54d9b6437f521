import pytest
from scripts import unreproduced


def test_snapshots(tmp_path):
    assert unreproduced("dutta_2013/snapshots.py", tmp_path) == {"Dutta 1": []}


@pytest.mark.slow
@pytest.mark.usefixtures("public_data")
def test_least_squares_on_marmousi(tmp_path):
    assert unreproduced("dutta_2013/marmousi.py", tmp_path) == {"Dutta 2": []}
