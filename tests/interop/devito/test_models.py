"""The models and geometries of Devito's examples, to ours and back."""

import numpy as np
import pytest
from examples.seismic import AcquisitionGeometry, SeismicModel

import qdevito as qd

SHAPE = (12, 9)
RANDOM = np.random.default_rng(3).random(SHAPE, np.float32)


def uniform():
    """Without padding or arrays, Devito compiles nothing."""
    return SeismicModel((100.0, 0.0), (12.5, 10.0), SHAPE, 4, 2.0, nbl=0, qp=40.0, b=0.5)


def geometry(model, sources=(150.0, 20.0), **options):
    options = {"src_type": "Ricker", "f0": 0.02} | options
    return AcquisitionGeometry(model, np.array([[110.0, 30.0], [200, 30]]), np.array(sources), 0, 300, **options)


def test_a_model_and_a_geometry_arrive_in_si_units():
    theirs = geometry(uniform())
    model, survey = qd.from_devito(uniform()), qd.from_devito(theirs)
    assert model.grid == qd.Grid(SHAPE, (12.5, 10.0), (100.0, 0.0))
    assert (model.velocity[0, 0], model.q[0, 0], model.density[0, 0]) == (2000, 40, 2000)
    np.testing.assert_allclose(survey.times, theirs.time_axis.time_values / 1000, rtol=1e-6)
    np.testing.assert_array_equal(survey.receivers[0], [[110, 30], [200, 30]])
    phase = (np.pi * 20 * (survey.wavelet.times - 0.05)) ** 2
    np.testing.assert_allclose(survey.wavelet.samples, (1 - 2 * phase) * np.exp(-phase), atol=1e-6)
    assert survey.wavelet.peak_frequency == pytest.approx(20, abs=0.1)


def test_a_survey_goes_back_with_its_own_wavelet():
    survey = qd.Survey([[150, 20], [160, 20]], [[110, 30]], qd.gaussian_derivative(15), 0.3, 0.004)
    theirs = qd.to_devito(survey, uniform(), shot=1)
    np.testing.assert_array_equal(theirs.src.coordinates.data, [[160, 20]])
    assert (theirs.tn, theirs.f0) == pytest.approx((300, 0.015 / np.sqrt(2)), rel=1e-3)
    lag = theirs.time_axis.time_values / 1000 - 0.1
    np.testing.assert_allclose(theirs.src.data[:, 0], lag * np.exp(-((np.pi * 15 * lag) ** 2)), atol=1e-8)


@pytest.mark.slow
def test_a_model_goes_there_and_back_without_its_padding():
    ours = qd.Model(
        2000 + 500 * RANDOM, 10, q=30 + RANDOM, density=1500 + 200 * RANDOM, parameters={"vs": 900 + RANDOM}
    )
    theirs = qd.to_devito(ours, nbl=3, fs=True)
    assert theirs.grid.shape == (18, 12)
    np.testing.assert_allclose(theirs.mu.data[3:-3, :-3], ours.density * ours.parameters["vs"] ** 2 / 1e9, rtol=1e-6)
    with pytest.warns(qd.QdevitoWarning, match="free_surface=True"):
        back = qd.from_devito(theirs, names={"vs": "shear"})
    assert back.grid == ours.grid
    for name in ("velocity", "q", "density"):
        np.testing.assert_allclose(getattr(back, name), getattr(ours, name), rtol=1e-6)
    np.testing.assert_allclose(back.parameters["shear"], ours.parameters["vs"], rtol=1e-6)


def test_several_sources_become_shots_with_a_warning():
    with pytest.warns(qd.QdevitoWarning, match="each is a shot"):
        assert len(qd.from_devito(geometry(uniform(), [[150.0, 20.0], [160.0, 20.0]]))) == 2


def test_devitos_objects_in_place_of_ours_name_the_conversion():
    theirs, spread = uniform(), geometry(uniform())
    model, survey = qd.from_devito(theirs), qd.from_devito(spread)
    data = qd.Data(survey, [np.ones((2, survey.samples))])
    calls = [
        lambda: qd.generate("sls", theirs, survey),
        lambda: qd.generate("sls", model, spread),
        lambda: qd.one_way_born(theirs, survey),
        lambda: qd.Data(spread, data.traces),
        lambda: qd.Model(theirs, 10),
        *(lambda f=f: f(data, theirs) for f in (qd.migrate, qd.invert, qd.offset_gathers, qd.measure_attenuation)),
    ]
    for call in calls:
        with pytest.raises(qd.InputError, match="from_devito"):
            call()


def test_what_has_no_counterpart_is_refused():
    survey = qd.Survey([[150, 20], [160, 20]], [[110, 30]], qd.ricker(15), 0.3, 0.004)
    for call, message in (
        (lambda: qd.to_devito(survey, uniform()), "choose a shot"),
        (lambda: qd.to_devito(survey, uniform(), shot=2), "shot = 2"),
        (lambda: qd.to_devito(survey), "needs the model"),
        (lambda: qd.to_devito(survey.replace(receiver_type="velocity_z"), uniform(), shot=0), "velocity_z"),
        (lambda: qd.from_devito(geometry(uniform(), src_type=None)), "no wavelet"),
        (lambda: qd.from_devito(uniform(), source="p"), "source applies to an equation"),
    ):
        with pytest.raises(qd.InputError, match=message):
            call()
