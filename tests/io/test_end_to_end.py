"""Real files, from their own headers to an image."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import qdevito, settings
from scipy.signal import lfilter

import qdevito as qd

ONE_CORE = "\n[run]\nworkers = 1\nthreads = 1\n"


def job(folder, text):
    (folder / "job.toml").write_text(text + ONE_CORE)
    return folder / "job.toml"


@pytest.mark.slow
def test_judi_shots_give_a_flat_reflector_where_their_traveltime_puts_it(public_data, tmp_path):
    path = job(
        tmp_path,
        f"""
        model = {{ velocity = 1410, shape = [121, 81], spacing = 10 }}
        migrate.mute = {{ velocity = 1410, delay = 0.3 }}
        [survey]
        data = '{public_data / "gathers/unit_test_shot_records_2.segy"}'
        wavelet = {{ type = "direct", velocity = 1410, length = 0.25 }}
        """,
    )
    refusal = " ".join(qdevito("migrate", path, "-o", tmp_path / "image.nc", status=2).err.split())
    cures = re.findall(r"set (headers.\w+) = (\d+)", refusal)
    assert cures == [("headers.source_depth", "45"), ("headers.receiver_depth", "41")]
    qdevito("migrate", path, "-o", tmp_path / "image.nc", *settings(*(f"survey.{key}={byte}" for key, byte in cures)))
    depths = 10 * (20 + qd.io.read_grid(tmp_path / "image.nc").values[15:106, 20:].argmax(axis=1))
    # The reflection peaks at 0.75 s and the direct wave lags by 0.11 s; the source is at 20 m and the receivers at 50.
    errors = np.abs(depths - (1410 * (0.75 - 0.11) + 20 + 50) / 2)
    # Midway between the shots, the only reflections arrive at 45° and more, and run off the end of the record.
    assert errors[:26].max() < 10 and errors[-26:].max() < 10 and errors.max() < 20


@pytest.mark.slow
def test_land_line_goes_through_the_commands(public_data, tmp_path):
    line = public_data / "field_line_pyrefra/pyrefra_line.sgy"
    info = json.loads(qdevito("info", line, "--json").out)
    assert (info["shots"], info["start_time"], info["receiver_x"], info["notes"]) == (31, -0.05, [0, 59.16], [])
    np.save(tmp_path / "v.npy", np.tile(np.linspace(400, 900, 15), (63, 1)))
    path = job(
        tmp_path,
        f"""
        model = {{ velocity = "v.npy", spacing = 1, origin = [-1, 0] }}
        survey = {{ data = '{line}', wavelet = {{ type = "ricker", frequency = 35, delay = 0.03 }} }}
        process = {{ low_cut = 12, high_cut = 100 }}
        """,
    )
    qdevito("process", path, "-o", tmp_path / "clean.segy")
    clean = json.loads(qdevito("info", tmp_path / "clean.segy", "--json").out)
    assert {key for key in info if clean[key] != info[key]} == {"format", "min", "max"}
    qdevito("migrate", path, "-o", tmp_path / "image.npy", *settings("survey.data=clean.segy"))
    image = np.load(tmp_path / "image.npy")
    assert np.isfinite(image).all() and image[1:-1].any(axis=1).all()


@pytest.mark.slow
def test_land_line_example_models_the_published_picks(public_data, tmp_path):
    script, folder = Path(__file__).parents[2] / "examples/land_line.py", public_data / "field_line_pyrefra"
    command = [sys.executable, script, folder / "pyrefra_line.sgy", folder / "picks.dat", "--quick", "-o", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    misfit, _, error_bar = map(float, re.findall(r"([\d.]+) ms", printed))
    assert misfit < error_bar
    assert qd.io.read_grid(tmp_path / "image.nc").values.any()


def test_implausible_gather_is_described_but_not_migrated(public_data, tmp_path):
    gather = public_data / "gathers/real_gather.sgy"
    assert json.loads(qdevito("info", gather, "--json").out)["traces"] == 96
    path = job(
        tmp_path,
        f"""
        model = {{ velocity = 2000, shape = [100, 50], spacing = 1 }}
        survey = {{ data = '{gather}', wavelet = {{ type = "ricker", frequency = 100 }} }}
        """,
    )
    refusal = " ".join(qdevito("migrate", path, "-o", tmp_path / "image.npy", status=2).err.split())
    assert "1,430,000 m from its source" in refusal and "headers.coordinate_scalar" in refusal
    assert not (tmp_path / "image.npy").exists()


@pytest.mark.slow
def test_a_map_origin_changes_nothing(tmp_path):
    """At a northing of 6,700,000 m, float32 would move these stations by up to a quarter of a metre."""
    sources = np.array([[61.37, 52.21, 5]])
    receivers = np.array([[x, y, 5] for x in np.arange(8.13, 115, 15) for y in np.arange(9.31, 105, 15)])
    survey = qd.Survey(sources, receivers, qd.ricker(30), 0.16, 0.002)
    delays = np.linalg.norm(receivers - sources * [1, 1, -1] - [0, 0, 160], axis=1) / 2000
    traces = np.array([np.interp(survey.times - d, survey.wavelet.times, survey.wavelet.samples) for d in delays])

    def image(corner):
        on_map = survey.replace(sources=sources + corner, receivers=receivers + corner)
        qd.io.write_shots(tmp_path / "shots.sgy", on_map, [traces])
        model = qd.Model(2000, 6, shape=(21, 19, 20), origin=corner)
        data = qd.io.read_shots(tmp_path / "shots.sgy", survey.wavelet, grid=model.grid)
        options = {"numerics": qd.Numerics(boundary_width=8), "resources": qd.Resources(workers=1, threads=1)}
        return qd.migrate(data, model, **options).values

    near, far = image(np.zeros(3)), image(np.array([500_000, 6_700_000, 0]))
    assert np.linalg.norm(far - near) < 1e-5 * np.linalg.norm(near)


@pytest.mark.slow
def test_rho_survives_the_flow():
    """The right half lies under a layer of Q = 25. Ghost, bubble and swell are added, and then processed away."""
    rng, shape = np.random.default_rng(0), (120, 90)
    q = np.full(shape, np.inf)
    q[60:, 5:20] = 25
    earth = qd.Model(2000, 10, q=q)
    sources, receivers = [[x, 0] for x in range(50, 1200, 100)], [[x, 0] for x in range(0, 1200, 10)]
    survey = qd.Survey(sources, receivers, qd.ricker(20), 1.4, 0.004)
    reflectivity = np.tile(rng.standard_normal(90) * (np.arange(90) > 25) * (np.arange(90) < 85), (120, 1))
    one_core = qd.Resources(workers=1, threads=1)
    clean = (qd.one_way_born(earth, survey, resources=one_core) @ reflectivity.ravel()).reshape(12, 120, -1)
    recorded = lfilter(np.r_[1, np.zeros(9), -0.85], np.r_[1, np.zeros(29), -0.4], clean)
    recorded += 10 * clean.std() * np.sin(2 * np.pi * 0.8 * survey.times + rng.uniform(0, 7, (12, 120, 1)))
    flow = {"low_cut": 2, "prediction": qd.Prediction(0.03, 0.2), "high_cut": 50}
    processed = qd.process(qd.Data(survey, list(recorded)), **flow)

    def rho(data):
        options = {"reference_x": 300, "band": (10, 35), "window": 500, "resources": one_core}
        found = qd.measure_attenuation(data, earth.replace(q=None), **options)
        return found.rho[0, :, np.abs(found.depths - 550).argmin()]

    before, after = rho(qd.Data(survey, list(clean))), rho(processed)
    # A vertical path through 150 m of Q = 25 leaves ρ = −150 / (2 × 25) = −3 m.
    assert before[85:95].mean() == pytest.approx(-3, rel=0.1)
    np.testing.assert_allclose(after[20:101], before[20:101], atol=0.3)
