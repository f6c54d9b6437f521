"""The [q_trend] table."""

from qdevito.inversion.trend.options import TrendArguments
from qdevito.jobs.schema.derived import with_keys_of
from qdevito.jobs.schema.table import Table


@with_keys_of(TrendArguments)
class TrendTable(Table):
    """Options of `qdevito q-trend`. It takes `mute` from `[migrate]`."""
