from dataclasses import replace

import numpy as np
import pytest
from oracles import futterman, misfit, point_source
from q_cases import DOUBLE, ONE_CORE, plane_reflector, smooth_noise, tiny

import qdevito as qd
from qdevito.imaging.engine import Imaging, Scope
from qdevito.imaging.engines import open_engine
from qdevito.oneway.migration import Migration
from qdevito.oneway.scheme import Scheme


def migrate(data, model, **options):
    return qd.migrate(data, model, **{"method": "one-way", "resources": ONE_CORE} | options)


@pytest.mark.parametrize(("shape", "free_surface"), [((121, 24), False), ((121, 24), True), ((41, 41, 12), False)])
def test_a_flat_reflector_echoes_like_the_mirrored_source(shape, free_surface):
    spacing = (20.0, 40.0) if len(shape) == 2 else (40.0, 40.0, 80.0)
    q = np.inf if free_surface else 30.0  # Ghosts are taken to travel in water.
    model, depth = qd.Model(2000.0, spacing, q=q, shape=shape), spacing[-1] * (shape[-1] - 2)
    middle = spacing[0] / 2 * (np.array(shape[:-1]) - 1)
    source, receivers = [*(middle + 7), 26.0], [[*(middle + offset), 33.0] for offset in (-93, 0, 58)]
    survey = qd.Survey([source], receivers, qd.ricker(12, 0.12), 0.35 + depth / 1000, 0.008)
    reflectivity = np.zeros(shape)
    reflectivity[..., -2] = 0.2
    traces = qd.one_way_born(model, survey, free_surface=free_surface, resources=ONE_CORE) @ reflectivity.ravel()
    ghosts = (1, -1) if free_surface else (1,)
    exact = sum(
        0.2 * a * b * point_source(futterman(2000, q, 12), image, receivers, survey.times, 12, 0.12)
        for a in ghosts
        for b in ghosts
        for image in [[*source[:-1], 2 * depth - a * 26 + (1 - b) * 33]]
    )
    # The limit on angles leaves a precursor, which weakens with the reflector's depth in wavelengths.
    echo = np.abs(survey.times - 0.09 - depth / 1000) < 0.13
    assert misfit(traces.reshape(exact.shape)[:, echo], exact[:, echo]) < 0.04
    assert misfit(traces, exact) < 0.11


@pytest.mark.parametrize("ndim", [2, 3])
def test_born_modelling_has_an_exact_adjoint(ndim):
    data, model = tiny(ndim)
    born = qd.one_way_born(model, data.survey, free_surface=True, numerics=DOUBLE, resources=ONE_CORE)
    image, traces = (np.random.default_rng(0).normal(size=size) for size in born.shape[::-1])
    assert traces @ (born @ image) == pytest.approx(image @ (born.H @ traces), rel=1e-10, abs=0)


@pytest.mark.parametrize(("ndim", "offset_cells"), [(2, 0), (2, 3), (3, 2)])
@pytest.mark.parametrize(("parameter", "size"), [("1/q", 1e-6), ("v", 1e-3)])
def test_the_tomographic_operator_is_the_images_derivative_with_an_exact_adjoint(ndim, offset_cells, parameter, size):
    data, model = tiny(ndim)
    scope = Scope((0.0, 0.1), (1900.0, 2300.0), 20.0)
    engine = open_engine(Imaging(data, numerics=DOUBLE), model, scope, ONE_CORE)
    change = size * smooth_noise(model.grid.shape, 2)
    linear = engine.linearised(model, parameter, change, offset_cells)
    residual = np.random.default_rng(3).normal(size=linear.shape)
    back = engine.adjoint(model, parameter, residual)
    assert np.vdot(linear, residual) == pytest.approx(np.vdot(change, back), rel=1e-10, abs=0)
    if ndim == 2:
        moved = {"v": lambda d: {"velocity": model.velocity + d}, "1/q": lambda d: {"q": 1 / (model.inverse_q + d)}}
        above, below = (engine.image(model.replace(**moved[parameter](d)), offset_cells) for d in (change, -change))
        assert misfit(linear, (above - below) / 2) < 1e-6


def test_compensation_restores_the_lossless_image():
    (data, model), (lossless, _) = plane_reflector(), plane_reflector(np.inf)
    wanted = migrate(lossless, model).values[80:112]
    restored, left = (migrate(data, model.replace(q=50.0), compensate=c).values[80:112] for c in (None, False))
    assert misfit(restored, wanted) < 0.03
    assert misfit(left, wanted) > 0.5
    assert restored[16].argmax() == 50
    assert misfit(restored[16, 40:61], restored[16, 60:39:-1]) < 0.05  # Zero phase.


def test_compensation_brings_no_early_echo_round_from_the_end_of_the_record():
    x, z = np.meshgrid(np.arange(96) * 25.0, np.arange(37) * 25.0, indexing="ij")
    body = np.exp(-(((x - 1650) / 400) ** 4) - ((z - 330) / 200) ** 4)
    model = qd.Model(2100.0, 25.0, q=1 / (1 / 200 + body / 12))
    receivers = [[r, 25.0] for r in range(900, 2300, 25)]
    short, long = (qd.Survey([[1350, 25], [1650, 25]], receivers, qd.ricker(12), end, 0.008) for end in (1.1, 6.0))
    reflectivity = 0.1 * np.isin(z, [250, 400, 700]).ravel()
    data = qd.Data.from_vector(short, qd.one_way_born(model, short, resources=ONE_CORE) @ reflectivity)
    padded = qd.Data(long, [np.pad(gather.traces, ((0, 0), (0, long.samples - short.samples))) for gather in data])
    assert misfit(*(migrate(each, model).values[:, 24:] for each in (data, padded))) < 0.05


def test_the_gain_limit_holds_back_noise():
    data, model = tiny()
    noise = qd.Data.from_vector(data.survey, np.random.default_rng(0).normal(size=data.ravel().size))
    images = [migrate(noise, model.replace(q=10.0), max_gain=gain) for gain in (12, 60)]
    plain, held, free = (np.std(image.values[:, -5:]) for image in (migrate(noise, model, compensate=False), *images))
    assert plain < held < 1.5 * 4 * plain < free  # Oblique paths gain a little more than 12 dB.
    assert "cutoff_frequency" in images[0].settings


def test_back_ends_precisions_and_workers_agree():
    data, model = tiny()
    image = migrate(data, model).values
    assert image.dtype == np.float32
    assert misfit(migrate(data, model, numerics=qd.Numerics(fft="scipy", precision="float64")).values, image) < 1e-4
    assert misfit(migrate(data, model, resources=qd.Resources(workers=2)).values, image) < 1e-6


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("backend", "threads"), [("scipy", 1), ("scipy", 2), ("fftw", 2)])
def test_gradients_do_not_depend_on_the_back_end_or_the_threads(ndim, backend, threads):
    data, model = tiny(ndim)
    residual = np.random.default_rng(0).normal(size=(5, *model.grid.shape))

    def gradient(fft, resources):
        engine = open_engine(Imaging(data, numerics=qd.Numerics(fft=fft)), model, Scope((0.0, 0.1)), resources)
        return engine.adjoint(model, "1/q", residual)

    assert misfit(gradient(backend, qd.Resources(workers=1, threads=threads)), gradient("fftw", ONE_CORE)) < 1e-4


def test_kept_work_outlasts_a_change_of_code_but_not_of_the_tasks_or_inputs(tmp_path, monkeypatch):
    data, model = tiny()
    resources, residual, runs = replace(ONE_CORE, resume=tmp_path), np.ones((1, *model.grid.shape)), []

    def gradient(residual):
        return open_engine(Imaging(data), model, Scope((0.0, 0.1)), resources).adjoint(model, "1/q", residual)

    first, adjoint = gradient(residual), Migration.adjoint
    monkeypatch.setattr(Migration, "adjoint", lambda self, residual: runs.append(1) or adjoint(self, residual))
    assert misfit(gradient(residual), first) == len(runs) == 0
    assert misfit(gradient(2 * residual), 2 * first) < 1e-6
    parts, runs[:] = Scheme.parts, []
    monkeypatch.setattr(Scheme, "parts", lambda self: [p._replace(blocks=p.blocks[:, ::-1]) for p in parts(self)])
    assert misfit(gradient(residual), first) < 1e-5
    assert runs


def test_a_missing_compiler_is_reported_before_any_work(monkeypatch):
    data, model = tiny()
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(qd.InputError, match="No C compiler was found"):
        qd.one_way_born(model, data.survey)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_gain": 0}, "max_gain"),
        ({"max_angle": 120}, "max_angle"),
        ({"max_frequency": 0.01}, "raise max_frequency"),
        ({"numerics": qd.Numerics(space_order=4)}, "no use for space_order"),
        ({"mute": qd.Mute(1500, 5.0)}, "mute"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(qd.InputError, match=message):
        migrate(*tiny(), **options)


def test_max_gain_is_not_ignored_in_silence():
    data, model = tiny()
    with pytest.warns(qd.QdevitoWarning, match="no Q, so max_gain is not used"):
        migrate(data, model.replace(q=None), max_gain=20)
    with pytest.warns(qd.QdevitoWarning, match="max_gain is not used"):
        migrate(data, model, compensate=False, max_gain=20)


def test_geophones_are_refused():
    data, model = tiny()
    with pytest.raises(qd.InputError, match="pressure alone"):
        migrate(qd.Data(data.survey.replace(receiver_type="velocity_z"), data.traces), model)
