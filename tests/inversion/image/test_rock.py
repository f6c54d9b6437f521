import numpy as np
import pytest

import qdevito as qd
from qdevito import RockPhysics

SPEEDS = [1500.0, 2000, 3000]


@pytest.mark.parametrize(
    ("saturation", "constants", "q"),
    [
        (0.1, [3.8141429e-3, 3.6869625e-3, 2.9886088e-12], [61.33, 64.20, 74.07]),
        (0.3, [3.8141429e-3, 3.4336906e-3, 8.9402360e-12], [19.17, 20.13, 23.43]),
    ],
)
def test_constants_from_moduli(saturation, constants, q):
    rock = RockPhysics.from_moduli(saturation)
    assert [rock.c1, rock.c2, rock.c3] == pytest.approx(constants, rel=1e-7, abs=0)
    assert 1 / rock.inverse_q(SPEEDS) == pytest.approx(q, rel=1e-3)


def test_the_exact_form_and_picked_constants():
    assert 1 / RockPhysics.from_moduli(0.1).inverse_q(2000, exact=True) == pytest.approx(65.20, rel=1e-3)
    assert RockPhysics(20e9, 18e9, 0).inverse_q(2000, exact=True) == pytest.approx(0.052705, abs=1e-6)
    gulf = RockPhysics(2e-3, 1e-6, 8.333e-10).inverse_q(SPEEDS)
    assert 1 / gulf[0] == pytest.approx(30.24, rel=1e-3)
    assert (gulf[1:] < 0).all()


def substituted(porosity, fluid, dry_frame, mineral=96.6e9):
    """The P-wave modulus by fluid substitution (Mavko et al. 1995)."""
    dry = mineral * dry_frame / (porosity + dry_frame)
    filled = porosity * dry - (1 + porosity) * fluid * dry / mineral + fluid
    return mineral * filled / ((1 - porosity) * fluid + porosity * mineral - fluid * dry / mineral)


def mixed(saturation):
    return 1 / (saturation / 2.4413e9 + (1 - saturation) / 0.0226e9)


def test_the_relation_is_fluid_substitution_with_porosity_eliminated():
    for porosity, saturation, dry_frame in np.random.default_rng(0).uniform(0.03, [0.4, 0.6, 0.1], (30, 3)):
        relaxed, wet, gas = (substituted(porosity, mixed(s), dry_frame) for s in (saturation, 1, 0))
        unrelaxed = 1 / (saturation / wet + (1 - saturation) / gas)
        found = RockPhysics.from_moduli(saturation, dry_frame=dry_frame).inverse_q(np.sqrt(relaxed / 2270), exact=True)
        assert found == pytest.approx((unrelaxed - relaxed) / (2 * np.sqrt(unrelaxed * relaxed)), rel=1e-9)


def test_a_log_gives_back_its_dry_frame_or_its_q(tmp_path):
    porosity, saturation = np.random.default_rng(0).uniform([0.15, 0.2], [0.35, 1], (200, 2)).T
    velocity = np.sqrt(substituted(porosity, mixed(saturation), 0.07) / 2200)
    rock = RockPhysics.from_moduli(0.3)
    curves = [np.arange(200), velocity, np.full(200, 2.2), porosity, saturation, 1 / rock.inverse_q(velocity)]
    np.savetxt(tmp_path / "well.csv", np.transpose(curves), delimiter=",", header="DEPTH,VP,RHO,PHI,SW,Q", comments="")
    assert RockPhysics.from_well(tmp_path / "well.csv", 0.3).dry_frame == pytest.approx(0.07, rel=1e-4)
    assert RockPhysics.from_well(tmp_path / "well.csv").inverse_q(SPEEDS) == pytest.approx(rock.inverse_q(SPEEDS))
    with pytest.raises(qd.InputError, match="no sample between"):
        RockPhysics.from_well(tmp_path / "well.csv", 0.3, depths=(500, 600))


@pytest.mark.parametrize("name", ["F03-2_logs.las", "qsiwell2.csv"])
def test_real_wells_give_a_gas_sands_q(public_data, name):
    rock = RockPhysics.from_well(public_data / "wells" / name, 0.3)
    assert 0.005 < rock.dry_frame < 0.1
    assert 3 < 1 / rock.inverse_q(2200) < 50
    with pytest.raises(qd.InputError, match="no Q curve"):
        RockPhysics.from_well(public_data / "wells" / name)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RockPhysics(0.0038, 0.0037, 2.9886e-6), "s²/km²"),
        (lambda: RockPhysics.from_moduli(30), "fraction"),
        (lambda: RockPhysics.from_moduli(0.3, gas_modulus=0.0226), "GPa"),
        (lambda: RockPhysics.from_moduli(0.3, density=2.27), "kg/m³"),
        (lambda: RockPhysics.from_samples([2000, 2000], [20, 30]), "different velocities"),
    ],
)
def test_mistaken_units_are_refused(make, message):
    with pytest.raises(qd.InputError, match=message):
        make()
