"""ρ from closed-form echoes of a reflector at 500 m under Q = 50, where −5 m / cos(angle) is due."""

from functools import cache

import numpy as np
import pytest
from q_cases import ONE_CORE, plane_reflector, tiny

import qdevito as qd
from qdevito.imaging.engine import Imaging, Scope
from qdevito.imaging.engines import open_engine
from qdevito.inversion.image.layout import Layout
from qdevito.inversion.image.measure import Measure
from qdevito.inversion.image.options import MeasureOptions
from qdevito.inversion.image.spectra import image_times
from qdevito.inversion.image.weights import signal_weight

MIDDLE = 96


@cache
def image(q_data, q_model=None, dip=0.0):
    data, model = plane_reflector(q_data, dip=dip)
    model = model.replace(q=q_model)
    return open_engine(Imaging(data), model, Scope(frequency=45.0), ONE_CORE).image(model, 16)


def measure(extended, known=None, **options):
    data, model = plane_reflector()
    options = {"window": 500.0, "band": (10, 40)} | ({} if known is None else {"reference": model}) | options
    return Measure(Layout(MeasureOptions(**options), model, data.survey), model, extended, known)


def rho(extended, known=None, **options):
    """By angle, in the window on the reflector."""
    made = measure(extended, known, **options)
    return made.rho(extended)[:, MIDDLE, np.abs(made.layout.centres - 500).argmin()]


def test_gathers_show_the_longer_paths_of_wider_angles(monkeypatch):
    def by_angle():
        return rho(image(50.0), image(50.0, 50.0), prestack=True, max_angle=40)[[4, 6, 7, 8]]

    expected = [-5.02, -5.34, -5.79, -6.54]
    assert by_angle() == pytest.approx(expected, rel=0.04)  # The balancing gain reshapes a lone wavelet a little.
    monkeypatch.setattr("qdevito.inversion.image.weights.balance", lambda stack, *_: np.ones_like(stack))
    assert by_angle() == pytest.approx(expected, abs=0.1)


def test_stacks_are_negative_where_under_compensated():
    assert rho(image(50.0), image(50.0, 50.0)) == pytest.approx(-5.1, abs=0.3)
    assert -5 < rho(image(50.0), image(50.0, 50.0), max_angle=90) < -2
    assert rho(image(50.0, 50.0), image(50.0)) > 4


def test_the_angle_stretch_is_undone(monkeypatch):
    options = {"reference": "near-angle", "prestack": True}
    assert rho(image(np.inf), **options)[6] == pytest.approx(0.01, abs=0.1)
    assert rho(image(50.0), **options)[6] == pytest.approx(-5.79 + 5.02, abs=0.15)
    monkeypatch.setattr(
        "qdevito.inversion.image.measure.image_times", lambda *given: image_times(*given[:3], 0 * given[3])
    )
    assert rho(image(np.inf), **options)[6] == pytest.approx(-8.5, abs=0.5)


def test_the_dip_stretch_is_undone():
    # Flat on the left, where the reference is, and dipping at 25° on the right.
    joined = np.concatenate([image(np.inf)[:, :72], image(np.inf, dip=25.0)[:, 72:]], axis=1)
    assert abs(rho(joined, reference_x=700.0)) < 0.7
    assert rho(joined, reference_x=700.0, dip_correction=False) < -4


def test_each_reference_serves_its_nearest_columns_and_weights_silence_windows():
    joined = np.concatenate([image(50.0)[:, :90], image(50.0, 50.0)[:, 90:]], axis=1)
    assert rho(joined, reference_x=700.0) == pytest.approx(5, abs=0.5)
    assert abs(rho(joined, reference_x=[700.0, 1500.0])) < 0.2
    weights = np.ones(joined.shape[1:])
    weights[110:] = 0
    trust = measure(joined, reference_x=700.0, weights=weights).weights
    assert trust[:, 100].max() > 0.5
    assert not trust[:, 110:].any()


def test_an_angle_that_a_body_dims_is_still_measured():
    made = measure(image(50.0), prestack=True, reference_x=700.0)
    power = np.ones((2, *made.weights.shape))
    power[:, 3, 90:102] = power[:, 5] = 0.35**2  # Zero angle beneath a body, and an angle that is nowhere lit.
    live = signal_weight(power, made.layout)[:, MIDDLE, 2]
    assert live[3] > 0.9
    assert live[5] == 0


def test_rescaling_the_image_changes_no_slope():
    made = measure(image(50.0), prestack=True, reference="near-angle")
    derivative = made.derivative(image(50.0))
    assert abs(np.vdot(derivative, image(50.0))) < 1e-3 * np.linalg.norm(derivative) * np.linalg.norm(image(50.0))


def test_the_map_is_an_output_of_its_own():
    data, model = tiny()
    found = qd.measure_attenuation(data, model, reference_x=400.0, resources=ONE_CORE)
    assert np.average(found.t_star[0, 43], weights=found.weights[0, 43]) < -0.002
    assert found.rho.shape == (1, 64, len(found.depths))
    assert found.settings["band"].value[0] < 12 < found.settings["band"].value[1]
    assert found.plot().axes[-1].get_ylabel() == "Δt* (ms)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_x": None}, "give reference_x"),
        ({"reference_x": 9000.0}, "outside the image"),
        ({"reference_x": 50.0}, "dead zone: the survey's midpoints"),
        ({"window": 5000.0}, "longer than the model"),
        ({"window": 20.0}, "cannot resolve"),
        ({"band": (80, 110)}, "no energy"),
        ({"band": (30, 10)}, "low, high"),
        ({"band": (10, 54)}, "aliased"),
        ({"reference": "near-angle", "reference_x": None}, "prestack = true"),
        ({"reference": "near-angle", "prestack": True}, "reference_x would have no effect"),
        ({"weights": np.ones((3, 3))}, "model's grid"),
        ({"max_angle": 85}, "10 to 70"),
    ],
)
def test_bad_options_are_refused_with_the_reason(options, message):
    with pytest.raises(qd.InputError, match=message):
        qd.measure_attenuation(*plane_reflector(), **{"reference_x": 1200.0} | options)


def test_a_dead_zone_and_an_empty_band_are_found_in_the_image():
    dead = image(50.0).copy()
    dead[:, 70:120] = 0
    with pytest.raises(qd.InputError, match="dead zone: no window"):
        measure(dead, reference_x=1200.0)
    low_passed = np.fft.irfft(np.fft.rfft(image(50.0)) * np.exp(-((np.arange(44) / 14) ** 4)))
    with pytest.raises(qd.InputError, match="holds no energy in the image"):
        measure(low_passed, reference_x=1200.0, band=(35, 45))
