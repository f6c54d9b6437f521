"""Arrays from Python that run backwards, or whose labels differ from what is stated of them."""

import pickle

import numpy as np
import pytest
import xarray

from qdevito import Grid, InputError, Model, QdevitoWarning
from qdevito.errors import ArrayError
from qdevito.inversion.checks import fractions

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")
GRID = Grid((6, 6), (10.0, 5.0), (200.0, 0.0))
X, Z = GRID.axes
V = 1800 + X[:, None] + 20 * Z
LABELLED = xarray.DataArray(V, {"x": X, "z": Z})


@pytest.mark.parametrize(
    "arguments",
    [
        {"velocity": LABELLED.T, "spacing": (10, 5)},
        {"velocity": LABELLED[::-1, ::-1]},
        {"velocity": xarray.DataArray(V.T, dims=("depth", "cdp")), "spacing": (10, 5), "origin": (200, 0)},
        {"velocity": xarray.DataArray(V, {"x": range(6), "z": range(6)}), "spacing": (10, 5), "origin": (200, 0)},
        {"velocity": V[::-1, ::-1], "spacing": (-10, -5), "origin": (250, 25)},
    ],
)
def test_order_and_direction_come_from_the_labels(arguments):
    model = Model(**arguments)
    assert model.grid == GRID
    np.testing.assert_array_equal(model.velocity, V)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spacing": 20}, r"own steps are \[10.0, 5.0\], but spacing = \[20.0, 20.0\]"),
        ({"origin": (0, 0)}, r"own first point is \[200.0, 0.0\], but origin = \[0.0, 0.0\]"),
        ({"velocity": LABELLED.assign_coords(z=-Z)}, "taken to point up.*positive = 'up'"),
        ({"velocity": LABELLED.assign_attrs(units="km/s")}, "can only be m/s"),
        ({"velocity": LABELLED[::-1], "q": V / 50}, "reversed along x.*q has none"),
        ({"velocity": LABELLED.rename(z="y").T}, "y is taken as depth"),
    ],
)
def test_doubts_are_announced(arguments, message):
    with pytest.warns(QdevitoWarning, match=message):
        np.testing.assert_array_equal(Model(**{"velocity": LABELLED} | arguments).velocity, V)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"velocity": LABELLED.rename(z="twt"), "spacing": 10}, "velocity is in time, not depth"),
        ({"q": LABELLED.assign_coords(x=X + 30) / 50}, r"differ in origin: velocity has \[200.0, 0.0\], q has \[230"),
        ({"density": LABELLED.assign_attrs(units="m/s")}, "no unit of density"),
        ({"velocity": np.ma.masked_greater(V, 2545), "spacing": 10}, "1 masked cells"),
        ({"velocity": V}, "give spacing"),
        ({"velocity": V, "spacing": (-10, 5)}, "give the origin"),
    ],
)
def test_contradictions_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Model(**{"velocity": LABELLED} | arguments)


def test_depth_goes_last_even_if_the_other_labels_say_nothing():
    cube = np.random.default_rng(0).uniform(1500, 3000, (3, 4, 5))
    with pytest.warns(QdevitoWarning, match="are taken as 'zxy'"):
        model = Model(xarray.DataArray(cube, dims=("depth", "inline", "crossline")), 10)
    np.testing.assert_array_equal(model.velocity, cube.transpose(1, 2, 0))


def test_a_labelled_mask_is_turned_too():
    np.testing.assert_array_equal(fractions("mask", LABELLED.T[::-1] / 3000, GRID), V / 3000)


def test_an_error_names_its_array_in_a_field_that_survives_pickling():
    with pytest.raises(ArrayError) as caught:
        Model(V, 10, density=2.2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.name, error.wrong_unit, str(error)) == ("density", True, str(caught.value))
