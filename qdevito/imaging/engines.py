"""Choosing the `Engine` of a method."""

from typing import Any

from qdevito.imaging.engine import Engine, Imaging, Scope
from qdevito.imaging.one_way.migration import OneWay
from qdevito.imaging.one_way.options import OneWayOptions
from qdevito.imaging.rtm.engine import TwoWay
from qdevito.imaging.rtm.options import RtmOptions
from qdevito.parallel import Resources
from qdevito.seismic import Model


def open_engine(
    imaging: Imaging,
    model: Model,
    scope: Scope,
    resources: Resources | None,
    max_gain: float | None = None,
    gain_limit: str | None = "record",
) -> Engine:
    """The engine for `model` and the others in `scope`.

    `max_gain` and `gain_limit` are as for `migrate`, but the default suits an analysis: it treats all depths alike.
    """
    imaging.data.survey.require_inside(model.grid)
    shared: dict[str, Any] = {"mute": imaging.mute, "free_surface": imaging.free_surface, "numerics": imaging.numerics}
    shared |= {"max_gain": max_gain, "gain_limit": gain_limit, "receiver_weights": imaging.receiver_weights}
    if imaging.method == "one-way":
        return OneWay(imaging.data, model, OneWayOptions(resources=resources, **shared), scope)
    return TwoWay(imaging.data, model, RtmOptions(equation=imaging.equation, resources=resources, **shared), scope)
