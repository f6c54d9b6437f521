"""The built-in equations' plane waves against values worked out by hand, for 2000 m/s and Q = 30 at 25 Hz."""

import numpy as np
import oracles
import pytest

import qdevito as qd
from qdevito.equations import BUILT_IN

HERTZ = np.array([10, 25, 50])
BAND = np.geomspace(5, 70, 30)


def analyse(equation, q=30, **more):
    return qd.analyse(equation, **{"velocity": 2000, "q": q, "reference_frequency": 25} | more)


def test_the_oracles_themselves():
    omega = 2 * np.pi * HERTZ
    flat, solid = (law(2000, 30, 25)(omega) for law in (oracles.constant_q, oracles.standard_linear_solid))
    assert omega / flat.real == pytest.approx([1980.6570, 2000, 2014.7578], abs=1e-4)
    assert np.exp(1000 * flat.imag) == pytest.approx([0.589450, 0.270189, 0.074415], abs=1e-6)
    k = np.array([flat[0], solid[0]])
    assert oracles.green(k, 500, 2) == pytest.approx([-0.02320528 + 0.03064064j, -0.02376591 + 0.03420971j], abs=1e-8)
    assert 1e4 * oracles.green(k, 500, 3) == pytest.approx([-1.207573 + 0.186712j, -1.301433 + 0.252742j], abs=1e-6)


@pytest.mark.parametrize(
    ("equation", "velocities", "amplitudes"),
    [
        ("sls", [1975.8720, 2000, 2019.9909], [0.693875, 0.270189, 0.125770]),
        ("sls_staggered", [1975.8720, 2000, 2019.9909], [0.693875, 0.270189, 0.125770]),
        ("fractional", [1980.3126, 1999.4535, 2014.0560], [0.595650, 0.273828, 0.074982]),
    ],
)
@pytest.mark.parametrize("direction", [(0, 1), (3, 4), (1, 2, 2)])
def test_velocity_and_amplitude_after_a_kilometre(equation, velocities, amplitudes, direction):
    wave = analyse(equation).plane_wave(HERTZ, direction)
    assert wave.velocity == pytest.approx(velocities, abs=1e-4)
    assert np.exp(-1000 * wave.attenuation) == pytest.approx(amplitudes, abs=1e-6)


def test_sls_has_its_least_q_at_the_reference_frequency_and_two_limits_of_velocity():
    assert analyse("sls").plane_wave(HERTZ).q == pytest.approx([43.5, 30, 37.5])
    assert analyse("sls").plane_wave([1e-3, 1e6]).velocity == pytest.approx([1966.6760, 2033.3242], abs=1e-4)


@pytest.mark.parametrize(
    ("q", "velocity", "loss"), [(10, -0.237, -2.84), (20, -0.061, -1.50), (50, -0.010, -0.62), (100, -0.002, -0.31)]
)
def test_errors_of_fractional_against_constant_q_in_per_cent(q, velocity, loss):
    wave, k = analyse("fractional", q).plane_wave(25), oracles.constant_q(2000, q, 25)(2 * np.pi * 25)
    assert 100 * (wave.velocity / 2000 - 1) == pytest.approx(velocity, abs=1e-3)
    assert 100 * (wave.attenuation / -k.imag - 1) == pytest.approx(loss, abs=1e-2)


@pytest.mark.parametrize(("equation", "tolerance"), [("gsls", 1e-6), ("fractional", 3e-4)])
def test_a_distant_reference_frequency_describes_the_same_constant_q(equation, tolerance):
    wave = analyse(equation, reference_frequency=1500, peak_frequency=25).plane_wave(25)
    assert wave.velocity == pytest.approx(1915.0063, rel=tolerance)
    assert wave.q == pytest.approx(30, rel=0.02)


@pytest.mark.parametrize("q", [5, 10, 30, 200])
def test_gsls_holds_q_flat_over_the_band(q):
    assert analyse("gsls", q).plane_wave(BAND).q == pytest.approx(q, rel=0.02)


@pytest.mark.parametrize("equation", BUILT_IN)
def test_without_loss_every_equation_has_one_velocity(equation):
    for analysis in (analyse(equation, np.inf), analyse(equation, form="lossless")):
        wave = analysis.plane_wave(BAND)
        assert wave.velocity == pytest.approx(2000, rel=1e-12)
        assert np.isinf(wave.q).all()


def test_the_forms_of_a_marked_equation():
    names = ("attenuating", "compensating", "loss-only", "amplitude-compensating", "dispersion-only")
    lossy, undone, loss, gain, delay = (analyse("fractional", form=name).plane_wave(BAND) for name in names)
    assert undone.wavenumber == pytest.approx(lossy.wavenumber.conj())
    assert gain.wavenumber == pytest.approx(loss.wavenumber.conj())
    assert loss.velocity == pytest.approx(2000, rel=5e-4)
    assert loss.q == pytest.approx(30, rel=0.04)
    assert delay.velocity == pytest.approx(lossy.velocity, rel=5e-4)
    assert np.isinf(delay.q).all()


@pytest.mark.parametrize("q", [10, 25, 100])
def test_the_mirror_medium_gains_what_sls_loses(q):
    true, amplifying = (analyse("sls", q, form=form).plane_wave(BAND) for form in ("attenuating", "mirror"))
    assert amplifying.attenuation == pytest.approx(-true.attenuation, rel=1e-4)


@pytest.mark.parametrize(
    ("equation", "spacing", "order", "limit"),
    [
        ("acoustic", (10, 10), 2, 10 / 2000 / 2**0.5),
        ("acoustic", (10, 5, 4), 2, 1 / 2000 / np.linalg.norm([1 / 10, 1 / 5, 1 / 4])),
        ("acoustic", (10, 10), 8, 0.5546 * 10 / 2000),
        ("sls", (10, 10), 8, 0.5546 * 10 / 2033.3242),
        ("sls_staggered", (10, 10), 8, 0.5497 * 10 / 2033.3242),
    ],
)
def test_stable_time_steps(equation, spacing, order, limit):
    assert analyse(equation).stable_time_step(spacing, order) == pytest.approx(limit, rel=3e-4)


def test_stable_time_step_of_fractional():
    """The value is for the plain second-order loss term; ours is tuned to the peak frequency, and so a little off."""
    assert analyse("fractional").stable_time_step((10, 10), "spectral") == pytest.approx(2.13697e-3, rel=2e-3)
