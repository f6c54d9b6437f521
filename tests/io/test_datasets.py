import csv
import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

from qdevito import InputError
from qdevito.io import PUBLIC_MODELS, public_model

VELOCITY = np.arange(1500, 1512, dtype="<f4").reshape(4, 3)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The one file of a made-up public model, on a loopback server."""
    (tmp_path / "site").mkdir()
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site"))
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    files = {"velocity": ("v.bin", hashlib.sha256(VELOCITY).hexdigest())}
    entry = replace(PUBLIC_MODELS["marmousi"], shape=(4, 3), url=f"http://127.0.0.1:{server.server_port}", files=files)
    monkeypatch.setitem(PUBLIC_MODELS, "tiny", entry)
    monkeypatch.setenv("QDEVITO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("QDEVITO_DATA", str(tmp_path / "local"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield tmp_path / "site" / "v.bin"
    server.shutdown()
    server.server_close()


def test_downloads_once_and_shows_the_credit(served, caplog):
    VELOCITY.tofile(served)
    np.testing.assert_array_equal(public_model("tiny").velocity, VELOCITY)
    assert "Versteeg" in caplog.text and "Licence" in caplog.text
    served.unlink()
    np.testing.assert_array_equal(public_model("tiny").velocity, VELOCITY)


def test_a_wrong_download_is_not_kept(served, tmp_path):
    (2 * VELOCITY).tofile(served)
    with pytest.raises(InputError, match="SHA-256"):
        public_model("tiny")
    assert not list((tmp_path / "cache").rglob("*.bin"))


def test_a_failed_download_says_which_file_goes_where(served, tmp_path):
    with pytest.raises(InputError, match=r"cache/data/marmousi/v.bin.*marmousi/v.bin.*QDEVITO_DATA"):
        public_model("tiny")
    (local := tmp_path / "local" / "marmousi").mkdir(parents=True)
    VELOCITY[:3].tofile(local / "v.bin")
    with pytest.raises(InputError, match="not the published file"):
        public_model("tiny")
    VELOCITY.tofile(local / "v.bin")
    assert public_model("tiny").grid.shape == (4, 3)


def test_addresses_are_those_of_the_published_files(public_data):
    with (public_data / "provenance.tsv").open() as file:
        rows = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    for entry in PUBLIC_MODELS.values():
        for name, checksum in entry.files.values():
            row = rows[f"{entry.folder}/{name}"]
            assert f"{entry.url}/{name}".endswith("/{github_repo}/{commit}/{path}".format(**row))
            assert checksum == row["sha256"]


@pytest.mark.parametrize("name", PUBLIC_MODELS)
def test_public_models_have_depth_last(public_data, name):
    files = PUBLIC_MODELS[name].files
    assert all((public_data / PUBLIC_MODELS[name].folder / file).exists() for file, _ in files.values())
    model = public_model(name, smooth="smooth" in files, density="density" in files)
    assert model.velocity[:, -1].min() > 1.3 * model.velocity[:, 0].mean()
    assert (model.lossy, model.density is not None) == (name == "gas_chimney", "density" in files)


def test_unknown_names_and_options():
    with pytest.raises(InputError, match="Did you mean 'marmousi'"):
        public_model("marmusi")
    with pytest.raises(InputError, match="leave out smooth"):
        public_model("marmousi", smooth=True)
