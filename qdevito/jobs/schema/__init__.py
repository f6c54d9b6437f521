"""The tables and keys of a job file. Their docstrings become the manual's reference page."""

from qdevito.jobs.schema.earth import ModelTable
from qdevito.jobs.schema.invert import InvertTable
from qdevito.jobs.schema.methods import MigrateTable, NumericsTable, PhysicsTable, RunTable
from qdevito.jobs.schema.process import ProcessTable
from qdevito.jobs.schema.survey import SurveyTable
from qdevito.jobs.schema.table import Table
from qdevito.jobs.schema.trend import TrendTable


class Job(Table):
    """A whole job file."""

    model: ModelTable | None = None
    """The earth."""
    survey: SurveyTable
    """The acquisition, and any recorded traces."""
    physics: PhysicsTable = PhysicsTable()
    """The wave equation."""
    numerics: NumericsTable = NumericsTable()
    """How it is solved."""
    migrate: MigrateTable = MigrateTable()
    """Options of `qdevito migrate`."""
    invert: InvertTable = InvertTable()
    """Options of `qdevito invert`."""
    q_trend: TrendTable = TrendTable()
    """Options of `qdevito q-trend`."""
    process: ProcessTable = ProcessTable()
    """Steps of `qdevito process`."""
    run: RunTable = RunTable()
    """Cores, memory and clusters."""
