"""Equations in Devito's objects against the same ones in our language."""

import pickle

import devito as dv
import numpy as np
import pytest
import sympy

import qdevito as qd
from qdevito.equations import find_equation

GRID, CUBE = dv.Grid((8, 8)), dv.Grid((6, 6, 6))
TTI = {"epsilon": 0.2, "delta": 0.1, "theta": 0.4}
ELASTIC = {"vs": 1200.0}


def fields(names, grid=GRID, **options):
    return [dv.TimeFunction(name=name, grid=grid, time_order=2, space_order=4, **options) for name in names.split()]


def functions(names, grid=GRID):
    return [dv.Function(name=name, grid=grid, space_order=4) for name in names.split()]


def acoustic(grid=GRID):
    (u,), (v, rho) = fields("u", grid), functions("v rho", grid)
    return qd.from_devito(dv.Eq(u.dt2 / v**2, rho * dv.div(dv.grad(u, shift=0.5) / rho, shift=-0.5))), "acoustic"


def staggered_sls(grid=GRID):
    """With Devito's usual name for the particle velocity, which is ours for the model's."""
    (p, r, source), (vp, q, rho) = fields("p r source", grid, staggered=dv.NODE), functions("vp q rho", grid)
    v, w0 = dv.VectorTimeFunction(name="v", grid=grid, space_order=4), dv.Constant(name="w0")
    a = dv.sqrt(1 + 1 / q**2) + 1 / q
    e = dv.div(v) - qd.integral(source) / rho
    modulus = rho * (vp * dv.cos(dv.atan(1 / q) / 2)) ** 2 * a
    system = [
        dv.Eq(rho * v.dt, -dv.grad(p)),
        dv.Eq(p.dt / modulus, (1 - 1 / a**2) * r - e),
        dv.Eq(r.dt, a * w0 * (e - r)),
    ]
    return qd.from_devito(system, names={"vp": "v"}), "sls_staggered"


def sls():
    (p, r, source), (v, q, rho), w0 = fields("p r source"), functions("v q rho"), dv.Constant(name="w0")
    a = sympy.sqrt(1 + 1 / q**2) + 1 / q
    w = rho * dv.div(dv.grad(p) / rho) + source
    unrelaxed = (v * sympy.cos(sympy.atan(1 / q) / 2)) ** 2 * a
    return qd.from_devito([dv.Eq(p.dt2 / unrelaxed, w - (1 - 1 / a**2) * r), dv.Eq(r.dt, a * w0 * (w - r))]), "sls"


def kelvin_voigt():
    (u,), (v, q), w0 = fields("u"), functions("v q"), dv.Constant(name="w0")

    @qd.equation(fields="p")
    def ours(p, v, q, w0):
        return qd.Eq(p.dt2 / v**2, p.laplace + qd.loss(p.dt.laplace / (q * w0)))

    return qd.from_devito(u.dt2 / v**2 - u.laplace - qd.loss(u.laplace.dt) / (q * w0)), ours


def fractional_loss():
    (u,), v, q = fields("u"), dv.Function(name="v", grid=GRID), dv.Function(name="q", grid=GRID)
    half = dv.Constant(name="half", value=0.5)

    @qd.equation(fields="p")
    def ours(p, v, q):
        lossy = qd.loss(qd.fraclap(p.dt, 0.5 + 1 / q) / (v * q)) + qd.dispersion(qd.fraclap(p, 1 + 1 / q) / q)
        return qd.Eq(p.dt2 / v**2, p.laplace - lossy)

    lossy = qd.loss(qd.fraclap(u, half + 1 / q).dt / (v * q)) + qd.dispersion(qd.fraclap(u, 1 + 1 / q) / q)
    return qd.from_devito(dv.Eq(u.laplace - lossy, u.dt2 / v**2)), ours


def tti():
    def system(p, r, v, epsilon, delta, along):
        across, down, root = r.laplace - along(r), along(p), sympy.sqrt(1 + 2 * delta)
        return (p.dt2 / v**2, root * across + down), (r.dt2 / v**2, (1 + 2 * epsilon) * across + root * down)

    @qd.equation(fields="p r", source="p r", parameters=TTI)
    def ours(p, r, v, epsilon, delta, theta):
        sin, cos = sympy.sin(theta), sympy.cos(theta)
        sides = system(p, r, v, epsilon, delta, lambda f: sin**2 * f.dx2 + cos**2 * f.dz2 + 2 * sin * cos * f.dx.dz)
        return [qd.Eq(*pair) for pair in sides]

    (p, q), (v, epsilon, delta, theta) = fields("p q"), functions("v epsilon delta theta")
    sin, cos = dv.sin(theta), dv.cos(theta)
    sides = system(p, q, v, epsilon, delta, lambda f: sin**2 * f.dx2 + cos**2 * f.dy2 + 2 * sin * cos * f.dxdy)
    return qd.from_devito([dv.Eq(*pair) for pair in sides], source=[p, q]), ours


def displacement():
    @qd.equation(fields="ux uz", parameters=ELASTIC)
    def ours(ux, uz, v, vs):
        xx, zz = v**2 * ux.dx + (v**2 - 2 * vs**2) * uz.dz, v**2 * uz.dz + (v**2 - 2 * vs**2) * ux.dx
        xz = vs**2 * (ux.dz + uz.dx)
        return qd.Eq(ux.dt2, xx.dx + xz.dz), qd.Eq(uz.dt2, xz.dx + zz.dz)

    u, (v, vs) = dv.VectorTimeFunction(name="u", grid=GRID, time_order=2, space_order=4), functions("v vs")
    stress = (v**2 - 2 * vs**2) * dv.diag(dv.div(u)) + vs**2 * (dv.grad(u) + dv.grad(u).transpose(inner=False))
    return qd.from_devito(dv.Eq(u.dt2, dv.div(stress))), ours


def velocity_stress():
    @qd.equation(fields="ux uz xx xz zz", source="xx zz", record="zz", parameters=ELASTIC)
    def ours(ux, uz, xx, xz, zz, v, vs):
        swell = (v**2 - 2 * vs**2) * (ux.dx + uz.dz)
        return (
            qd.Eq(ux.dt, xx.dx + xz.dz),
            qd.Eq(uz.dt, xz.dx + zz.dz),
            qd.Eq(xx.dt, swell + 2 * vs**2 * ux.dx),
            qd.Eq(xz.dt, vs**2 * (ux.dz + uz.dx)),
            qd.Eq(zz.dt, swell + 2 * vs**2 * uz.dz),
        )

    u = dv.VectorTimeFunction(name="u", grid=GRID, space_order=4)
    tau, (v, vs) = dv.TensorTimeFunction(name="tau", grid=GRID, space_order=4), functions("v vs")
    rate = (v**2 - 2 * vs**2) * dv.diag(dv.div(u)) + vs**2 * (dv.grad(u) + dv.grad(u).transpose(inner=False))
    system = [dv.Eq(u.dt, dv.div(tau)), dv.Eq(tau.dt, rate)]
    return qd.from_devito(system, source=tau.diagonal(), record="tau_yy"), ours


def traces(equation):
    equation, rng, shape = find_equation(equation), np.random.default_rng(1), (36, 30)
    model = qd.Model(
        2000 + 100 * rng.random(shape),
        10,
        q=30 + 5 * rng.random(shape),
        density=1000 + 200 * rng.random(shape) if "rho" in equation.uses else None,
        parameters={name: (TTI | ELASTIC)[name] for name in equation.parameters},
    )
    survey = qd.Survey([[80, 70]], [[280, 100], [120, 250]], qd.ricker(12), 0.35, 0.004)
    return qd.generate(equation, model, survey, numerics=qd.Numerics(space_order=4, boundary_width=6)).forward().ravel()


@pytest.mark.slow
@pytest.mark.filterwarnings(
    # The grid is too small for a sponge and too coarse for shear waves, alike for both forms.
    "error::qdevito.QdevitoWarning",
    "ignore:The absorbing boundary is a sponge",
    "ignore:The grid is too coarse",
)
@pytest.mark.parametrize(
    "case", [acoustic, sls, staggered_sls, kelvin_voigt, fractional_loss, tti, displacement, velocity_stress]
)
def test_the_traces_are_those_of_the_same_equation_in_our_language(case):
    converted, ours = map(traces, case())
    assert np.linalg.norm(converted - ours) < 1e-5 * np.linalg.norm(ours)


@pytest.mark.slow
def test_an_equation_on_a_3d_grid_runs_in_2d_too():
    converted, name = staggered_sls(CUBE)
    for direction in ((1, 2), (1, 2, 3)):
        waves = [
            qd.analyse(each, velocity=2000, q=30, reference_frequency=20).plane_wave([5, 40], direction)
            for each in (converted, name)
        ]
        np.testing.assert_allclose(waves[0].q, waves[1].q)
        np.testing.assert_allclose(waves[0].velocity, waves[1].velocity)


def test_the_last_dimension_is_depth_and_a_2d_equation_is_refused_in_3d():
    (u,), (v,) = fields("u"), functions("v")
    squashed = pickle.loads(pickle.dumps(qd.from_devito(dv.Eq(u.dt2, v**2 * (u.dx2 - 0.81 * u.dy.dy.T)))))
    wave = qd.analyse(squashed, velocity=2000, q=30, reference_frequency=20).plane_wave([10], (0, 1))
    assert wave.velocity == pytest.approx(1800)
    survey = qd.Survey([[50, 50, 50]], [[80, 50, 50]], qd.ricker(10), 0.3, 0.004)
    with pytest.raises(qd.InputError, match="written on a 2D grid"):
        qd.generate(squashed, qd.Model(2000, 10, shape=(12, 12, 12)), survey)


def test_marks_survive_and_a_laplacian_is_one_operand():
    converted, ours = kelvin_voigt()
    assert converted.marks == {"loss"}
    assert len(list(converted.systems[2, False].terms)) == len(list(ours.systems[2, False].terms))


def test_functions_become_parameters_with_their_means_as_examples():
    (u,), (v, stretch) = fields("u"), functions("v stretch")
    stretch.data[:] = 1.25
    assert qd.from_devito(dv.Eq(u.dt2, v**2 * stretch * u.laplace)).parameters == {"stretch": 1.25}


(U,), (V,) = fields("u"), functions("v")
PDE = U.dt2 / V**2 - U.laplace


@pytest.mark.parametrize(
    ("write", "options", "message"),
    [
        (lambda: dv.Eq(U.forward, dv.solve(PDE, U.forward)), {}, r"discretised already.*Eq\(u.dt2 / v\*\*2"),
        (lambda: dv.Eq(U.dt2, U.backward.laplace), {}, "discretised already"),
        (lambda: PDE + U.dx.subs(GRID.dimensions[0], 0), {}, "discretised already"),
        (lambda: PDE + GRID.dimensions[0] * U, {}, "symbol x"),
        (lambda: dv.Eq(PDE, 0, subdomain=GRID.interior), {}, "sub-domain"),
        (lambda: PDE + U * U.dx, {}, "not linear"),
        (lambda: PDE + dv.sin(U), {}, "not linear"),
        (lambda: PDE + V.dx * U.dx, {}, "derivative of a parameter"),
        (lambda: PDE + U.dx(weights=[1, 0, -1]), {}, "its own stencil"),
        (lambda: PDE + functions("v")[0] * U, {}, "named 'v'"),
        (lambda: dv.Eq(U, V), {}, "no time derivative"),
        (lambda: [], {}, "no equation"),
        (lambda: U, {}, "no time derivative"),
        (lambda: "acoustic", {}, "cannot convert the str"),
        (lambda: PDE, {"source": "w"}, "source names 'w'"),
        (lambda: PDE, {"names": {"vp": "v"}}, "'vp', which is not in the equation"),
    ],
)
def test_what_cannot_be_converted_is_refused(write, options, message):
    with pytest.raises(qd.InputError, match=message):
        qd.from_devito(write(), **options)


def test_an_unconverted_equation_names_the_conversion():
    with pytest.raises(qd.InputError, match="from_devito"):
        find_equation([dv.Eq(PDE, 0)])


def test_a_vector_can_be_the_motion():
    (p,), u = fields("p", staggered=dv.NODE), dv.VectorTimeFunction(name="u", grid=GRID, space_order=4)
    converted = qd.from_devito([dv.Eq(u.dt, -dv.grad(p)), dv.Eq(p.dt, -(V**2) * dv.div(u))], motion=u)
    assert [field.name for _, field in converted.systems[2, False].motion] == ["u_x", "u_z"]
