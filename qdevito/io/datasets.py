"""Public earth models, from a local folder or downloaded once."""

import hashlib
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qdevito.errors import InputError, require_choice
from qdevito.io.models import read_model
from qdevito.seismic import Model

_GITHUB = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PublicModel:
    """Raw float32 `files` by quantity, each as its path under `url` and its SHA-256, kept locally in `folder`."""

    credit: str
    licence: str
    shape: tuple[int, int]
    spacing: tuple[float, float]
    folder: str
    url: str
    files: Mapping[str, tuple[str, str]]

    def __str__(self) -> str:
        return f"{self.credit} Licence: {self.licence}"


_DENISE = f"{_GITHUB}/daniel-koehn/DENISE-Benchmark/931131e8dc53649320a5620befe751ad32d2f7bd"
PUBLIC_MODELS = {
    "gas_chimney": PublicModel(
        "Gas-chimney model by BP, as in Zhu, Harris & Biondi (2014); copy from Constant-Q-PSTD.",
        "GPL-3.0, that of the repository it is copied from.",
        (398, 160),
        (12.5, 12.5),
        "bp_gas_chimney",
        f"{_GITHUB}/huichanming/Constant-Q-PSTD/aadbfae55e13713d16e73712d87b0c76fc714808/output",
        {
            "velocity": ("gasv160_398.bin", "3d6cb7de9a2624f6c2c61f74e7d36dc6851ded32ddd47cfeea14e95cc6503f7f"),
            "smooth": ("gasvm160_398.bin", "f9cca8e1d916760b53a7aff9cc435a332e867798401638839603b5d22279cbee"),
            "q": ("gasq160_398.bin", "1e121abaf1eb908545a9184977370dce61e57fa4d9d103f29aa8bf61f52cd5a4"),
        },
    ),
    "marmousi": PublicModel(
        "Marmousi model by the Institut Français du Pétrole; Versteeg (1994).",
        "none is stated with this copy; the model belongs to its authors.",
        (737, 750),
        (12.5, 4.0),
        "marmousi",
        f"{_GITHUB}/miaoziemm/InversionEngine/0a22fc09535ff1c1019e02abf3e041ff917b77b6/data",
        {"velocity": ("vel_marmousi", "8bd02a35a511eb0b2c0601d9c4d75ad95ea13b438e20ef8e3dc60b297bd581f2")},
    ),
    "marmousi2": PublicModel(
        "Marmousi 2 model by Martin, Wiley & Marfurt (2006); resampled by D. Köhn.",
        "none is stated with this copy; the model belongs to its authors.",
        (500, 174),
        (20.0, 20.0),
        "marmousi2",
        f"{_DENISE}/Marmousi-II/start",
        {
            "velocity": ("marmousi_II_marine.vp", "2123cb08fe6cf81438a7b426a62b35ccc9d0699555ea99f8e1bda3400fc5831b"),
            "smooth": ("marmousi_II_smooth2.vp", "c8330c87b83a0b89a6e727ce09cfac2b9f460ef5f61ff245705f029e7632ec1a"),
            "density": ("marmousi_II_marine.rho", "70af8aa26566d032437fdd575c4ab7689ce3e92a5432041d00023105ecec18be"),
        },
    ),
    "overthrust": PublicModel(
        "A section of the SEG/EAGE overthrust model; Aminzadeh, Brac & Kunz (1997); copy by D. Köhn.",
        "copyright SEG and EAGE.",
        (800, 186),
        (25.0, 25.0),
        "overthrust2d",
        f"{_DENISE}/Overthrust/start",
        {
            "velocity": ("overthrust_true.vp", "86efee6e80c8ea27f0653c67976188e0b3a452fc9a65571b7c5d01801de6d75b"),
            "smooth": (
                "overthrust_start_smooth2.vp",
                "d51a354bc99c1f695c76dfc3f1bb5c761b6e9b12e5f918fe7c3785697ed8e610",
            ),
            "density": ("overthrust_true.rho", "db44d3ea643bdb4b4c589a96f708ad74fa1ee5f133340982840dedf2957e8868"),
        },
    ),
}


def public_model(name: str, *, smooth: bool = False, density: bool = False) -> Model:
    """One of `PUBLIC_MODELS`, with its Q if it has one. `print(PUBLIC_MODELS[name])` gives its credit and licence.

    Files are looked for under the folder `QDEVITO_DATA`, and otherwise downloaded to the cache.

    Args:
        name: "gas_chimney", "marmousi", "marmousi2" or "overthrust".
        smooth: Take the smoothed velocity that is published for migration.
        density: Take the published density, in place of a uniform one.
    """
    require_choice("public model", name, PUBLIC_MODELS)
    entry = PUBLIC_MODELS[name]
    for option, wanted in (("smooth", smooth), ("density", density)):
        if wanted and option not in entry.files:
            raise InputError(f"The public model {name!r} has no {option} file: leave out {option}=True.")
    return read_model(
        _fetch(entry, "smooth" if smooth else "velocity"),
        q=_fetch(entry, "q") if "q" in entry.files else None,
        density=_fetch(entry, "density") if density else None,
        shape=entry.shape,
        spacing=entry.spacing,
    )


def _fetch(entry: PublicModel, quantity: str) -> Path:
    name, checksum = entry.files[quantity]
    folder = os.environ.get("QDEVITO_DATA")
    if folder and (local := Path(folder, entry.folder, name)).is_file():
        if hashlib.sha256(local.read_bytes()).hexdigest() != checksum:
            raise InputError(f"{local} is not the published file (SHA-256 {checksum}): get it from {entry.url}/{name}.")
        return local
    return _download(entry, name, checksum)


def _download(entry: PublicModel, name: str, checksum: str) -> Path:
    import platformdirs
    import pooch

    url = f"{entry.url}/{name}"
    cache = Path(os.environ.get("QDEVITO_CACHE") or platformdirs.user_cache_dir("qdevito"), "data", entry.folder)
    if not (cache / name).exists():
        logging.getLogger("qdevito").warning("%s", entry)
    try:
        return Path(pooch.retrieve(url, f"sha256:{checksum}", name, cache, downloader=pooch.HTTPDownloader(timeout=30)))
    except (OSError, ValueError) as error:
        reason = "its SHA-256 is not the published one" if "SHA256" in str(error) else type(error).__name__
        raise InputError(
            f"{url} could not be downloaded ({reason}). Get it by other means and save it as {cache / name}, or as "
            f"{entry.folder}/{name} in a folder that the environment variable QDEVITO_DATA names."
        ) from error
