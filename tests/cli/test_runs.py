"""Whole commands on a small job, against the Python API and the known earth."""

import hashlib
import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
import segyio
from command_line import REFLECTOR, qdevito, settings, write_job

import qdevito as qd
from qdevito import io
from qdevito.imaging import migrate
from qdevito.jobs.demo import WINDOW
from qdevito.runtime import generate

DATA = "survey.data=shots.segy"


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """A job whose shots have been modelled. It names them already, as a job for both commands does."""
    job = write_job(tmp_path_factory.mktemp("runs"))
    qdevito("model", job, "-o", job.with_name("shots.segy"), *settings(DATA))
    return job


@pytest.fixture(scope="module")
def model(job):
    return qd.Model(np.load(job.with_name("vp.npy")), 10, q=30)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def reflector_depth(image):
    return 10 * (15 + np.abs(image[25:35, 15:].mean(axis=0)).argmax())


def test_model_writes_the_shots_of_the_python_api(job, model):
    survey = qd.Survey([[150, 20], [300, 20], [450, 20]], [[10 * n, 20] for n in range(60)], qd.ricker(18), 0.5, 0.004)
    with segyio.open(job.with_name("shots.segy"), ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:].ravel(), generate(None, model, survey).forward().ravel())
    assert names(job.parent) == ["job.toml", "shots.png", "shots.segy", "shots.segy.json", "vp.npy"]


def test_model_can_take_its_geometry_from_recorded_headers(job, tmp_path):
    qdevito("model", job, "-o", tmp_path / "again.npy", *settings(DATA, "survey.sources=", "survey.duration=9"))
    with segyio.open(job.with_name("shots.segy"), ignore_geometry=True) as file:
        np.testing.assert_array_equal(np.load(tmp_path / "again.npy"), file.trace.raw[:])


def test_migrate_writes_the_image_of_the_python_api_and_its_record(job, model, tmp_path):
    result = qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(DATA, "migrate.iterations=20"))
    data = io.read_shots(job.with_name("shots.segy"), qd.ricker(18))
    expected = migrate(data, model, mute=qd.Mute(2000, 0.16))
    np.testing.assert_array_equal(np.load(tmp_path / "image.npy"), expected.values)
    assert abs(reflector_depth(expected.values) - REFLECTOR) <= 15
    assert names(tmp_path) == ["image.npy", "image.npy.json", "image.png"]

    record = json.loads((tmp_path / "image.npy.json").read_text())
    assert (record["format"], record["command"], record["versions"]["qdevito"]) == (1, "migrate", qd.__version__)
    assert record["job"]["survey"]["data"] == str(job.with_name("shots.segy"))
    files = [job.with_name(name) for name in ("job.toml", "vp.npy", "shots.segy")]
    checksums = {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    assert {name: entry["sha256"] for name, entry in record["inputs"].items()} == checksums
    assert record["settings"]["time_step"] == expected.settings["time_step"]._asdict()
    assert 0 < record["timings"]["migration"] < record["timings"]["total"]
    (warning,) = record["warnings"]
    assert "migrate.iterations is not used" in warning
    assert f"Warning: {warning}" in result.err
    assert "time_step" in result.out


def test_one_way_with_gathers_and_an_attenuation_map(job, tmp_path):
    keys = ["migrate.method=one-way", "migrate.gathers={angles=[-10, 0, 10]}", "migrate.attenuation_map=true"]
    keys += ["invert.reference_q=inf", "numerics.time_step=0.001", "numerics.aperture=200"]
    result = qdevito("migrate", job, "-o", tmp_path / "image.segy", *settings(DATA, *keys))
    assert "does not use numerics.time_step." in result.err
    assert abs(reflector_depth(io.read_grid(tmp_path / "image.segy").values) - REFLECTOR) <= 15
    gathers, record = (
        np.load(tmp_path / "image.segy.gathers.npy"),
        json.loads((tmp_path / "image.segy.json").read_text()),
    )
    assert (gathers.shape, record["gather_axis"]) == ((3, 60, 40), [-10, 0, 10])
    assert abs(reflector_depth(gathers[1]) - REFLECTOR) <= 15
    # Against an uncompensated reference, the compensated image has gained high frequencies.
    assert np.median(np.load(tmp_path / "image.segy.rho.npy")[0, 20:40, -1]) > 0


@pytest.mark.parametrize("method", ["one-way", "rtm"])
def test_check_says_what_an_inversion_would_take(job, method):
    def seconds(iterations, *keys):
        keys = ["invert.reference_q=50", f"invert.iterations={iterations}", f"migrate.method={method}", *keys]
        section = qdevito("check", job, *settings(*keys)).out.partition(f"Inversion by {method}")[2]
        assert re.search(r"memory +[\d.]+ [kM]B", section)
        return np.dot([*map(int, re.search(r"estimated time +(\d+):(\d+):(\d+)", section).groups())], [3600, 60, 1])

    assert seconds(8000) == pytest.approx(2 * seconds(4000), rel=0.05)
    assert seconds(4000, "invert.target=both") > 1.5 * seconds(4000)


def test_check_warns_of_an_equation_that_cannot_invert(job):
    result = qdevito("check", job, *settings("invert.reference_q=50", "migrate.method=rtm", "physics.equation=sls"))
    assert "`qdevito invert` cannot run this job" in result.err
    assert "Migration by rtm" in result.out


def test_lsrtm_records_its_objective(job, tmp_path):
    keys = [
        "migrate.method=lsrtm",
        "migrate.iterations=2",
        "migrate.compensate=true",
        "model.q=",
        "model.velocity=2000",
    ]
    result = qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(DATA, "model.shape=[60, 40]", *keys))
    objective = json.loads((tmp_path / "image.npy.json").read_text())["objective"]
    assert len(objective) == 3
    assert objective[0] > objective[1] > objective[2]
    assert "migrate.compensate is not used" in result.err
    assert names(tmp_path) == ["image.npy", "image.npy.convergence.png", "image.npy.json", "image.png"]


@pytest.mark.slow
def test_invert_writes_its_folder_and_can_be_extended(job, tmp_path):
    mask = np.ones((60, 40))
    mask[:, :5] = 0
    np.save(tmp_path / "mask.npy", mask)
    keys = [DATA, "model.q=1000", "invert.reference_q=30", f"invert.mask={tmp_path}/mask.npy", "invert.tolerance=0"]
    out = tmp_path / "out"
    (out / "iterations").mkdir(parents=True)
    (out / "iterations" / "q-007.npy").touch()
    qdevito("invert", job, "-o", out, *settings(*keys, "invert.iterations=1"))
    assert names(out / "iterations") == ["objective.csv", "q-001.npy"]
    first = (out / "iterations" / "q-001.npy").stat().st_mtime_ns
    qdevito("invert", job, "-o", out, "--report", *settings(*keys, "invert.iterations=2"))
    assert (out / "iterations" / "q-001.npy").stat().st_mtime_ns == first
    objective, q = json.loads((out / "run.json").read_text())["objective"], np.load(out / "q.npy")
    assert objective[0] > objective[1] > objective[2]
    assert np.loadtxt(out / "iterations" / "objective.csv", delimiter=",", skiprows=1)[:, 1].tolist() == objective
    assert q[:, :5] == pytest.approx(1000)
    assert 10 <= q[30, 15] < 100
    np.testing.assert_array_equal(np.load(out / "velocity.npy"), np.load(job.with_name("vp.npy")))
    assert np.load(out / "image.npy").shape == (60, 40)
    assert {"Convergence", "Attenuation left (ρ)"} <= set(Page(out / "report.html").text)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text.append(data)


def test_the_report_is_self_contained_and_keeps_names_and_headers_as_text(job, tmp_path):
    shots, header = tmp_path / "<i>a&amp;b $x_{ {{7*7}}.sgy", "C 1 <script>alert(1)</script></pre><b>LINE 7"
    shutil.copy(job.with_name("shots.segy"), shots)
    with shots.open("r+b") as file:
        file.write(header.ljust(80).encode("cp037"))
    qdevito("migrate", job, "-o", tmp_path / "$<u>$.npy", "--report", *settings(f"survey.data='{shots}'"))
    page = Page(tmp_path / "$<u>$.html")
    assert not {"i", "u", "b", "script", "link"} & {tag for tag, _ in page.tags}
    assert str(shots) in page.text
    assert header in "".join(page.text)
    links = [attributes[key] for _, attributes in page.tags for key in ("src", "href") if key in attributes]
    assert all(link.startswith(("#", "data:image/png;base64,iVBOR")) for link in links)
    assert sum(link.startswith("data:") for link in links) == 6
    assert {"Image", "Spectra", "Gain", "Model and geometry", "Data", "Settings", "Timings", "time_step"} <= set(
        page.text
    )


def test_the_keys_of_compensation_reach_the_python_api(job, model, tmp_path):
    keys = ["migrate.stabiliser={taper=0.5}", "migrate.max_gain=12", "migrate.backscatter=none"]
    qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(DATA, *keys))
    data = io.read_shots(job.with_name("shots.segy"), qd.ricker(18))
    options = {"stabiliser": qd.Tukey(taper=0.5), "max_gain": 12, "backscatter": "none", "mute": qd.Mute(2000, 0.16)}
    np.testing.assert_array_equal(np.load(tmp_path / "image.npy"), migrate(data, model, **options).values)


def test_a_run_that_blows_up_stops_early_and_names_the_setting(job, tmp_path):
    np.save(tmp_path / "noise.npy", np.random.default_rng(0).normal(size=(180, 1001)).astype(np.float32))
    keys = [f"survey.data={tmp_path}/noise.npy", "survey.duration=4", "model.q=5", "migrate.stabiliser.cutoff=200"]
    message = qdevito("migrate", job, "-o", tmp_path / "image.npy", *settings(*keys), status=1).err
    assert float(re.search(r"blew up near t = ([\d.]+) s.*the stabiliser's frequency", message)[1]) < 2
    assert names(tmp_path) == ["noise.npy"]


def test_silent_shots_are_not_written(job, tmp_path):
    keys = ["survey.sources=[[0, 0]]", "physics.free_surface=true", "model.q="]
    result = qdevito("model", job, "-o", tmp_path / "shots.segy", *settings(*keys), status=1)
    assert "Every trace is zero" in result.err
    assert not (tmp_path / "shots.segy").exists()


@pytest.mark.slow
def test_the_demo_restores_the_image_beneath_the_cloud(tmp_path):
    printed = qdevito("demo", "-o", tmp_path).out
    reference, before, after = (
        np.load(tmp_path / f"{n}.npy")[WINDOW] for n in ("reference", "uncompensated", "compensated")
    )
    misfits = [np.linalg.norm(image - reference) / np.linalg.norm(reference) for image in (before, after)]
    assert misfits[0] > 0.5
    assert misfits[1] < 0.1
    assert all(f"{misfit:.1%}" in printed for misfit in misfits)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
