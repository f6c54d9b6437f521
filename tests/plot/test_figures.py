import subprocess
import sys

import numpy as np
import pytest

from qdevito import plot
from qdevito.errors import InputError

X, Y, Z = 500_000 + 10.0 * np.arange(30), 20.0 * np.arange(8), 5.0 * np.arange(64)
VALUES = np.random.default_rng(0).normal(size=(30, 64))


def drawn(figure):
    return [image for axes in figure.axes for image in axes.images]


def test_compared_images_share_a_scale_and_lie_in_metres_with_depth_down():
    first, second = drawn(plot.images({"strong": VALUES, "weak": VALUES / 10}, (X, Z)))
    assert first.get_clim() == second.get_clim()
    assert first.get_clim()[0] == -first.get_clim()[1]
    assert list(first.get_extent()) == [499_995, 500_295, 317.5, -2.5]
    assert (first.axes.get_xlabel(), first.axes.get_ylabel()) == ("x (m)", "Depth (m)")
    np.testing.assert_array_equal(first.get_array(), VALUES.T)


def test_a_volume_shows_three_slices_through_its_reflector():
    volume = np.random.default_rng(1).normal(size=(30, 8, 64))
    volume[:, :, 41] += 20
    slices = [image.get_array().T for image in drawn(plot.images(volume, (X, Y, Z)))]
    for shown, expected in zip(slices, (volume[:, 4], volume[15], volume[:, :, 41]), strict=True):
        np.testing.assert_array_equal(shown, expected)
    chosen = drawn(plot.images(volume, (X, Y, Z), through=(500_020, 140, 10)))
    assert [image.axes.get_title() for image in chosen] == ["y = 140 m", "x = 500020 m", "depth 10 m"]


@pytest.mark.parametrize(("domain", "peak"), [("depth", 25), ("time", 0.025)])
def test_spectra_peak_at_the_right_place_and_keep_relative_levels(domain, peak):
    wave = np.tile(np.sin(2 * np.pi * Z / 40), (3, 1))
    loud, quiet = plot.spectra({"loud": wave, "quiet": wave / 10}, 5.0, domain=domain).axes[0].lines
    assert loud.get_xdata()[loud.get_ydata().argmax()] == pytest.approx(peak)
    assert (loud.get_ydata().max(), quiet.get_ydata().max()) == pytest.approx((0, -20))


def test_uneven_traces_are_counted_not_misplaced():
    assert plot.gathers(VALUES, Z, X).axes[0].get_xlabel() == "Position (m)"
    assert plot.gathers(VALUES, Z, np.abs(X - X[10])).axes[0].get_xlabel() == "Trace"


def test_awkward_text_and_values_are_drawn():
    name = r"$\bad{ 地震 \udcff$.sgy".replace(r"\udcff", "\udcff")
    figures = [
        plot.images({name: np.zeros_like(VALUES)}, (X, Z), title=name),
        plot.model({name: np.full_like(VALUES, np.inf)}, (X, Z), sources=[[500_100, 5]]),
        plot.gathers(VALUES[:1], Z, picks={name: [np.nan]}),
        plot.geometry([[0, 0, 5]], [[0, 0, 5], [10, 20, 5]]),
        plot.convergence([1.0, 0.0, -1.0]),
        plot.comparison({"a": VALUES, name: VALUES}, (X, Z), np.s_[5:20, 30:], earth=(name, VALUES)),
    ]
    assert all(plot.png(figure).startswith(b"\x89PNG") for figure in figures)


def test_mismatched_axes_are_refused():
    with pytest.raises(InputError, match=r"\(64, 30\).*\(30, 64\)"):
        plot.images(VALUES.T, (X, Z))


def test_writing_a_file_leaves_pyplot_alone(tmp_path):
    code = "import sys; from qdevito import plot; plot.save(plot.convergence([2, 1]), sys.argv[1]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "a.svg"], capture_output=True, text=True, check=True)
    assert "matplotlib.pyplot" not in run.stdout.split()
    assert "<svg" in (tmp_path / "a.svg").read_text()
