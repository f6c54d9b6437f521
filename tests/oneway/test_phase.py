import numpy as np
import pytest

from qdevito.oneway import law, phase


def slowness(frequency, s=1 / 2000, q=1 / 30, by=None):
    real, imaginary = law.slowness(by)(s, q, np.log(np.asarray(frequency) / 15))
    return real + 1j * imaginary


def test_the_law_gives_futtermans_velocity_and_decay():
    frequencies = np.array([5, 15, 30, 60])
    values = slowness(frequencies)
    assert values[2] == pytest.approx(4.9632274e-4 - 8.2720457e-6j, rel=1e-7)
    assert 1 / values.real == pytest.approx([1976.955, 2000, 2014.818, 2029.857], rel=1e-6)
    decay = np.exp(2 * np.pi * frequencies * values.imag * 1000)
    assert decay == pytest.approx([0.767320, 0.455938, 0.210295, 0.045258], abs=1e-6)


@pytest.mark.parametrize(("by", "value"), [("s", 1 / 2000), ("q", 1 / 30)])
def test_its_derivatives_match_central_differences(by, value):
    above, below = (slowness(40, **{by: value * factor}) for factor in (1.001, 0.999))
    assert slowness(40, by=by) == pytest.approx((above - below) / (0.002 * value), rel=1e-9)


def test_vertical_wavenumber_and_step_moduli():
    omega = 2 * np.pi * 30
    wavenumber, lateral = omega * slowness(30), (np.array([0, 0.5, 1.5]) * omega / 2000) ** 2
    assert phase.vertical_wavenumber(wavenumber, lateral)[1] == pytest.approx(0.08082471 - 0.00180483j, abs=1e-8)
    moduli = {mode: np.exp(10 * phase.exponent(mode, wavenumber, lateral)[0]) for mode in phase.SIGNS}
    assert moduli["model"] == pytest.approx([0.984528, 0.982114, 0.346426], abs=1e-6)
    assert moduli["adjoint"] == pytest.approx(moduli["model"])
    assert moduli["compensate"] == pytest.approx([1.015715, 1.018212, 0.346568], abs=1e-6)


def test_compensation_inverts_modelling_up_to_a_capped_gain():
    random = np.random.default_rng(0)
    frequency, inverse_q = random.uniform(2, 80, 2000), random.uniform(0, 0.1, 2000)
    wavenumber, sine = 2 * np.pi * frequency * slowness(frequency, q=inverse_q), random.uniform(0, 2, 2000)
    lost, regained = (
        np.array(phase.exponent(mode, wavenumber, (sine * wavenumber.real) ** 2)) for mode in ("model", "compensate")
    )
    assert np.abs(lost + regained)[:, sine < 0.9].max() < 1e-15
    assert (regained[0] <= -wavenumber.imag / np.cos(np.radians(70)) + 1e-15).all()
    assert (lost[0] <= 0).all()
    assert (regained[0, sine > 1.05] < 0).all()
