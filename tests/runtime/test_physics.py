"""Traces against closed forms: default numerics, positions between grid points, and no fitted scale or shift."""

import numpy as np
import oracles
import pytest
from oracles import misfit
from rough_earth import ONE_CORE
from scipy.optimize import newton

import qdevito as qd

VELOCITY, PEAK, DELAY = 2000.0, 25.0, 0.06
WAVELET = qd.ricker(PEAK, DELAY)
# Six points to the shortest wavelength.
SPACING = VELOCITY / WAVELET.band()[1] / 6
SOURCE = np.array([61.3, 72.9])
# Ten wavelengths away, along the grid and across it.
FAR = SOURCE + 800 * np.array([[1, 0], [0.8, 0.6]])
# A fractional Laplacian acts at a distance, so it matches an unbounded medium only some wavelengths from the edges.
ROOM = 320
slow = pytest.mark.slow


def uniform(q=None, extent=(920, 610), room=0, **more):
    shape = [int((length + 2 * room) / SPACING) for length in extent]
    return qd.Model(VELOCITY, SPACING, q=q, shape=shape, origin=[-room] * len(shape), **more)


def shot(equation, model, source=SOURCE, receivers=FAR, duration=0.6, instruments=None, **options):
    survey = qd.Survey(source, receivers, WAVELET, duration, 0.002, **(instruments or {}))
    return qd.generate(equation, model, survey, resources=ONE_CORE, **options).forward()[0]


def law(equation, q, f0=PEAK):
    """The wavenumber that the equation should give, and the factor on its Green's function."""
    if equation == "fractional":
        return oracles.fractional_laplacian(VELOCITY, q, f0)
    if equation == "acoustic":
        return oracles.lossless(VELOCITY), np.ones_like
    return (oracles.constant_q if equation == "gsls" else oracles.standard_linear_solid)(VELOCITY, q, f0), np.ones_like


def exact(gather, wavenumber, factor=np.ones_like, source=None):
    source = gather.source if source is None else source
    return oracles.point_source(wavenumber, source, gather.receivers, gather.times, PEAK, DELAY, factor)


def assert_close(traces, reference, limit):
    worst = max(map(misfit, traces, reference))
    print(f"worst trace: {100 * worst:.2f} %")
    assert worst < limit


@pytest.mark.parametrize(
    ("equation", "f0", "limit"),
    [
        ("acoustic", PEAK, 0.01),
        ("sls", PEAK, 0.01),
        ("sls", 12, 0.01),
        ("sls_staggered", PEAK, 0.01),
        ("fractional", PEAK, 0.01),
        ("gsls", PEAK, 0.02),
        ("gsls", 1500, 0.02),
    ],
)
def test_traces_after_ten_wavelengths(equation, f0, limit):
    gather = shot(equation, uniform(30, room=ROOM, reference_frequency=f0))
    assert_close(gather.traces, exact(gather, *law(equation, 30, f0)), limit)


@pytest.mark.parametrize(("q", "gap"), [(10, 0.123), (30, 0.027), (100, 0.0065)])
def test_fractional_differs_from_constant_q_by_its_known_gap(q, gap):
    numerics = qd.Numerics(time_step=0.00025, expansion="average")  # The converged equation: uniform, it is exact.
    gather = shot(
        "fractional",
        uniform(q, (620, 150), ROOM),
        receivers=[SOURCE + 500 * np.eye(2)[0]],
        duration=0.4,
        numerics=numerics,
    )
    assert misfit(gather.traces, exact(gather, oracles.constant_q(VELOCITY, q, PEAK))) == pytest.approx(gap, rel=0.1)


@slow
@pytest.mark.parametrize("equation", ["sls", "fractional"])
def test_exact_derivatives_on_a_grid_of_under_three_points_to_the_shortest_wave(equation):
    model = qd.Model(VELOCITY, 2.2 * SPACING, q=30, shape=(130, 110), origin=(-ROOM, -ROOM))
    numerics = qd.Numerics("spectral", time_step=0.001)
    gather = shot(equation, model, numerics=numerics)
    assert_close(gather.traces, exact(gather, *law(equation, 30)), 0.02)


@slow
def test_sls_in_three_dimensions():
    source = np.array([31.3, 42.9, 37.7])
    receivers = source + np.array([[800, 0, 0], [795, 70, 55], [150, 60, 70]])
    gather = shot("sls", uniform(30, (870, 150, 150)), source, receivers, 0.55)
    assert_close(gather.traces, exact(gather, *law("sls", 30)), 0.01)


@pytest.mark.parametrize("equation", ["sls", "fractional"])
@pytest.mark.parametrize(("q", "f0"), [(20, PEAK), (100, PEAK), (40, 18.0)])
def test_q_and_velocity_measured_from_two_traces(equation, q, f0):
    distances = np.array([250, 800])
    model = uniform(q, (920, 150), ROOM, reference_frequency=f0)
    gather = shot(equation, model, receivers=SOURCE + np.outer(distances, [1, 0]), duration=0.9)
    omega = 2 * np.pi * f0
    near, far = gather.traces @ np.exp(-1j * omega * gather.times)
    k = newton(lambda k: np.divide(*oracles.green(k, distances, 2)) - near / far, omega / VELOCITY + 0j, tol=1e-12)
    measured, velocity = -(k**2).real / (k**2).imag, omega / k.real
    print(f"Q {100 * (measured / q - 1):+.2f} %, velocity {100 * (velocity / VELOCITY - 1):+.3f} %")
    assert measured == pytest.approx(q, rel=0.03)
    assert velocity == pytest.approx(VELOCITY, rel=0.001)


@pytest.mark.parametrize("equation", ["sls", "gsls", "fractional"])
def test_infinite_q_is_acoustic(equation):
    lossy, plain = (shot(name, uniform(np.inf, (300, 200)), receivers=[[250, 150]]) for name in (equation, "acoustic"))
    assert misfit(lossy.traces, plain.traces) < 1e-5


def test_compensation_is_the_conjugate_wavenumber():
    options = {"form": "compensating", "stabiliser": qd.Tukey(110), "numerics": qd.Numerics(spectral_interval=1)}
    gather = shot(
        "fractional", uniform(50, (520, 150)), receivers=[SOURCE + 400 * np.eye(2)[0]], duration=0.36, **options
    )
    wavenumber, factor = law("fractional", 50)
    assert_close(gather.traces, exact(gather, lambda w: wavenumber(w).conj(), lambda w: factor(w).conj()), 0.02)


@pytest.mark.parametrize("equation", ["acoustic", "sls", "sls_staggered", "gsls", "fractional"])
def test_free_surface_is_an_image_source(equation):
    source, receivers = np.array([61.3, 12.9]), [[461.3, 8.1], [300, 203.3], [70, 250]]
    gather = shot(equation, uniform(30, (520, 300)), source, receivers, 0.45, free_surface=True)
    direct, ghost = (exact(gather, *law(equation, 30), source * [1, side]) for side in (1, -1))
    assert_close(gather.traces, direct - ghost, 0.02)


@pytest.mark.parametrize("equation", ["acoustic", pytest.param("sls_staggered", marks=slow)])
def test_a_step_in_density_reflects_by_its_coefficient(equation):
    """With one velocity on both sides, the coefficient is (ρ₂ − ρ₁)/(ρ₂ + ρ₁) at every angle."""
    model, level = uniform(30, (420, 380)), 50
    density = np.broadcast_to(np.where(np.arange(model.grid.shape[1]) < level, 1000.0, 2500.0), model.grid.shape)
    receivers = [[70, 40], [200, 61], [350, 100], [150, 350]]
    gather = shot(equation, model.replace(density=density), receivers=receivers, duration=0.4)
    image = [SOURCE[0], 2 * (level - 0.5) * SPACING - SOURCE[1]]
    direct, mirrored = (exact(gather, *law(equation, 30), point) for point in (SOURCE, image))
    # The part of each trace that is in step with the wave expected there.
    scattered, expected = gather.traces - direct, np.vstack([mirrored[:3], direct[3:]])
    coefficients = np.sum(scattered * expected, axis=1) / np.sum(expected**2, axis=1)
    print(f"coefficients off by {np.round(100 * (coefficients / (1500 / 3500) - 1), 2)} %")
    assert coefficients == pytest.approx(1500 / 3500, rel=0.02)


@pytest.mark.parametrize("equation", ["sls", "sls_staggered"])
@pytest.mark.parametrize("kind", ["force_x", "force_z", "acceleration_x", "velocity_z"])
def test_forces_and_geophones(equation, kind):
    """A force F is the source −div F, and ρ ∂t u = −grad p."""
    force, step = kind.startswith("force"), 0.01 * np.eye(2)["xz".index(kind[-1])]
    instruments = {"source_type" if force else "receiver_type": kind}
    model = uniform(30, (400, 330), density=2200)
    gather = shot(equation, model, receivers=[[340.2, 271.1]], duration=0.35, instruments=instruments)

    def factor(omega):
        return (1 if force else 1 / 2200) / (1j * omega) ** kind.startswith("velocity")

    ahead, behind = (exact(gather, law(equation, 30)[0], factor, SOURCE + side * step) for side in (1, -1))
    assert_close(gather.traces, (ahead - behind) / 0.02, 0.01)


def test_reciprocity_of_a_geophone_and_a_force_in_a_rough_earth():
    velocity, q, density = np.random.default_rng(0).uniform(0.8, 1.2, (3, 60, 50))
    model, points = qd.Model(2200 * velocity, SPACING, q=30 * q, density=2000 * density), SPACING * np.array([8, 41])
    here, there = [points[0], points[0]], [points[1], points[1]]
    geophone = shot("sls", model, here, [there], 0.3, {"receiver_type": "acceleration_z"}).traces
    force = shot("sls", model, there, [here], 0.3, {"source_type": "force_z"}).traces
    # A pressure source is scaled by the buoyancy at its place.
    assert misfit(-geophone * model.density[8, 8], force) < 1e-3


STRAIN_TIMES = np.array([3.3490038309560245e-2, 3.3205062588009785e-3, 3.3551297958320871e-4])
STRESS_TIMES = np.array([3.1830988618379068e-2, 3.1830988618379067e-3, 3.1830988618379065e-4])


@qd.equation(fields="p r[3]")
def zener(p, r, v, source):
    """SPECFEM2D's three elements in parallel; v is the unrelaxed velocity."""
    strengths = (STRAIN_TIMES / STRESS_TIMES - 1) / np.sum(STRAIN_TIMES / STRESS_TIMES)
    w = p.laplace + source
    memory = [qd.Eq(each.dt, (w - each) / time) for each, time in zip(r, STRESS_TIMES.tolist(), strict=True)]
    return qd.Eq(p.dt2 / v**2, w - sum(y * each for y, each in zip(strengths.tolist(), r, strict=True))), memory


@pytest.mark.parametrize(("equation", "name"), [("acoustic", "acoustic"), (zener, "viscoacoustic")], ids=["", "zener"])
def test_the_exact_traces_of_specfem2d(public_data, equation, name):
    times, pressure = np.loadtxt(public_data / f"specfem2d_visco/pressure_time_analytical_solution_{name}_800.dat").T
    model = qd.Model(2000, SPACING / 2, shape=(330, 50))
    gather = qd.generate(
        equation, model, qd.Survey([41, 66], [[841, 66]], qd.ricker(50, 0.03), 0.6, 0.001), resources=ONE_CORE
    ).forward()[0]
    assert_close(4 * np.pi * gather.traces, [np.interp(gather.times - 0.03, times, pressure)], 0.01)
