"""Input that cannot run, or would run badly."""

import numpy as np
import pytest
from rough_earth import ONE_CORE

import qdevito as qd

MODEL = qd.Model(2000, 8, q=30, shape=(30, 25))
SURVEY = qd.Survey([100, 50], [[200, 60]], qd.ricker(20), 0.2, 0.004)
ROUGH = np.random.default_rng(0).uniform(1000, 2000, MODEL.grid.shape)


def generate(equation="sls", model=MODEL, survey=SURVEY, **options):
    return qd.generate(equation, model, survey, resources=ONE_CORE, **options)


@qd.equation("p", parameters={"y": 1.0})
def own(p, v, y):
    return qd.Eq(p.dt2, v**2 * (p.laplace + y * p.dz / 1000))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"numerics": qd.Numerics(time_step=0.0023)}, r"time_step = 0.0023 s is unstable: the CFL limit is 0.00218"),
        ({"numerics": qd.Numerics(time_step=1)}, "looks like ms"),
        ({"survey": SURVEY.replace(sources=[100, -5])}, "z = -5 to -5 m; the model spans x = 0 to 232 m"),
        ({"model": MODEL.replace(spacing=0.008), "survey": SURVEY.replace(sources=[0, 0], receivers=[[0, 0]])}, "km"),
        ({"model": MODEL.replace(spacing=500)}, "too coarse"),
        ({"equation": own}, "needs the parameter 'y'"),
        ({"model": MODEL.replace(parameters={"y": 1})}, "has no parameter 'y'"),
        ({"equation": own, "model": MODEL.replace(parameters={"y": 0}), "free_surface": True}, "a free surface"),
        ({"equation": "fractional", "model": MODEL.replace(density=ROUGH)}, "has no `rho`"),
        ({"form": "compensating"}, "has no compensating form; it has: attenuating, lossless, mirror"),
        ({"equation": "fractional", "form": "compensating"}, "give a stabiliser"),
        ({"stabiliser": qd.Tukey(80)}, "marks no loss"),
        ({"equation": "sls_staggered", "numerics": qd.Numerics("spectral")}, "second derivatives only"),
        ({"equation": qd.equation("p")(lambda p, v: qd.Eq(p.dt2, -(v**2) * p.laplace))}, "check the sign"),
        ({"equation": lambda p: p}, "decorate its function"),
    ],
)
def test_generate_refuses(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        generate(**arguments)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda ops: ops.born("q"), "has no parameter 'q'.*v, 1/q, rho"),
        (lambda ops: ops.born() @ np.full(750, np.nan), "holds NaN"),
        (lambda ops: ops.at(MODEL.replace(spacing=9)), "generate anew"),
        (lambda ops: ops.forward(every=0.1), "how often to call a callback"),
        (lambda ops: ops.forward(print, every=-1), "every = -1"),
        (lambda ops: ops.gradient(qd.Data(SURVEY.replace(duration=0.1), [np.ones((1, 26))])), "26 samples"),
    ],
)
def test_operators_refuse(use, message):
    with pytest.raises(qd.InputError, match=message):
        use(generate())


def test_no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(qd.InputError, match=r"No C compiler was found .CC = no-such-compiler"):
        generate()


def test_a_coarse_grid_warns_with_the_spacing_needed():
    with pytest.warns(qd.QdevitoWarning, match=r"needs a spacing of 1\d\.?\d* m or less, not 20 m"):
        generate(model=MODEL.replace(spacing=20))


def test_a_source_on_a_free_surface_warns_and_radiates_nothing():
    with pytest.warns(qd.QdevitoWarning, match="radiates nothing"):
        operators = generate(survey=SURVEY.replace(sources=[100, 0]), free_surface=True)
    assert not operators.forward().ravel().any()


def test_a_run_that_blows_up_stops_early_and_names_the_setting():
    operators = generate(survey=SURVEY.replace(duration=20)).at(MODEL.replace(velocity=3000))
    with pytest.raises(qd.RunError, match=r"blew up near t = 0\.\d+ s. Set time_step below"):
        operators.forward()


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda make: make(velocity=ROUGH), "need a uniform medium"),
        (lambda make: make(velocity=2), "looks like km/s"),
        (lambda make: make(parameters={"y": 1}), "has no parameter 'y'"),
        (lambda make: make().plane_wave([0, 10]), "give positive ones"),
        (lambda make: make().plane_wave([]), "give positive ones"),
        (lambda make: make().plane_wave(10, (0, 0)), "not zero"),
        (lambda make: make().stable_time_step(10), "one for each axis"),
        (lambda make: make(form="mirror").stable_time_step((10, 10)), "grows at any step"),
    ],
)
def test_analysis_refuses(use, message):
    with pytest.raises(qd.InputError, match=message):
        use(lambda **changes: qd.analyse("sls", **{"velocity": 2000, "q": 30, "reference_frequency": 25} | changes))
