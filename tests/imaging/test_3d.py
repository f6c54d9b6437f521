import flat_reflector as flat
import numpy as np
import oracles
import pytest
from flat_reflector import ONE_CORE, migrate, scores

import qdevito as qd
from qdevito.imaging.migration import plan_migration

pytestmark = pytest.mark.slow
SMOOTH = qd.Model(2400.0, 20.0, q=20.0, shape=(24, 22, 34))
SPREAD = [[x, y, 20.0] for x in np.arange(0.0, 461.0, 20.0) for y in np.arange(0.0, 421.0, 20.0)]
SURVEY = qd.Survey([[230.0, 210.0, 20.0]], SPREAD, qd.ricker(13.0), 0.7, 0.004)
THIN = {"numerics": qd.Numerics(boundary_width=10)}


def test_sls_traces_are_the_closed_form_after_ten_wavelengths():
    model = qd.Model(2000.0, 6.5, q=30.0, shape=(168, 16, 16))
    source, receivers = np.array([31.0, 42.0, 47.0]), [[1043.0, 55.0, 51.0], [402.0, 33.0, 70.0]]
    survey = qd.Survey([source], receivers, qd.ricker(20.0), 0.68, 0.002)
    traces = qd.generate("sls", model, survey, resources=ONE_CORE).forward().traces[0]
    law = oracles.standard_linear_solid(2000.0, 30.0, 20.0)
    for trace, exact in zip(
        traces, oracles.point_source(law, source, receivers, survey.times, 20.0, 0.075), strict=True
    ):
        print(oracles.misfit(trace, exact))
        assert oracles.misfit(trace, exact) < 0.01


@pytest.fixture(scope="module")
def lossy():
    return flat.reflections("sls", SMOOTH, SURVEY, **THIN)


@pytest.mark.parametrize("equation", ["fractional", "sls"])
def test_compensation_restores_the_lossless_image(lossy, equation):
    ideal = migrate(flat.reflections("acoustic", SMOOTH, SURVEY, **THIN), SMOOTH, compensate=False, **THIN)
    assert ideal.values[11, 10, 12:].argmax() + 12 in (24, 25)
    _, correlation, rms = scores(migrate(lossy, SMOOTH, equation=equation, **THIN), ideal, np.s_[6:18, 5:17, 15:])
    assert correlation > 0.97 and 0.9 < rms < 1.1


def test_least_squares_fits_the_data(lossy):
    options = {"iterations": 3, "subtract_background": False, "mute": qd.Mute(2400.0, 0.25)}
    image = migrate(lossy, SMOOTH, method="lsrtm", equation="sls", **options, **THIN)
    print(image.objective)
    assert image.objective[-1] < 0.4 * image.objective[0]
    assert np.abs(image.values[11, 10, 12:]).argmax() + 12 in range(22, 28)


def test_the_memory_of_a_shot_follows_its_aperture(lossy):
    def memory(shape, aperture):
        model, numerics = qd.Model(2400.0, 20.0, q=20.0, shape=shape), qd.Numerics(aperture=aperture)
        return plan_migration(lossy, model, numerics=numerics, resources=ONE_CORE).estimate().memory

    assert memory((200, 100, 34), 100.0) == memory((50, 40, 34), 100.0) < memory((200, 100, 34), None) / 5
