"""Independent tasks, such as shots: on threads or on Dask, with their finished work kept for a second try."""

from qdevito.parallel.cancel import check_cancelled
from qdevito.parallel.keys import Key
from qdevito.parallel.resources import Resources, Share
from qdevito.parallel.resume import Checkpoint
from qdevito.parallel.sizes import format_bytes
from qdevito.parallel.sums import Patch
from qdevito.parallel.tasks import map_tasks, sum_tasks

__all__ = [
    "Checkpoint",
    "Key",
    "Patch",
    "Resources",
    "Share",
    "check_cancelled",
    "format_bytes",
    "map_tasks",
    "sum_tasks",
]
