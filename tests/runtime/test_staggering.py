"""First-order systems in scalar fields find their staggered grid."""

import numpy as np
import oracles
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, rough_operators
from scipy.special import hankel2
from sympy import cos, sin

import qdevito as qd
from qdevito import Eq, integral
from qdevito.generator.passes.discretize import discretize
from qdevito.generator.passes.staggering import locate

SOURCE, RECEIVERS = np.array([63.0, 47.0]), np.array([[251.0, 176.0], [290.0, 4.0]])
SURVEY = qd.Survey(SOURCE, RECEIVERS, qd.ricker(15), 0.45, 0.004)


def traces(equation, **options):
    model = qd.Model(2000, 8, shape=(40, 26), density=1000, parameters=equation.parameters)
    return qd.generate(equation, model, SURVEY, resources=ONE_CORE, **options).forward().traces[0]


def exact(response, source=SOURCE):
    """The traces for a `response` of ω, the distance and the unit vector towards the receiver."""
    offsets = [(np.linalg.norm(each), each / np.linalg.norm(each)) for each in RECEIVERS - source]
    return np.array([oracles.trace(lambda w, o=o: response(w, *o), SURVEY.times, 15, 0.1) for o in offsets])


def acoustic(p, ux, uz, v, rho, source):
    return Eq(rho * ux.dt, -p.dx), Eq(rho * uz.dt, -p.dz), Eq(p.dt / v**2, integral(source) - rho * (ux.dx + uz.dz))


@qd.equation("sxx szz sxz vx vz", record="vx", parameters={"vs": 1300.0})
def velocity_stress(sxx, szz, sxz, vx, vz, v, vs, rho, source):
    modulus, mu = rho * v**2, rho * vs**2
    return [
        Eq(rho * vx.dt, sxx.dx + sxz.dz + source),
        Eq(rho * vz.dt, sxz.dx + szz.dz + 2 * source),
        Eq(sxx.dt, modulus * vx.dx + (modulus - 2 * mu) * vz.dz),
        Eq(szz.dt, modulus * vz.dz + (modulus - 2 * mu) * vx.dx),
        Eq(sxz.dt, mu * (vx.dz + vz.dx)),
    ]


def test_maxwell_gets_the_grid_of_yee():
    @qd.equation("ex ey ez hx hy hz")
    def maxwell(ex, ey, ez, hx, hy, hz, v):
        def curl(x, y, z):
            return z.dy - y.dz, x.dz - z.dx, y.dx - x.dy

        changes = [v * each for each in curl(hx, hy, hz)] + [-v * each for each in curl(ex, ey, ez)]
        return [Eq(field.dt, change) for field, change in zip((ex, ey, ez, hx, hy, hz), changes, strict=True)]

    found = {field.name: location for field, location in locate(maxwell.systems[3, False]).items()}
    assert found == {"ex": (), "ey": (0, 1), "ez": (0, 2), "hx": (0, 1, 2), "hy": (2,), "hz": (1,)}


def test_particle_velocity_between_the_nodes_under_a_free_surface():
    def vertical(w, r, unit):
        return 0.25j * hankel2(1, w * r / 2000) * unit[1] / 2000 * 1j / 1000

    got = traces(qd.equation("uz ux p", record="uz")(acoustic), free_surface=True)
    assert misfit(got, exact(vertical) - exact(vertical, SOURCE * [1, -1])) < 0.003


@pytest.mark.slow
def test_an_oblique_force_in_a_solid_against_the_closed_form():
    def horizontal(w, r, unit):
        return 1j * w * ([1, 2] @ oracles.elastic_green(w, r * unit, 2000, 1300, 1000)[0])

    assert misfit(traces(velocity_stress), exact(horizontal)) < 0.003


@pytest.mark.slow
def test_a_source_on_two_grids_has_an_exact_adjoint():
    equation = qd.equation("p ux uz", source="ux uz", record="uz")(
        lambda p, ux, uz, v: [Eq(ux.dt, -p.dx), Eq(uz.dt, -p.dz), Eq(p.dt, -(v**2) * (ux.dx + uz.dz))]
    )
    _, operators = rough_operators(equation, options={"free_surface": True}, precision="float64", boundary_width=6)
    assert qd.dot_test(operators.source_operator()) < 1e-12


@pytest.mark.slow
def test_nested_rotated_derivatives_against_the_closed_form():
    @qd.equation("p", parameters={"tilt": 0.5})
    def elliptic(p, v, tilt):
        a, b = cos(tilt), sin(tilt)
        along = a * p.dx + b * p.dz
        return Eq(p.dt2 / v**2, p.laplace + 0.44 * ((a * along).dx + (b * along).dz))

    def stretched(w, r, unit):
        along = unit @ [np.cos(0.5), np.sin(0.5)]
        return oracles.green(w / 2000, r * np.sqrt(1 - along**2 + along**2 / 1.44), 2) / 1.2

    assert misfit(traces(elliptic), exact(stretched)) < 0.003


def test_a_declared_traction_lies_on_the_free_surface():
    def shear(vy, sxy, syz, v):
        return Eq(vy.dt, sxy.dx + syz.dz), Eq(sxy.dt, v**2 * vy.dx), Eq(syz.dt, v**2 * vy.dz)

    step = discretize(qd.equation("vy sxy syz", surface="syz")(shear).systems[2, False], 8, free_surface=True)
    assert [step[name].location for name in ("vy", "sxy", "syz")] == [(1,), (0, 1), ()]


def test_a_solid_is_refused_the_free_surface_of_a_fluid():
    with pytest.raises(qd.InputError, match="no free-surface image"):
        traces(velocity_stress, free_surface=True)


def test_a_system_that_would_checkerboard_is_refused():
    @qd.equation("p a b")
    def rotated(p, a, b, v):
        return Eq(p.dt / v**2, a.dx + a.dz + b.dx - b.dz), Eq(2 * a.dt, p.dx + p.dz), Eq(2 * b.dt, p.dx - p.dz)

    with pytest.raises(qd.InputError, match=r"No staggered grid suits the term a\.dx in the equation of p"):
        traces(rotated)


@pytest.mark.slow
def test_derivatives_of_a_parameter_against_the_closed_form():
    """Where density grows as exp(2bz), p exp(−bz) travels with the wavenumber √(ω²/v² − b²)."""
    expanded = qd.equation("p")(lambda p, v, rho: Eq(p.dt2 / v**2, p.laplace - (rho.dx * p.dx + rho.dz * p.dz) / rho))
    # So deep that nothing returns from the edges, where the density stops growing.
    b, depth = 1e-3, 8.0 * np.arange(-55, 70)
    model = qd.Model(2000, 8, density=np.tile(2000 * np.exp(2 * b * depth), (40, 1)), origin=(0, depth[0]))

    def response(w, r, unit):
        return np.exp(b * r * unit[1]) * oracles.green(np.conj(np.sqrt((w / 2000) ** 2 - b**2 + 0j)), r, 2)

    assert misfit(qd.generate(expanded, model, SURVEY, resources=ONE_CORE).forward().traces[0], exact(response)) < 0.003
