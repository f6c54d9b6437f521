import flat_reflector as flat
import numpy as np
import pytest
from oracles import misfit

import qdevito as qd
from qdevito.processing.reciprocity import reciprocal

X, Z = np.meshgrid(10.0 * np.arange(50), 10.0 * np.arange(50), indexing="ij")
MODEL = qd.Model(2100 + Z + 0.3 * X, 10.0, q=25 + Z / 10, density=1500 + 2 * Z + X, reference_frequency=18.0)


@pytest.mark.parametrize(
    ("source", "receiver"),
    [
        ("pressure", "pressure"),
        ("pressure", "velocity_z"),
        ("pressure", "acceleration_x"),
        ("force_z", "pressure"),
        ("force_x", "velocity_z"),
    ],
)
def test_the_exchanged_data_are_those_of_the_exchanged_survey(source, receiver):
    shots, well = [[63.0, 45.0], [150.0, 41.0], [402.0, 52.0]], [[255.0, 333.0], [255.0, 401.0]]
    spreads = [well, well[1:], well[::-1]]
    survey = qd.Survey(shots, spreads, qd.ricker(18.0), 0.4, 0.002, source_type=source, receiver_type=receiver)
    exchanged = reciprocal(qd.generate("sls", MODEL, survey, resources=flat.ONE_CORE).forward(), MODEL)
    assert [len(spread) for spread in exchanged.survey.receivers] == [2, 3]
    modelled = qd.generate("sls", MODEL, exchanged.survey, resources=flat.ONE_CORE).forward()
    assert misfit(exchanged.ravel(), modelled.ravel()) < 0.005


def test_a_walk_away_vsp_migrates_as_one_shot_for_each_geophone():
    shots = [[x, 20.0] for x in np.arange(200.0, 801.0, 30.0)]
    survey = qd.Survey(shots, [[500.0, 300.0]], qd.ricker(20.0), 0.55, 0.002, receiver_type="velocity_z")
    model, runs = flat.SMOOTH.replace(reference_frequency=None), []
    resources = flat.ONE_CORE.replace(progress=lambda _label, _done, total: runs.append(total))
    ideal = flat.migrate(flat.reflections("acoustic", model, survey), model, compensate=False, reciprocity=True)
    image = flat.migrate(
        flat.reflections("sls", model, survey), model, equation="sls", reciprocity=True, resources=resources
    )
    assert set(runs) == {1} and image.settings["reference_frequency"].value == 20
    assert ideal.values[50, 35:].argmax() + 35 in (49, 50)
    assert flat.misfit(image, ideal, np.s_[42:59, 40:60]) < 0.15
