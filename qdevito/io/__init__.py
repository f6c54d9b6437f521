"""Reading and writing files."""

from qdevito.io.files import atomic_output, check_writable
from qdevito.io.logs import WellLog, read_log
from qdevito.io.points import read_points
from qdevito.io.text import read_text

__all__ = ["WellLog", "atomic_output", "check_writable", "read_log", "read_points", "read_text"]
