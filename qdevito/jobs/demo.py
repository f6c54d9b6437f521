"""`qdevito demo`: reverse-time migration beneath a gas cloud, with and without Q compensation."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from qdevito import io
from qdevito.arrays import Array
from qdevito.jobs.record import Record
from qdevito.jobs.running import Progress, noting_warnings, save_figure
from qdevito.parallel import Resources
from qdevito.seismic import Data, Model, Mute, Survey, ricker

SHAPE, SPACING = (281, 141), 10.0
#: The grid points beneath the cloud, in which the images are compared.
WINDOW = np.s_[95:186, 72:133]
TITLES = {
    "reference": "Reference: no loss",
    "uncompensated": "Uncompensated",
    "compensated": "Q-compensated",
}
_CAPTION = "Reverse-time migration beneath a gas cloud"


def gas_cloud() -> Model:
    """Layers folded over an anticline and cut by a fault, beneath a slow cloud in which Q falls to 12."""
    x, z = np.meshgrid(*(SPACING * np.arange(n) for n in SHAPE), indexing="ij")
    # The depth at which each point lay before the layers were folded and faulted.
    flat = z + 0.14 * np.maximum(z - 450, 0) * np.exp(-(((x - 1400) / 600) ** 2))
    flat -= 40 * (x > 1330 + 0.45 * (z - 700)) * np.clip((z - 650) / 100, 0, 1)
    tops = (260, 370, 640, 760, 850, 960, 1040, 1160, 1250, 1370)
    jumps = (100, 110, 200, -150, 260, -170, 280, 200, -190, 330)
    velocity = (
        1800
        + 0.25 * z
        + sum(jump * np.clip((flat - top) / SPACING + 0.5, 0, 1) for top, jump in zip(tops, jumps, strict=True))
    )
    cloud = np.exp(-((((x - 1400) / 480) ** 2 + ((z - 450) / 190) ** 2) ** 2))
    return Model(velocity * (1 - 0.07 * cloud), SPACING, q=1 / (1 / 300 + (1 / 12 - 1 / 300) * cloud))


def run_demo(folder: Path, progress: Progress | None = None) -> Record:
    """Model shots with and without loss, migrate them, and write the three images and their picture to `folder`."""
    record = Record("demo")
    io.check_writable(folder / "demo.png")
    with noting_warnings(record):
        earth = gas_cloud()
        images = _images(earth, record, progress)
        record.results["beneath_the_cloud"] = {
            name: compare(images[name][WINDOW], images["reference"][WINDOW]) for name in list(TITLES)[1:]
        }
        with record.timed("writing"):
            _write(folder, earth, images, record)
    record.write(folder / "run.json")
    return record


def compare(image: Array, reference: Array) -> dict[str, float]:
    """The relative L2 `misfit` of an image, its `correlation` with the reference, and the ratio of their RMS."""
    image, reference = image.astype(np.float64).ravel(), reference.astype(np.float64).ravel()
    size, reference_size = np.linalg.norm(image), np.linalg.norm(reference)
    return {
        "misfit": float(np.linalg.norm(image - reference) / reference_size),
        "correlation": float(image @ reference / (size * reference_size)),
        "rms_ratio": float(size / reference_size),
    }


def _images(earth: Model, record: Record, progress: Progress | None) -> dict[str, Array]:
    from qdevito.imaging import migrate
    from qdevito.runtime import Numerics, generate

    def resources(stage: str) -> Resources:
        # A budget keeps a machine with many cores within the same memory.
        return Resources(memory="500 MB", progress=progress and (lambda _, done, total: progress(stage, done, total)))

    def shoot(stage: str, equation: str, model: Model) -> Data:
        with record.timed("modelling"):
            return generate(equation, model, survey, numerics=numerics, resources=resources(stage)).forward()

    stations = np.column_stack([earth.grid.axes[0], np.full(SHAPE[0], 20.0)])
    sources = stations[12::16]
    spreads = [stations[np.abs(stations[:, 0] - x) <= 700] for x, _ in sources]
    survey, numerics = Survey(sources, spreads, ricker(18.0), 1.5, 0.002), Numerics(aperture=150.0)
    lossless = shoot("modelling without loss", "acoustic", earth.replace(q=None))
    # The data obey another Q law than the one that migrates them, as real data do.
    lossy = shoot("modelling with loss", "gsls", earth)
    smooth = earth.replace(velocity=1 / gaussian_filter(1 / earth.velocity, 4, mode="nearest"))
    images = {}
    for name, data, compensate in zip(TITLES, (lossless, lossy, lossy), (False, False, True), strict=True):
        with record.timed("migration"):
            run = resources(f"migrating, {name}")
            image = migrate(
                data, smooth, compensate=compensate, mute=Mute(1800.0, 0.17), numerics=numerics, resources=run
            )
        images[name] = image.values
    record.settings.update(image.settings)
    return images


def _write(folder: Path, earth: Model, images: dict[str, Array], record: Record) -> None:
    from qdevito import plot

    scores = record.results["beneath_the_cloud"]
    misfits = {name: f" (misfit {score['misfit']:.0%})" for name, score in scores.items()}
    panels = {title + misfits.get(name, ""): images[name] for name, title in TITLES.items()}
    figure = plot.comparison(panels, earth.grid.axes, WINDOW, title=_CAPTION, earth=("1/Q", earth.inverse_q))
    save_figure(record, figure, folder / "demo.png")
    for name, values in images.items():
        io.write_grid(folder / f"{name}.npy", values, earth.grid)
        record.outputs.append(folder / f"{name}.npy")
