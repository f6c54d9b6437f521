"""A run that blows up is stopped, whichever field grows and whatever its units."""

import numpy as np
import pytest
from rough_earth import ONE_CORE

import qdevito as qd

MODEL = qd.Model(2000, 10, q=50, shape=(30, 25))
SURVEY = qd.Survey([100, 120], [[200, 120]], qd.ricker(10), 0.5, 0.004)


def test_a_first_field_that_no_source_drives():
    operators = qd.generate("sls_staggered", MODEL, SURVEY, resources=ONE_CORE).at(MODEL.replace(velocity=2160))
    with pytest.raises(qd.RunError, match="blew up"):
        operators.forward()


@qd.equation("p r", record="r", parameters={"c": 1900.0, "unit": 1.0})
def follower(p, r, v, c, unit):
    """The field r never acts back on p, so p stays bounded whatever r does."""
    return qd.Eq(p.dt2, v**2 * p.laplace), qd.Eq(r.dt2, c**2 * r.laplace + unit * p)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_a_field_that_grows_alone(unit):
    model = MODEL.replace(q=None, parameters={"c": 1900.0, "unit": unit})
    operators = qd.generate(follower, model, SURVEY, resources=ONE_CORE)
    assert 1e-6 < np.abs(operators.forward().ravel()).max() / unit < 1e-3
    with pytest.raises(qd.RunError, match="blew up"):
        operators.at(model.replace(parameters={"c": 2120.0, "unit": unit})).forward()
