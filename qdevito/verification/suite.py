"""The checks that `verify` runs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from qdevito.backend.device import open_device
from qdevito.backend.native import require_compiler
from qdevito.equations import find_equation
from qdevito.errors import InputError, RunError
from qdevito.generator.passes.discretize import discretize
from qdevito.parallel import Resources
from qdevito.runtime.numerics import Numerics
from qdevito.runtime.operators import Operators
from qdevito.symbolic import Equation
from qdevito.verification.derivatives import dot_test, taylor_test
from qdevito.verification.measure import measure
from qdevito.verification.report import Check, Verification
from qdevito.verification.trial import Trial, values_of, with_values

_DOT_LIMITS = {"float64": 1e-10, "float32": 1e-4}
_LONG_RUN = 8000
# What is left of a wave below this fraction of its peak may wander without counting as growth.
_QUIET = 1e-4


def verify(
    equation: Equation | str,
    *,
    velocity: float = 2000.0,
    frequency: float = 25.0,
    q: float = 30.0,
    parameters: Mapping[str, float] | None = None,
    target: str | None = None,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
) -> Verification:
    """Test an equation's adjoints, derivatives and stability, and measure its Q(f) and v(f), on small 2D grids.

    A fault of the equation is a failed check of the report, not an exception.

    Args:
        equation: An `Equation`, a built-in's name or "file.py:name".
        velocity: That of the media (m/s).
        frequency: The reference frequency, and the wavelet's peak (Hz). The grids are scaled to suit.
        q: That of the media.
        parameters: The equation's own; by default their example values.
        target: Where the checks run, as in `Numerics`. On a GPU, the traces are also compared with the CPU's.
        numerics: Numerical settings, bar `time_step` and `aperture`. Adjoints are tested in both precisions, and the
            plane waves are measured at space order 8 or more, with a short time step.
        resources: The threads to use, and where to report progress.
    """
    found, numerics, resources = find_equation(equation), numerics or Numerics(), resources or Resources(threads=1)
    for key in ("time_step", "aperture"):
        if getattr(numerics, key) is not None:
            raise InputError(f"{key} = {getattr(numerics, key):g} cannot suit the grids of verify: leave it out.")
    if target is not None:
        if numerics.target not in ("cpu", target):
            raise InputError(f"target = {target!r}, but numerics has target = {numerics.target!r}: give one of them.")
        numerics = replace(numerics, target=target)
    if numerics.expansion == "pointwise":
        raise InputError('expansion = "pointwise" has no adjoint to verify: use another expansion.')
    own = {**found.parameters, **(parameters or {})}
    trial = Trial(found, velocity, frequency, q, own, numerics, resources.replace(progress=None, resume=None))
    trial.analysis()
    discretize(found.systems[2, False], numerics.stencil_order)
    require_compiler()
    open_device(numerics.target, numerics.precision, 1, numerics.fft)

    values = "".join(f", {name} = {value:g}" for name, value in own.items())
    report = Verification(found.name, f"v = {velocity:g} m/s, Q = {q:g}{values} at {frequency:g} Hz")
    groups: dict[str, Callable[[], Iterator[Check]]] = {
        "Stability": partial(_stability, trial, report),
        "Plane waves": partial(_physics, trial, report),
        "Adjoints in float64": partial(_adjoints, trial, "float64"),
        "Adjoints in float32": partial(_adjoints, trial, "float32"),
        "Taylor rates": partial(_rates, trial, report),
    }
    if numerics.target != "cpu":
        groups["Against the CPU"] = partial(_against_cpu, trial)
    progress = resources.progress or (lambda *_: None)
    for done, (name, group) in enumerate(groups.items()):
        progress("verifying", done, len(groups))
        report.checks += tuple(_attempt(name, group))
    progress("verifying", len(groups), len(groups))
    return report


def _attempt(name: str, group: Callable[[], Iterator[Check]]) -> Iterator[Check]:
    try:
        yield from group()
    except (InputError, RunError) as error:
        yield Check(name, float("nan"), "a finished run", False, str(error))


def _has_surface(trial: Trial) -> bool:
    try:
        discretize(trial.equation.systems[2, False], trial.numerics.stencil_order, free_surface=True)
    except InputError:
        return False
    return True


def _parameters(trial: Trial, operators: Operators) -> list[str]:
    """Exact derivatives in space need a uniform density."""
    return [name for name in operators.parameters if name != "rho" or trial.numerics.stencil_order]


def _stability(trial: Trial, report: Verification) -> Iterator[Check]:
    periods = _LONG_RUN * trial.double.settings["time_step"].value * trial.frequency
    amplitude = np.abs(trial.in_rough(periods).forward().traces[0]).max(axis=0)
    if not amplitude.any():
        raise RunError("The receivers record nothing: check that the source drives the recorded field.")
    envelope = np.array([part.max() for part in np.array_split(amplitude, 40)]) / amplitude.max()
    report.decay = (np.arange(40) + 0.5) * _LONG_RUN / 40, envelope
    growth = float(envelope[30:].max() / max(envelope[10:20].max(), _QUIET))
    meaning = "Waves grow long after the source has stopped: the equation or its absorbing boundary is unstable."
    yield Check.at_most(f"Growth in the second half of {_LONG_RUN} steps", growth, 1.5, meaning)


def _physics(trial: Trial, report: Verification) -> Iterator[Check]:
    report.waves = measure(trial)
    loss, velocity = np.max([(wave.loss_error, wave.velocity_error) for wave in report.waves.values()], axis=0)
    meaning = "The simulated waves are not those that the equation's symbols predict."
    yield Check.at_most("Error of measured 1/Q (%)", 100 * float(loss), 3, meaning)
    yield Check.at_most("Error of measured velocity (%)", 100 * float(velocity), 0.1, meaning)


def _adjoints(trial: Trial, precision: str) -> Iterator[Check]:
    free_surface = precision == "float32" and _has_surface(trial)
    operators = (
        trial.double if precision == "float64" else trial.in_rough(precision=precision, free_surface=free_surface)
    )
    case = f"{precision}, free surface" if free_surface else precision
    linear = {"modelling": operators.source_operator()}
    # Single precision runs the same loops, so one parameter is enough to show its round-off.
    names = _parameters(trial, operators) if precision == "float64" else ["v"]
    linear |= {f"Born by {name}": operators.born(name) for name in names}
    for name, operator in linear.items():
        error = dot_test(operator)
        meaning = f"{name} is zero." if np.isnan(error) else "An adjoint is not the transpose of its operator."
        yield Check.at_most(f"Dot test of {name} ({case})", error, _DOT_LIMITS[precision], meaning)


def _rates(trial: Trial, report: Verification) -> Iterator[Check]:
    model, operators = trial.rough(), trial.double
    pattern = np.random.default_rng(2).uniform(0, 1, model.grid.shape)

    def modelled(name: str, values: np.ndarray) -> np.ndarray:
        return operators.at(with_values(model, name, values)).forward().ravel()

    for name in _parameters(trial, operators):
        point = values_of(model, name)
        direction = 1e-3 * (np.abs(point).max() or 1) * pattern
        test = taylor_test(partial(modelled, name), point, direction, operators.born(name) @ direction.ravel())
        report.taylor[name] = test
        passed = 1.9 <= test.rate <= 2.1
        note = "" if passed else "A Born operator is not the derivative of modelling."
        yield Check(f"Taylor rate by {name}", test.rate, "1.9 to 2.1", passed, note)


def _against_cpu(trial: Trial) -> Iterator[Check]:
    cpu, device = (trial.in_rough(target=target).forward().ravel() for target in ("cpu", trial.numerics.target))
    distance = float(np.linalg.norm(device - cpu) / np.linalg.norm(cpu))
    name = f"Traces on {trial.numerics.target} against the CPU's"
    yield Check.at_most(name, distance, 1e-4, "The target does not compute what the CPU does.")
