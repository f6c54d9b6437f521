"""Migration by any method."""

import inspect
from importlib import import_module
from typing import Any, Protocol

from qdevito.errors import InputError, require_choice, suggest
from qdevito.runtime.cost import Estimate
from qdevito.seismic import Data, Image, Model
from qdevito.seismic.image import Setting

_METHODS = {
    "rtm": ("rtm", "ReverseTime"),
    "lsrtm": ("lsrtm", "LeastSquares"),
    "one-way": ("one_way", "OneWayMigration"),
}


class Migration(Protocol):
    """A migration whose input has been checked and whose settings are chosen."""

    @property
    def settings(self) -> dict[str, Setting]:
        """The choices, each with its reason."""

    def estimate(self) -> Estimate:
        """What `run` would take."""

    def run(self) -> Image:
        """Migrate."""


def plan_migration(data: Data, model: Model, *, method: str = "rtm", **options: Any) -> Migration:
    """Check the arguments of `migrate` and choose its settings, without running it."""
    require_choice("method", method, _METHODS)
    module, name = _METHODS[method]
    planner = getattr(import_module(f"qdevito.imaging.{module}"), name)
    known = list(inspect.signature(planner).parameters)[2:]
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() - known:
        raise InputError(f"{key} is no option of method = {method!r}. {suggest(key, known)}")
    migration: Migration = planner(data, model, **given)
    return migration


def migrate(data: Data, model: Model, *, method: str = "rtm", **options: Any) -> Image:
    """Image `data` in depth."""
    return plan_migration(data, model, method=method, **options).run()
