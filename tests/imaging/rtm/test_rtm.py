import flat_reflector as flat
import numpy as np
import pytest
from flat_reflector import SMOOTH, SURVEY, data, migrate, misfit, reference, scores
from scipy.signal import resample

import qdevito as qd
from qdevito.imaging.migration import plan_migration


def peak(image, column=50):
    """The depth (m) and the height of the reflector."""
    trace = resample(np.asarray(image)[column], 20 * np.shape(image)[-1])
    return 0.5 * (600 + trace[600:].argmax()), trace[600:].max()


def test_a_normalised_image_is_the_reflection_coefficient_at_the_reflector():
    depth, height = peak(reference(condition="source-normalised"))
    assert depth == pytest.approx(495, abs=1.5)
    assert height == pytest.approx(flat.COEFFICIENT, rel=0.15)


@pytest.mark.parametrize(
    ("condition", "most"), [("cross-correlation", 0.15), ("source-normalised", 0.35), ("weighted", 0.15)]
)
def test_compensation_restores_the_lossless_image(condition, most):
    ideal, image = reference(condition=condition), migrate(data(), condition=condition)
    assert misfit(image, ideal) < most < 1 < misfit(migrate(data(), compensate=False, condition=condition), ideal)
    assert peak(image)[0] == pytest.approx(peak(ideal)[0], abs=1.5)
    assert peak(image)[1] == pytest.approx(peak(ideal)[1], rel=0.08)


@pytest.mark.parametrize("condition", ["cross-correlation", "source-normalised"])
def test_each_mode_undoes_only_its_own_effect(condition):
    depth, height = peak(reference(condition=condition))
    amplitude, phase = (peak(migrate(data(), mode=mode, condition=condition)) for mode in ("amplitude", "phase"))
    weak = peak(migrate(data(), compensate=False, condition=condition))[1]
    # Dispersion delays 20 Hz by 4.7 %, over 475 m.
    assert amplitude[0] - depth == pytest.approx(22, abs=3) and amplitude[1] == pytest.approx(height, rel=0.15)
    assert phase[0] == pytest.approx(depth, abs=1.5) and phase[1] == pytest.approx(weak, rel=0.15) and weak < height / 2


def test_the_acceleration_image_has_the_opposite_polarity():
    ideal = reference(condition="weighted", wavefield="acceleration")
    assert scores(ideal, reference(condition="weighted"))[1] < -0.85
    assert misfit(migrate(data(), condition="weighted", wavefield="acceleration"), ideal) < 0.2


def test_the_laplacian_keeps_the_wavelet_and_leaves_no_bright_edge():
    assert misfit(reference(), reference(backscatter="none"), np.s_[45:56, 35:65]) < 0.1
    direct = qd.generate("acoustic", SMOOTH, SURVEY, resources=flat.ONE_CORE).forward()
    noise = np.abs(migrate(direct, compensate=False).values)
    assert noise[[0, -1]].max() < 2 * noise[[3, -4]].max()


def test_skipping_spectral_stages_changes_the_image_little():
    image = migrate(data())
    assert image.settings["spectral_interval"].value > 1
    assert misfit(image, migrate(data(), numerics=qd.Numerics(spectral_interval=1))) < 0.02


@pytest.mark.parametrize("condition", ["cross-correlation", "source-normalised", "weighted"])
def test_a_small_budget_gives_the_same_image(condition):
    long = qd.Data(SURVEY.replace(duration=2.0), [np.pad(data().traces[0], ((0, 0), (0, 600)))])
    roomy = plan_migration(long, SMOOTH, condition=condition, resources=flat.ONE_CORE)
    budget = int(0.8 * roomy.estimate().memory)
    tight = plan_migration(long, SMOOTH, condition=condition, resources=flat.ONE_CORE.replace(memory=budget))
    assert tight.estimate().memory <= budget
    assert misfit(tight.run(), roomy.run(), np.s_[:]) < 1e-4


def test_an_aperture_leaves_no_seam():
    spread = SURVEY.replace(receivers=SURVEY.receivers[0][35:66])
    narrow = qd.Data(spread, [data("acoustic").traces[0][35:66]])
    whole, cut = (migrate(narrow, compensate=False, numerics=qd.Numerics(aperture=a)).values for a in (None, 150.0))
    first = np.flatnonzero(np.abs(cut).max(axis=1) > 1e-3 * np.abs(cut).max())[0]
    assert 14 < first < 25
    assert np.abs(cut[: first + 1]).max() < 0.2 * np.abs(whole[first]).max()
    assert misfit(cut, whole) < 0.02


def test_a_free_surface_and_spectral_derivatives_compensate_too():
    for options in ({"free_surface": True}, {"numerics": qd.Numerics(space_order="spectral")}):
        ideal = migrate(flat.reflections("acoustic", **options), compensate=False, **options)
        assert misfit(migrate(flat.reflections("fractional", **options), **options), ideal) < 0.2


def test_an_equation_may_hold_its_loss_in_its_own_parameter():
    @qd.equation(fields="p", parameters={"tau": 1e-4})
    def viscous(p, v, tau):
        return qd.Eq(p.dt2 / v**2, p.laplace + qd.loss(tau * p.dt.laplace))

    model = SMOOTH.replace(q=None, parameters={"tau": 1 / (60 * 2 * np.pi * 20)})
    lossy = flat.reflections(viscous, model)
    assert misfit(migrate(lossy, model, equation=viscous, compensate=True), reference()) < 0.15
    assert misfit(migrate(lossy, model, equation=viscous, compensate=False), reference()) > 0.35
    with pytest.raises(qd.InputError, match="marks none"):
        migrate(lossy, model, equation=viscous, mode="phase")


def test_a_crosswell_survey_images_the_reflector_between_the_wells():
    well = [[700.0, z] for z in np.arange(20.0, 420.0, 10.0)]
    survey = SURVEY.replace(sources=[[300.0, z] for z in (100.0, 200.0, 300.0)], receivers=well)
    ideal = migrate(flat.reflections("acoustic", survey=survey), compensate=False)
    assert peak(ideal)[0] == pytest.approx(495, abs=5)
    assert misfit(migrate(flat.reflections("fractional", survey=survey)), ideal) < 0.15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equation": "gsls"}, "cannot compensate.*'fractional'.*'sls' or 'sls_staggered'"),
        ({"equation": "acoustic", "compensate": True}, "cannot compensate"),
        ({"equation": "acoustic", "max_gain": 30}, "cannot compensate"),
        ({"equation": "sls", "mode": "phase"}, "amplifying medium.*'fractional'"),
        ({"equation": "sls", "stabiliser": qd.Tukey(80.0)}, "amplifying medium.*max_gain"),
        ({"mode": "phase", "max_gain": 30}, "amplifies nothing: leave out max_gain"),
        ({"stabiliser": qd.Tukey(80.0), "max_gain": 30}, "leave out one of the two"),
        ({"stabiliser": qd.Filter(np.ones_like), "max_gain": 30}, "leave out one of the two"),
        ({"stabiliser": "tukey"}, r"give Tukey\("),
        ({"max_gain": 1000}, "decibels"),
        ({"max_gain": float("nan")}, "decibels"),
        ({"mode": "amplitudes"}, "Did you mean 'amplitude'"),
        ({"condition": "source-normalized"}, "Did you mean 'source-normalised'"),
        ({"wavefield": "velocity"}, "pressure, acceleration"),
        ({"stabilizer": qd.Tukey()}, "Did you mean 'stabiliser'"),
        ({"model": SMOOTH.replace(q=None), "compensate": True}, "needs a Q model"),
        ({"model": SMOOTH.replace(q=None), "mode": "phase"}, "mode needs a Q model"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(qd.InputError, match=message):
        migrate(data(), **options)


def test_options_that_compensate_false_leaves_unused_warn():
    with pytest.warns(qd.QdevitoWarning, match="not used: max_gain"):
        migrate(data(), compensate=False, max_gain=30)


def test_data_that_the_mute_empties_are_refused():
    with pytest.raises(qd.InputError, match="all zero"):
        migrate(data(), mute=qd.Mute(1500.0, 2.0), condition="source-normalised")


@pytest.mark.parametrize("receiver", ["velocity_z", "acceleration_z"])
def test_geophones_give_the_image_of_hydrophones(receiver):
    recorded = flat.reflections("acoustic", survey=SURVEY.replace(receiver_type=receiver))
    _, correlation, rms = scores(migrate(recorded, compensate=False), reference(), np.s_[45:56, 35:65])
    # A vertical geophone hears and radiates oblique waves more weakly, by the cosine of their angle.
    assert correlation > 0.99 and 0.85 < rms < 1


def test_a_shot_may_hold_one_trace_or_only_dead_ones():
    survey = SURVEY.replace(sources=[[500.0, 20.0]] * 2, receivers=[[500.0, 20.0]])
    trace = data().traces[0][50:51]
    for condition in ("cross-correlation", "source-normalised"):
        assert peak(migrate(qd.Data(survey, [trace, 0 * trace]), condition=condition))[0] == pytest.approx(495, abs=15)
