"""Choosing the `Engine` of a method."""

from typing import Any

from qdevito.imaging.engine import Engine, Imaging, Scope
from qdevito.imaging.one_way.migration import OneWay
from qdevito.imaging.one_way.options import OneWayOptions
from qdevito.imaging.rtm.engine import TwoWay
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.parallel import Resources
from qdevito.seismic import Model


def open_engine(imaging: Imaging, model: Model, scope: Scope, resources: Resources | None) -> Engine:
    """The engine for `model` and the others in `scope`."""
    imaging.data.survey.require_inside(model.grid)
    shared: dict[str, Any] = {"mute": imaging.mute, "free_surface": imaging.free_surface, "numerics": imaging.numerics}
    if imaging.method == "one-way":
        return OneWay(imaging.data, model, OneWayOptions(resources=resources, **shared), scope)
    return TwoWay(imaging.data, model, RtmOptions(equation=imaging.equation, resources=resources, **shared), scope)
