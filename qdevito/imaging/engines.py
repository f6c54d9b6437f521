"""Choosing the `Engine` of a method."""

from qdevito.imaging.engine import Engine, Imaging, Scope
from qdevito.imaging.one_way.migration import OneWay
from qdevito.imaging.rtm.engine import TwoWay
from qdevito.parallel import Resources
from qdevito.seismic import Model


def open_engine(imaging: Imaging, model: Model, scope: Scope, resources: Resources | None) -> Engine:
    """The engine for `model` and the others in `scope`."""
    imaging.data.survey.require_inside(model.grid)
    if imaging.method == "one-way":
        return OneWay(imaging, model, scope, resources)
    return TwoWay(imaging, model, scope, resources)
