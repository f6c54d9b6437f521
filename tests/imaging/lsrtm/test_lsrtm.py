"""Least-squares RTM of a thin layer beneath lossy rock."""

import numpy as np
import pytest
from oracles import misfit
from rough_earth import ONE_CORE, rough_model
from scipy.sparse.linalg import aslinearoperator
from scripts import EXAMPLES

import qdevito as qd
from qdevito.imaging.lsrtm.solvers import descend, start
from qdevito.imaging.migration import plan_migration

SHAPE, LAYER = (50, 44), np.s_[:, 34:36]
# Slight gradients, so that these tests share the loops of those in rough earths.
MODEL = rough_model("sls", SHAPE).replace(
    spacing=9,
    reference_frequency=None,
    **{
        name: value * np.broadcast_to(np.linspace(1, 1.01, SHAPE[1]), SHAPE)
        for name, value in {"velocity": 2000, "q": 15, "density": 2000}.items()
    },
)
SURVEY = qd.Survey([[110, 15], [330, 15]], [[x, 15] for x in range(0, 441, 18)], qd.ricker(22), 0.55, 0.004)


def layered(model, equation, **options):
    velocity = model.velocity.copy()
    velocity[LAYER] *= 1.02
    return qd.generate(equation, model.replace(velocity=velocity), SURVEY, resources=ONE_CORE, **options).forward()


@pytest.fixture(scope="module")
def data():
    return layered(MODEL, "sls")


def migrate(data, model=MODEL, **options):
    options = {"equation": "sls", "iterations": 4, "resources": ONE_CORE} | options
    return qd.migrate(data, model, method="lsrtm", **options)


def test_iterations_with_q_restore_the_amplitude_that_acoustic_ones_leave_dim(data):
    lossless = MODEL.replace(q=None)
    background = qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE).forward()
    scattered = qd.Data.from_vector(SURVEY, data.ravel() - background.ravel())
    reference = migrate(layered(lossless, "acoustic"), lossless, equation="acoustic", iterations=12)
    with_q = migrate(data, iterations=12)
    without = migrate(scattered, lossless, equation="acoustic", iterations=12, subtract_background=False)
    peak, restored, dim = (image.values[15:35, 34:36].mean() for image in (reference, with_q, without))
    print(peak, restored, dim, with_q.objective[-1] / with_q.objective[0])
    # The band holds only a part of the layer's 2 δv/v = 0.04.
    assert 0.02 < peak < 0.04
    assert restored == pytest.approx(peak, rel=0.25)
    assert dim < 0.4 * peak
    assert (np.diff(with_q.objective) < 0).all()


def test_the_objective_is_the_misfit_of_the_image_with_data_and_operator_muted_alike(data):
    mute = qd.Mute(2000, 0.33)
    image, operators = migrate(data, mute=mute), qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE)
    weights = np.concatenate([mute.weights(gather.offsets, gather.times).ravel() for gather in data])
    scattered = weights * (data.ravel() - operators.forward().ravel())
    residual = scattered - weights * (operators.born("v") @ (image.values * MODEL.velocity / 2).ravel())
    assert len(image.objective) == 5
    assert image.objective[0] == pytest.approx(0.5 * scattered @ scattered, rel=1e-4)
    assert image.objective[-1] == pytest.approx(0.5 * residual @ residual, rel=1e-3)


def test_conjugate_gradients_and_the_preconditioner_each_help(data):
    default, steepest, plain = (
        migrate(data, iterations=6, **options).objective[-1]
        for options in ({}, {"optimiser": "steepest-descent"}, {"preconditioner": "none"})
    )
    assert default < 0.9 * min(steepest, plain)


def test_the_preconditioner_divides_by_the_illumination(data):
    scaled, plain = (migrate(data, iterations=1, preconditioner=name).values for name in ("illumination", "none"))
    energy = qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE).illumination()
    shallow, deep = (12, 8), (12, 35)
    gain = (scaled[deep] / plain[deep]) / (scaled[shallow] / plain[shallow])
    assert gain > 3
    assert gain == pytest.approx(energy[shallow] / energy[deep], rel=0.25)


def test_a_stopped_run_goes_on_from_its_last_iteration(data, tmp_path):
    resources, seen = ONE_CORE.replace(resume=tmp_path), []
    migrate(data, iterations=2, resources=resources)
    resumed = migrate(data, resources=resources, callback=seen.append)
    assert [len(image.objective) for image in seen] == [4, 5]
    assert misfit(resumed.values, migrate(data).values) < 1e-4


@pytest.mark.parametrize("scale", [1e-22, 1e18])
def test_the_units_of_the_data_do_not_matter(data, scale):
    scaled = qd.Data(SURVEY, [scale * traces for traces in data.traces])
    images = [migrate(each, iterations=2, subtract_background=False).values for each in (scaled, data)]
    assert misfit(images[0] / scale, images[1]) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fractional", "kelvin_voigt", "power_law", "vti"])
def test_any_equation_images_the_layer(name):
    equation = name if name == "fractional" else f"{EXAMPLES / 'equations' / name}.py:{name}"
    own, numerics = rough_model(equation, SHAPE).parameters, None
    if name == "vti":
        # As is usual, the stations lie in an isotropic layer, where they meet no false shear wave. There nothing holds
        # p − r at zero, so round-off piles up in it.
        numerics = qd.Numerics(precision="float64")
        own = {key: values * np.clip((np.arange(SHAPE[1]) - 6) / 10, 0, 1) for key, values in own.items()}
    model = MODEL.replace(q=2 * MODEL.q, density=None, parameters=own)
    data = layered(model, equation, numerics=numerics)
    image = migrate(data, model, equation=equation, iterations=5, numerics=numerics)
    assert image.values[15:35].mean(axis=0).argmax() in (34, 35)
    assert image.objective[-1] < 0.2 * image.objective[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iterations": 0}, "iterations = 0"),
        ({"optimiser": "lbfgs"}, "Choose from: cg, steepest-descent"),
        ({"compensate": True}, "compensate is no option"),
        ({"mute": qd.Mute(2000, 5)}, "the mute removes all"),
        ({"resources": ONE_CORE.replace(memory="1 MB")}, r"needs [\d.]+ MB, of which .* but the memory budget is 1 MB"),
        ({"numerics": qd.Numerics(expansion="pointwise"), "equation": "fractional"}, "has no Born operator"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(qd.InputError, match=message):
        migrate(data, MODEL.replace(density=None) if "equation" in options else MODEL, **options)


def test_data_that_leave_nothing_to_image_or_lack_the_background(data):
    background = qd.generate("sls", MODEL, SURVEY, resources=ONE_CORE).forward()
    with pytest.raises(qd.InputError, match="nothing to image"):
        migrate(background)
    with pytest.warns(qd.QdevitoWarning, match="subtract_background = false"):
        migrate(qd.Data.from_vector(SURVEY, data.ravel() - background.ravel()), iterations=1)


def test_the_estimate_grows_with_the_iterations(data):
    few, many = (plan_migration(data, MODEL, method="lsrtm", equation="sls", iterations=n).estimate() for n in (1, 9))
    assert many.seconds == pytest.approx(5 * few.seconds)
    assert many.memory == few.memory


@pytest.mark.parametrize("seed", range(3))
def test_conjugate_gradients_solve_a_small_problem_in_as_many_steps_as_it_has_unknowns(seed):
    random = np.random.default_rng(seed)
    matrix, values = random.normal(size=(12, 5)), random.normal(size=12)
    state = start(values, random.uniform(0.5, 2, 5))
    for _ in range(5):
        state = descend(aslinearoperator(matrix), state, conjugate=True)
    assert state.solution == pytest.approx(np.linalg.lstsq(matrix, values)[0])
