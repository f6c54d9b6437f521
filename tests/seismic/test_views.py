"""Models, gathers and images as figures and as xarray."""

import numpy as np
import pytest

import qdevito as qd


def noise(*shape):
    return np.random.default_rng(shape).uniform(1500, 3000, shape)


def drawn(figure):
    return [image for axes in figure.axes for image in axes.images]


@pytest.fixture
def ragged():
    spreads = [[[x, 5.0] for x in (30, 10, 20)], [[x, 5.0] for x in (40, 50)]]
    survey = qd.Survey([[0, 5], [10, 45]], spreads, qd.ricker(20), 0.1, 0.004, start_time=0.02)
    return qd.Data(survey, [noise(len(spread), survey.samples) for spread in spreads])


@pytest.mark.parametrize("origin", [(500_000, -20), (500_000, 70, -20)])
def test_a_model_comes_back_from_the_netcdf_that_xarray_writes(origin, tmp_path):
    velocity = noise(*(6, 5, 4)[: len(origin)])
    model = qd.Model(velocity, 12.5, q=30, origin=origin, reference_frequency=15, parameters={"y": 1.1})
    dataset = model.to_xarray()
    assert set(dataset) == {"velocity", "q", "parameter_y"}
    assert (dataset.reference_frequency, dataset.velocity.units) == (15, "m/s")
    dataset.to_netcdf(tmp_path / "model.nc", engine="h5netcdf")
    read = qd.io.read_model(qd.io.GridFile(tmp_path / "model.nc", variable="velocity"))
    assert read.grid == model.grid
    np.testing.assert_allclose(read.velocity, velocity, rtol=1e-6)


def test_a_model_draws_what_varies_beneath_its_stations(ragged):
    model = qd.Model(noise(6, 4), 20, q=25, density=2000, parameters={"y": noise(6, 4) / 2000, "b": 1})
    figure = model.plot(ragged.survey)
    for image, values in zip(drawn(figure), (model.velocity, 0.04, model.parameters["y"]), strict=True):
        np.testing.assert_allclose(image.get_array().T, values)
    np.testing.assert_array_equal(figure.axes[0].collections[1].get_offsets(), ragged.survey.sources)
    with pytest.raises(qd.InputError, match="survey is 2D and the model 3D"):
        qd.Model(noise(3, 3, 3), 20).plot(ragged.survey)


def test_an_image_is_drawn_and_indexed_in_metres():
    image = qd.Image(noise(6, 4), qd.Grid((6, 4), (10, 5), (100, 20)))
    assert image.to_xarray().sel(x=130, z=25) == image.values[3, 1]
    assert drawn(image.plot())[0].get_extent() == [95, 155, 37.5, 17.5]
    cube = qd.Image(noise(6, 5, 4), qd.Grid((6, 5, 4), (10, 10, 5), (0, 0, 0)))
    np.testing.assert_array_equal(drawn(cube.plot(through=[0, 30, 0]))[0].get_array().T, cube.values[:, 3])


def test_image_gathers_are_indexed_by_angle():
    gathers = qd.ImageGathers(noise(3, 6, 4), qd.Grid((6, 4), (10, 5), (100, 20)), np.array([-10, 0, 10]), "angle")
    array = gathers.to_xarray()
    assert array.sel(angle=10, x=130, z=25) == gathers.values[2, 3, 1]
    assert (array.dims, array.angle.units) == (("angle", "x", "z"), "degrees")


def test_traces_keep_their_positions_in_xarray(ragged):
    array = ragged.to_xarray()
    assert array.dims == ("shot", "receiver", "time")
    assert array.time[0] == 0.02
    np.testing.assert_array_equal(array.offset, [[30, 10, 20], [50, np.hypot(40, 40), np.nan]])
    assert array[1, 2].isnull().all()
    assert array[1, :2].identical(ragged[1].to_xarray())
    np.testing.assert_array_equal(array[0], ragged.traces[0])


def test_a_gather_is_drawn_in_order_of_position_beside_its_muted_copy(ragged):
    whole, muted = (image.get_array().T for image in drawn(ragged.plot(0, mute=qd.Mute(500, taper=0))))
    np.testing.assert_array_equal(whole, ragged.traces[0][[1, 2, 0]])
    np.testing.assert_array_equal(muted[2], np.where(ragged.survey.times < 30 / 500, 0, whole[2]))
    with pytest.raises(qd.InputError, match="shots 0 to 1"):
        ragged.plot(2)
