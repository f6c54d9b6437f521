"""The passes, judged by what their steps do to one plane wave. Nothing is compiled."""

import pickle

import numpy as np
import pytest

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.generator.ir.stencils import derivative
from qdevito.generator.ir.step import RECORD, SOURCE
from qdevito.generator.ir.symbols import SPACINGS, TIME_STEP, LayerDepth, parse, perturbation
from qdevito.generator.passes.absorb import absorb
from qdevito.generator.passes.discretize import discretize
from qdevito.generator.passes.linearize import changed, linearize
from qdevito.generator.passes.timing import time_weights
from qdevito.generator.passes.transpose import transpose
from qdevito.symbolic.parameters import DOMINANT_OMEGA, REFERENCE_OMEGA, VELOCITY, evaluate

PHASES, OMEGA, STEP = np.array([0.5, -0.3]), 150 - 9j, 1e-3
UNIFORM = {TIME_STEP: STEP, REFERENCE_OMEGA: 140.0, DOMINANT_OMEGA: 160.0, SPACINGS[0]: 9.0, SPACINGS[1]: 7.0}
MEDIUM = {"v": 2000.0, "q_inv": 0.04, "rho": 1800.0, "rho_0": 1800.0}
STENCIL_EQUATIONS = ["acoustic", "sls", "sls_staggered", "gsls"]


def response(step, given, wanted, phases=PHASES, medium=MEDIUM):
    """The factor from one port to another, for a wave of complex frequency OMEGA. Other symbols count as 0.3."""
    names = [given, *(update.variable for update in step.updates)]
    matrix = np.eye(len(names), dtype=complex)
    for row, update in enumerate(step.updates, 1):
        for term in update.terms:
            values = {s: UNIFORM.get(s) or medium.get(parse(s)[0], 0.3) for s in term.coefficient.free_symbols}
            space = term.operator.symbol(phases[term.operator.axis]) if term.operator else 1
            delay = np.exp(-1j * OMEGA * STEP * term.lag)
            matrix[row, names.index(term.variable)] -= evaluate(term.coefficient, values) * space * delay
    return np.linalg.solve(matrix, np.eye(len(names))[0])[names.index(wanted)]


def step_of(equation, varying_density=True):
    return discretize(find_equation(equation).systems[2, varying_density], 8)


@pytest.mark.parametrize("accuracy", range(2, 17, 2))
@pytest.mark.parametrize(("order", "shift"), [(2, 0), (1, 0), (1, 1), (1, -1)])
def test_stencils_differentiate_polynomials_exactly(accuracy, order, shift):
    taps = derivative(0, order, accuracy, shift).taps
    for power in range(accuracy + 1):
        total = sum(weight * (2 * offset - shift) ** power for offset, weight in taps) / 2**power
        assert total == (order if power == order else 0)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("offset", [-1.5, -1, -0.5, 0, 0.5])
def test_time_weights_share_the_dispersion_of_the_leapfrog_at_the_peak_frequency(order, offset):
    angle = UNIFORM[DOMINANT_OMEGA] * STEP
    weights = [evaluate(weight, UNIFORM) for weight in time_weights(order, offset)]
    result = sum(weight * np.exp(-1j * angle * lag) for lag, weight in enumerate(weights))
    assert result == pytest.approx((2j * np.sin(angle / 2) / STEP) ** order * np.exp(1j * angle * offset))


def test_the_acoustic_step_is_the_leapfrog():
    curvature = sum(derivative(0, 2, 8).symbol(phase) / h**2 for phase, h in zip(PHASES, (9, 7), strict=True))
    expected = -np.exp(1j * OMEGA * STEP) / (curvature + (2 * np.sin(OMEGA * STEP / 2) / STEP / 2000) ** 2)
    assert response(step_of("acoustic", False), SOURCE, RECORD) == pytest.approx(expected)


@pytest.mark.parametrize("equation", STENCIL_EQUATIONS)
def test_the_transpose_answers_the_opposite_wave_alike(equation):
    step = absorb(step_of(equation))
    assert response(transpose(step), RECORD, SOURCE, -PHASES) == pytest.approx(response(step, SOURCE, RECORD))


@pytest.mark.parametrize("equation", STENCIL_EQUATIONS[1:])
@pytest.mark.parametrize("parameter", ["v", "q_inv"])
def test_linearize_is_the_derivative(equation, parameter):
    step, change = step_of(equation), 1e-5 * MEDIUM[parameter]
    up, down = (
        response(step, SOURCE, RECORD, medium=MEDIUM | {parameter: MEDIUM[parameter] + s * change}) for s in (1, -1)
    )
    medium = MEDIUM | {perturbation(VELOCITY).name.replace("v", parameter): change}
    born = response(linearize(step, parameter), SOURCE, changed(RECORD), medium=medium)
    assert born == pytest.approx((up - down) / 2, rel=1e-6)


def test_a_depth_into_the_pml_keeps_its_axis_on_the_way_to_a_worker():
    depth = LayerDepth.along(1, (1,))
    (copy,) = pickle.loads(pickle.dumps(2 * depth)).free_symbols
    assert (copy, copy.axis, copy.staggered) == (depth, 1, True)
    assert copy != LayerDepth.along(1, ())


@pytest.mark.parametrize("seed", range(12))
def test_a_random_first_order_system_answers_as_its_symbol_does_or_is_refused(seed):
    random = np.random.default_rng(seed)
    # Each link couples one of two fields a to one of three fields b, along an axis.
    links = [(0, 0, 0), (0, 1, 1), *map(tuple, random.integers(0, (2, 3, 2), (2, 3)).tolist())]
    speeds, record = random.uniform(500, 2000, len(links)), random.choice(["a[0]", "b[0]", "b[1]"])

    @qd.equation("a[2] b[3]", record=str(record))
    def system(a, b, source):
        changes = {field: 0 * field for field in (*a, *b)} | {a[0]: source}
        for (i, j, axis), speed in zip(links, speeds.tolist(), strict=True):
            for one, other in ((a[i], b[j]), (b[j], a[i])):
                changes[one] += speed * (other.dz if axis else other.dx)
        return [qd.Eq(field.dt, change) for field, change in changes.items()]

    try:
        step = discretize(system.systems[2, False], 16)
    except qd.InputError as error:
        assert "No staggered grid suits" in str(error)
        assert len(set(links)) > 2
        return
    k, matrix = PHASES / (9, 7), 2j * np.sin(OMEGA * STEP / 2) / STEP * np.eye(5)
    for (i, j, axis), speed in zip(links, speeds, strict=True):
        matrix[[i, 2 + j], [2 + j, i]] -= 1j * k[axis] * speed
    expected = np.linalg.solve(matrix, np.eye(5)[0])[["a[0]", "a[1]", "b[0]", "b[1]"].index(record)]
    shift = sum(PHASES[list(step[name].location)].sum() * sign for name, sign in ((RECORD, 0.5), ("a[0]", -0.5)))
    delay = OMEGA * STEP * (step.port(RECORD).delay - step.port(SOURCE).delay)
    assert response(step, SOURCE, RECORD) == pytest.approx(expected * np.exp(1j * (shift + delay)), rel=1e-6)
