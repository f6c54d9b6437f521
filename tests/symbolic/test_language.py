"""What the language makes of an equation, judged by its plane waves; and what it refuses."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qdevito as qd
from qdevito import Eq, div, fraclap, grad, integral
from qdevito.equations import find_equation

OMEGA = 2 * np.pi * 25


def wavenumber(equation, frequency=25, direction=(0, 1), q=30, **parameters):
    analysis = qd.analyse(equation, velocity=2000, q=q, reference_frequency=25, parameters=parameters)
    return analysis.plane_wave(frequency, direction).wavenumber


@pytest.mark.parametrize(
    ("declared", "function"),
    [
        ({}, lambda p, v: Eq(p.dt2, v**2 * (p.dx2 + p.dy2 + p.dz2))),
        ({}, lambda p, v: Eq(p.dt.dt / v**2 - div(grad(p)))),
        ({}, lambda p, v: Eq(3 * p.dt2, -3 * v**2 * fraclap(p, 1))),
        ({}, lambda p, v: sympy.Eq(p.dt2 / v**2, p.dx.dx + p.dy.dy + p.dz.dz)),
        ({"vectors": "u"}, lambda p, u, v, rho: [Eq(rho * u.dt, -grad(p)), Eq(p.dt, -rho * v**2 * div(u))]),
    ],
)
@pytest.mark.parametrize("direction", [(1, 2), (2, 1, 3)])
def test_spellings_of_the_wave_equation(declared, function, direction):
    assert wavenumber(qd.equation("p", **declared)(function), direction=direction) == pytest.approx(OMEGA / 2000)


@qd.equation("p", parameters={"drag": 1.0, "mass": 1.0})
def damped(p, v, q, w0, drag, mass):
    return Eq(p.dt2 + drag * p.dt + mass * p, v**2 * (p + p.dt / (q * w0)).laplace)


@given(st.floats(10, 80), st.floats(8, 500), st.floats(0, 10), st.floats(0, 500))
@settings(max_examples=25, deadline=None, derandomize=True, database=None)
def test_plane_waves_solve_the_dispersion_relation(frequency, q, drag, mass):
    omega = 2 * np.pi * frequency
    expected = np.sqrt((omega**2 - 1j * omega * drag - mass) / (1 + 1j * omega / (q * OMEGA))) / 2000
    assert wavenumber(damped, frequency, q=q, drag=drag, mass=mass) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("declared", "function", "message"),
    [
        ({}, lambda p, v: Eq(p.dt2, v * p * p.laplace), r"The term v\*p\*p.laplace is not linear"),
        ({}, lambda p: Eq(p.dt2, p**2), r"The term p\*\*2 is not linear"),
        ({}, lambda p: Eq(p.dt2, 1 / p), "The term 1/p is not linear"),
        ({}, lambda p: Eq(p.dt2, sympy.sin(p)), r"sin\(p\) is not linear"),
        ({}, lambda p: Eq(p.dt2, fraclap(p, p)), r"fraclap\(p, p\) is not linear"),
        ({}, lambda p, v: Eq(p.dt2, p.laplace + v), "The term v holds no field"),
        ({}, lambda p: Eq(p.dt2, p * np.ones(3)), "ndarray cannot be a coefficient"),
        ({}, lambda p, v: Eq(p.dt2, np.sqrt(v) * p), "use SymPy's functions"),
        ({"fields": "p r"}, lambda p, r: Eq(p.dt2, p.laplace + r), "The field r has no equation"),
        ({"vectors": "u"}, lambda p, u: Eq(p.dt, div(u)), "The field u has no equation"),
        ({}, lambda p: [Eq(p.dt2, p.laplace), Eq(p.dt, p)], "Two equations advance the field p"),
        ({}, lambda p, vel: Eq(p.dt2, vel * p), "The parameter 'vel' is unknown"),
        ({}, lambda p: Eq(p.dt2, sympy.Symbol("c") * p), "The parameter 'c' is unknown"),
        ({"parameters": {"y": 1}}, lambda p: Eq(p.dt2, p), "'y' is declared but is no argument"),
        ({"parameters": {"v": 1}}, lambda p, v: Eq(p.dt2, p), "'v' is reserved"),
        ({}, lambda p: Eq(p.dt2.dt, p.laplace), "of order 3 in time"),
        ({}, lambda p: Eq(p.dt2, p.dt2.laplace), "makes the equation of p implicit"),
        ({}, lambda p: Eq(p.laplace, p), "advances no field"),
        ({}, lambda p: Eq(p.dt2, integral(p)), r"integral\(p\) is not of order 0, 1 or 2"),
        ({}, lambda p: Eq(p.dt2, grad(p)), "A scalar is needed"),
        ({}, lambda p: Eq(p.dt2, div(p)), "needs a vector"),
        ({}, lambda p: Eq(p.dt2, qd.loss(qd.dispersion(p))), "both loss and dispersion"),
        ({}, lambda p, source: Eq(p.dt2, p.laplace), "never uses it"),
        ({}, lambda p, source: Eq(p.dt2, source.dz), "cannot be differentiated in space"),
        ({}, lambda p, v: Eq(p.dt2, p / v.dz), r"1/v.dz is no polynomial"),
        ({}, lambda p, v: Eq(p.dt2, p * (1 / v).dz), "Only a plain parameter has derivatives"),
        ({}, lambda p: None, "It returns None"),
        ({"record": "pp"}, lambda p: Eq(p.dt2, p), "record names 'pp'.*Did you mean 'p'"),
        ({"mirror": lambda q: {"qq": -q}}, lambda p: Eq(p.dt2, p), "mirror sets the unknown parameter 'qq'"),
        ({"fields": "p[0]"}, lambda p: Eq(p.dt2, p), r"fields holds 'p\[0\]'"),
    ],
)
def test_refusals_name_the_fault(declared, function, message):
    with pytest.raises(qd.InputError, match=message):
        qd.equation(**{"fields": "p"} | declared)(function)


def test_equation_files(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text("import qdevito as qd\n@qd.equation('p')\ndef wave(p, v):\n    return qd.Eq(p.dt2, v**2 * p.dz2)\n")
    assert wavenumber(f"{file}:wave") == pytest.approx(OMEGA / 2000)
    with pytest.raises(qd.InputError, match=r"no equation named 'waves'. Did you mean 'wave'"):
        find_equation(f"{file}:waves")
    file.write_text(file.read_text().replace("v**2", "p"))
    with pytest.raises(qd.InputError, match=r"mine.py, line 2: Equation 'wave': The term p\*p.dz2 is not linear"):
        find_equation(f"{file}:wave")
    with pytest.raises(qd.InputError, match=r"absent.py does not exist"):
        find_equation(f"{tmp_path / 'absent.py'}:wave")
    with pytest.raises(qd.InputError, match="Did you mean 'fractional'"):
        find_equation("fractal")
