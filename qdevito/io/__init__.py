"""Reading and writing files."""

from qdevito.io.conversion import convert
from qdevito.io.datasets import PUBLIC_MODELS, public_model
from qdevito.io.edits import read_kills, read_mute
from qdevito.io.files import atomic_output as atomic_output
from qdevito.io.files import check_writable as check_writable
from qdevito.io.grid_reader import read_grid
from qdevito.io.grid_writer import GRID_SUFFIXES as GRID_SUFFIXES
from qdevito.io.grid_writer import check_grid_output as check_grid_output
from qdevito.io.grid_writer import write_grid
from qdevito.io.grids.stored import GridFile, GridValues
from qdevito.io.logs import WellLog, read_log
from qdevito.io.models import read_model
from qdevito.io.points import read_points
from qdevito.io.segy.headers import Headers
from qdevito.io.shot_reader import read_shots
from qdevito.io.shot_writer import SHOT_SUFFIXES as SHOT_SUFFIXES
from qdevito.io.shot_writer import check_shots_output as check_shots_output
from qdevito.io.shot_writer import write_shots
from qdevito.io.summary import describe, preview
from qdevito.io.text import read_text as read_text
from qdevito.io.wavelets import read_wavelet, write_wavelet

# The public names. Those imported with `as` are for qdevito's own commands.
__all__ = [
    "PUBLIC_MODELS",
    "GridFile",
    "GridValues",
    "Headers",
    "WellLog",
    "convert",
    "describe",
    "preview",
    "public_model",
    "read_grid",
    "read_kills",
    "read_log",
    "read_model",
    "read_mute",
    "read_points",
    "read_shots",
    "read_wavelet",
    "write_grid",
    "write_shots",
    "write_wavelet",
]
