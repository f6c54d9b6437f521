"""`verify` passes what is right, and fails what is broken on purpose."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from command_line import qdevito
from rough_earth import ONE_CORE
from scipy.sparse.linalg import LinearOperator
from scripts import EXAMPLES

import qdevito as qd
from qdevito.equations import BUILT_IN
from qdevito.generator import pipeline
from qdevito.generator.passes import linearize
from qdevito.runtime import derived, scheme
from qdevito.symbolic.parameters import INVERSE_Q, VELOCITY

slow = pytest.mark.slow


def failures(equation, **options):
    report = qd.verify(equation, resources=ONE_CORE, **options)
    print(report)
    assert report.passed == ("FAIL" not in str(report))
    return {check.name for check in report.checks if not check.passed}


def test_the_table_and_the_plot(tmp_path):
    report = qd.verify("sls", resources=ONE_CORE)
    assert report.passed
    assert {f"Taylor rate by {name}" for name in ("v", "1/q", "rho")} < {check.name for check in report.checks}
    assert report.waves["z"].measured.q[[0, 4, 8]] == pytest.approx([37.5, 30, 37.5], rel=0.01)
    assert "25 Hz         30.00" in str(report)
    qd.plot.save(report.plot(), tmp_path / "sls.png")
    assert (tmp_path / "sls.png").stat().st_size > 10_000


@slow
@pytest.mark.parametrize("equation", [name for name in BUILT_IN if name != "sls"])
def test_built_in_equations_pass(equation):
    assert not failures(equation)


@slow
@pytest.mark.parametrize("name", ["kelvin_voigt", "power_law", "vti"])
def test_example_equations_are_short_and_pass(name):
    file = EXAMPLES / "equations" / f"{name}.py"
    assert len(file.read_text(encoding="utf-8").splitlines()) <= 15
    assert not failures(f"{file}:{name}")


@pytest.mark.parametrize("name", ["kelvin_voigt", "power_law", "vti"])
def test_the_manual_shows_the_example_equations_as_they_are(name):
    text = (EXAMPLES / "equations" / f"{name}.py").read_text(encoding="utf-8")
    assert text[text.index("@equation") :] in (EXAMPLES.parent / "docs/equations.md").read_text(encoding="utf-8")


def test_a_wrong_adjoint_fails_the_dot_tests(monkeypatch):
    gather_transpose = derived.Shot.gather_transpose
    monkeypatch.setattr(derived.Shot, "gather_transpose", lambda shot, d: gather_transpose(shot, np.roll(d, 1, 1)))
    failed = failures("sls")
    assert len(failed) == 6
    assert all(name.startswith("Dot test") for name in failed)


def test_a_wrong_derivative_fails_its_taylor_test_alone(monkeypatch):
    exact = linearize._derivative
    monkeypatch.setattr(linearize, "_derivative", lambda c, s: exact(c, s) * (1.01 if s == INVERSE_Q else 1))
    assert failures("sls") == {"Taylor rate by 1/q"}


@pytest.mark.parametrize(
    ("symbol", "factor", "check"),
    [(INVERSE_Q, 0.95, "Error of measured 1/Q (%)"), (VELOCITY, 0.998, "Error of measured velocity (%)")],
    ids=["q", "v"],
)
def test_wrong_physics_fails_though_the_adjoints_are_exact(monkeypatch, symbol, factor, check):
    discretize = pipeline.discretize

    def distorted(system, *rest):
        return discretize(system.substitute({symbol: factor * symbol}), *rest)

    monkeypatch.setattr(pipeline, "discretize", distorted)
    assert failures("sls") == {check}


def test_an_unstable_time_step_is_a_failed_check_and_no_exception(monkeypatch):
    limit = scheme.stable_time_step
    monkeypatch.setattr(scheme, "stable_time_step", lambda *arguments: 1.5 * limit(*arguments))
    assert "Stability" in failures("sls")


def test_an_equation_with_the_wrong_sign_of_loss_fails():
    gaining = qd.equation("p")(lambda p, v, q, w0: qd.Eq(p.dt2 / v**2, p.laplace - p.dt.laplace / (q * w0)))
    report = qd.verify(replace(gaining, name="gaining"), resources=ONE_CORE)
    assert not report.passed
    assert "check the sign of each term" in str(report)
    assert report.plot().axes


def test_the_command_exits_with_one_on_a_failure(monkeypatch):
    assert "sls passed all" in qdevito("verify", "sls").out
    record_transpose = derived.record_transpose
    monkeypatch.setattr(derived, "record_transpose", lambda *arguments: 1.001 * record_transpose(*arguments))
    assert "sls FAILED 2 of" in qdevito("verify", "sls", status=1).out


@slow
def test_a_gpu_target_is_compared_with_the_cpu(monkeypatch, gcc):
    monkeypatch.setenv("QDEVITO_OFFLOAD", "host")
    plain = qd.equation("p")(lambda p, v: qd.Eq(p.dt2 / v**2, p.laplace))
    report = qd.verify(plain, target="openacc", resources=ONE_CORE)
    assert report.passed
    assert report.checks[-1].name == "Traces on openacc against the CPU's"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"q": -1}, "Q must be positive"),
        ({"parameters": {"y": 2}}, "has no parameter 'y'"),
        ({"numerics": qd.Numerics(time_step=0.001)}, "time_step = 0.001 cannot suit"),
        ({"numerics": qd.Numerics(expansion="pointwise")}, "no adjoint"),
        ({"target": "gpu"}, "target = 'gpu' is not known"),
        ({"target": "openacc"}, "needs an NVIDIA GPU"),
        ({"target": "cpu", "numerics": qd.Numerics(target="openacc")}, "give one of them"),
    ],
)
def test_bad_input_is_refused_and_is_no_failed_check(monkeypatch, options, message):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(qd.InputError, match=message):
        qd.verify("sls", **options)


def test_dot_test_and_taylor_test_on_plain_functions():
    matrix = np.random.default_rng(0).normal(size=(7, 5))
    assert qd.dot_test(matrix) < 1e-14
    assert qd.dot_test(LinearOperator((7, 5), matrix.dot, (1.001 * matrix.T).dot)) > 1e-5
    assert np.isnan(qd.dot_test(0 * matrix))
    point, direction = np.arange(1.0, 4), np.full(3, 1e-3)
    assert qd.taylor_test(np.exp, point, direction, np.exp(point) * direction).rate == pytest.approx(2, abs=0.01)
    assert qd.taylor_test(np.exp, point, direction, 1.1 * np.exp(point) * direction).rate < 1.1
