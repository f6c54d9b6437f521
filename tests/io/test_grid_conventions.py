"""One model, written with random legal conventions, is read back as the same model, with no warning."""

import numpy as np
import pytest
from grid_files import FORMATS, UNITS, labelled, pick, write_at_random

from qdevito import Grid, Model
from qdevito.io import GridFile, describe, read_grid, read_model, write_grid

pytestmark = pytest.mark.filterwarnings("error::qdevito.QdevitoWarning")
SEEDS = 5


def random_earth(rng):
    ndim = pick(rng, [2, 2, 3])
    spacing = [pick(rng, [2.5, 5.0, 10.0, 12.5, 25.0]) for _ in range(ndim)]
    origin = [pick(rng, [0.0, -300.0, 1012.5, 500_000.0]) for _ in range(ndim - 1)] + [pick(rng, [0.0, -2.0, 40.0])]
    grid = Grid(tuple(rng.integers(4, 10, ndim).tolist()), tuple(spacing), tuple(origin))
    ranges = {"velocity": (1500, 4000), "q": (20, 200), "density": (1000, 2600)}
    return grid, {name: np.sort(rng.uniform(*limits, grid.shape)) for name, limits in ranges.items()}


def as_file(table):
    return GridFile(table.pop("file"), **table)


def assert_same(model, grid, arrays):
    assert model.grid.shape == grid.shape
    np.testing.assert_allclose([model.grid.spacing, model.grid.origin], [grid.spacing, grid.origin], 1e-9, 1e-6)
    for name, values in arrays.items():
        np.testing.assert_allclose(getattr(model, name), values, rtol=2e-6)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", FORMATS)
def test_any_files_give_the_same_model(tmp_path, kind, seed):
    rng = np.random.default_rng([FORMATS.index(kind), seed])
    grid, arrays = random_earth(rng)
    files = {
        name: as_file(write_at_random(tmp_path, name, values, grid, rng, kind if name == "velocity" else None))
        for name, values in arrays.items()
    }
    spacing = grid.spacing if kind == "segy" or rng.random() < 0.5 else None
    assert_same(read_model(**files, spacing=spacing), grid, arrays)
    facts = describe(files["velocity"])
    assert facts["origin"] == pytest.approx(grid.origin, abs=1e-6)
    assert [note for note in facts["notes"] if not note.startswith("The spacing is taken as")] == []


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_any_labelled_arrays_give_the_same_model(tmp_path, seed):
    rng = np.random.default_rng(seed)
    grid, arrays = random_earth(rng)
    units = {name: pick(rng, [unit for unit in UNITS[name] if unit != "ft/s"]) for name in arrays}
    given = {name: labelled(UNITS[name][unit](arrays[name]), unit, grid, rng) for name, unit in units.items()}
    assert_same(Model(**given, spacing=pick(rng, [None, grid.spacing])), grid, arrays)
    write_grid(tmp_path / "image.npy", labelled(arrays["q"], "", grid, rng), grid)
    np.testing.assert_array_equal(read_grid(tmp_path / "image.npy").values, arrays["q"])
