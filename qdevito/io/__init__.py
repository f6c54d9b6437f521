"""Reading and writing files."""

from qdevito.io.conversion import convert
from qdevito.io.datasets import PUBLIC_MODELS, public_model
from qdevito.io.files import atomic_output, check_writable
from qdevito.io.grid_reader import read_grid
from qdevito.io.grid_writer import GRID_SUFFIXES, check_grid_output, write_grid
from qdevito.io.grids.stored import GridFile, GridValues
from qdevito.io.logs import WellLog, read_log
from qdevito.io.models import read_model
from qdevito.io.points import read_points
from qdevito.io.segy.headers import Headers
from qdevito.io.shot_reader import read_shots
from qdevito.io.shot_writer import SHOT_SUFFIXES, check_shots_output, write_shots
from qdevito.io.summary import describe, preview
from qdevito.io.text import read_text
from qdevito.io.wavelets import read_wavelet, write_wavelet

__all__ = [
    "GRID_SUFFIXES",
    "PUBLIC_MODELS",
    "SHOT_SUFFIXES",
    "GridFile",
    "GridValues",
    "Headers",
    "WellLog",
    "atomic_output",
    "check_grid_output",
    "check_shots_output",
    "check_writable",
    "convert",
    "describe",
    "preview",
    "public_model",
    "read_grid",
    "read_log",
    "read_model",
    "read_points",
    "read_shots",
    "read_text",
    "read_wavelet",
    "write_grid",
    "write_shots",
    "write_wavelet",
]
