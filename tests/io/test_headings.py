"""The headings of tables and logs are used, however they are written, or reported."""

import numpy as np
import pytest

from qdevito import InputError, QdevitoWarning
from qdevito.io import read_log
from qdevito.io.table import read_table

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "a.txt").write_text(text)
        return tmp_path / "a.txt"

    return write


@pytest.mark.parametrize(
    ("heading", "separator"),
    [
        ("# elevation (ft), x", " "),
        ("# Columns: elevation[ft] x", ","),
        ("elevation (ft)\tx", " "),
        ("Elevation (ft)    Receiver X", " "),
        ("elevation (ft),x\n,m", ","),
    ],
)
def test_headings_that_are_separated_otherwise_than_the_numbers(file, heading, separator):
    table = read_table(file(f"{heading}\n" + "".join(f"{n}.5{separator}{100 * n}\n" for n in range(1, 5))))
    assert ([name.lower().split()[-1] for name in table.names], table.units[0]) == (["elevation", "x"], "ft")


def test_headings_that_cannot_be_used_are_not_passed_over(file):
    with pytest.raises(InputError, match="names 4 columns"):
        read_table(file("Surface Elevation Station Easting\n5 100\n6 200"))
    with pytest.warns(QdevitoWarning, match="speaks of depth and x"):
        read_table(file("# first the depth and then x\n5 100\n6 200"))
    with pytest.raises(InputError, match="in ft by its heading, and in m below"):
        read_table(file("x (ft),z (ft)\nm,m\n100,5\n200,6"))
    assert read_table(file("# x and depth of the shots\n100 5\n200 6")).names == ["", ""]


def test_a_log_in_feet_has_its_velocity_in_feet(file):
    with pytest.warns(QdevitoWarning, match="VP is taken as ft/s"):
        log = read_log(file("depth (ft),vp\n100,6000\n200,7000"))
    np.testing.assert_allclose(log.velocity, [1828.8, 2133.6])
    with pytest.warns(QdevitoWarning, match="typically 2.1e\\+06 m/s"):
        assert read_log(file("depth,vp (km/s)\n100,2000\n200,2200")).velocity.size == 2


def test_a_log_that_counts_upwards(file):
    assert read_log(file("elevation,vp\n-200,2200\n-100,2000")).depth.tolist() == [100, 200]
    with pytest.warns(QdevitoWarning, match="point up"):
        assert read_log(file("z,vp\n-100,2000\n-200,2200")).velocity.tolist() == [2000, 2200]


def test_the_unit_of_a_las_files_start_applies_to_its_depths(file):
    text = "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nSTRT.F 100:\n~C\nDEPT.{} :\nDEVI.DEG :\n~A\n100 10\n200 20\n"
    log = read_log(file(text.format("")))
    np.testing.assert_allclose([log.depth, log["devi"]], [[30.48, 60.96], [10, 20]])
    with pytest.warns(QdevitoWarning, match="DEPT is in M, which is used, but STRT is in F"):
        read_log(file(text.format("M")))
