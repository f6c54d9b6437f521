"""A scheme for a model that keeps changing, as in an inversion."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from qdevito.arrays import Array
from qdevito.errors import InputError
from qdevito.runtime.medium import Medium
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.time_step import density_penalty
from qdevito.seismic import Model, Survey
from qdevito.symbolic import Equation
from qdevito.symbolic.parameters import DENSITY, INVERSE_Q, VELOCITY

# How far a cell may move from the model of a scheme, which leaves the time step within its margin of 5 % below the CFL
# limit: as a fraction of its value, and for 1/Q by this much.
_DRIFT, _INVERSE_Q_DRIFT = 0.01, 0.002
# The weights of the source hold the density around it, so a scheme cannot span a range of density.
_DENSITY_DRIFT = 0.02
# A scheme that follows a drift serves a range of each parameter that is wider than the model's, by this fraction.
_HEADROOM, _INVERSE_Q_HEADROOM = 0.05, 0.5


class Replanner:
    """Keeps one scheme for as long as it is stable and accurate in the model, and then makes another.

    The first is the scheme of `generate`. Later ones have room for the model to move further. `options` are those of
    `Scheme`.
    """

    def __init__(self, equation: Equation, survey: Survey, **options: Any) -> None:
        self._equation, self._survey, self._options = equation, survey, options
        self._scheme: Scheme | None = None

    def scheme_for(self, model: Model) -> tuple[Scheme, Medium]:
        """A scheme that serves `model`, and the model's medium."""
        medium = Medium.of(model, self._equation)
        plan = partial(Scheme, self._equation, model, self._survey, **self._options)
        if self._scheme is None:
            self._scheme = plan()
        elif not _serves(self._scheme, model, medium):
            try:
                self._scheme = plan(span=_span(self._scheme, medium))
            except InputError:
                # A given time step, or the equation itself, may be stable in the model and not in the headroom.
                self._scheme = plan()
        return self._scheme, medium


def _serves(scheme: Scheme, model: Model, medium: Medium) -> bool:
    span = scheme.span or {}
    for name, values in medium.parameters.items():
        if name in span:
            if values.min() < span[name][0] or values.max() > span[name][1]:
                return False
        elif not _near(name, values, scheme.medium.parameters[name]):
            return False
    if VELOCITY.name in span and DENSITY.name in medium.varying:
        # Contrasts in density shorten the stable step by more where the rock around them has become faster.
        planned = span[VELOCITY.name][1] * _density_penalty(scheme, scheme.model)
        return bool(model.velocity.max() * _density_penalty(scheme, model) <= (1 + _DRIFT) * planned)
    return True


def _near(name: str, values: Array, planned: Array) -> bool:
    if name == INVERSE_Q.name:
        allowed: Array | float = _INVERSE_Q_DRIFT
    elif name in (VELOCITY.name, DENSITY.name):
        allowed = planned * (_DRIFT if name == VELOCITY.name else _DENSITY_DRIFT)
    else:
        # A parameter of the user's may pass through zero.
        allowed = _DRIFT * max(float(np.abs(planned).max()), _DRIFT)
    return bool(np.all(np.abs(values - planned) <= allowed))


def _span(scheme: Scheme, medium: Medium) -> dict[str, tuple[float, float]]:
    """A range with headroom for each parameter that has ever moved, bar density."""
    planned: Mapping[str, Array] = scheme.medium.parameters
    span = {}
    for name, values in medium.parameters.items():
        moved = name in (scheme.span or {}) or bool(np.any(values != planned[name]))
        if not moved or name == DENSITY.name:
            continue
        low, high = float(values.min()), float(values.max())
        if name == INVERSE_Q.name:
            span[name] = (0.0, (1 + _INVERSE_Q_HEADROOM) * high + _INVERSE_Q_DRIFT)
        else:
            span[name] = (low - _HEADROOM * abs(low), high + _HEADROOM * abs(high))
    return span


def _density_penalty(scheme: Scheme, model: Model) -> float:
    order = scheme.numerics.stencil_order
    if model.density is None or order is None:
        return 1.0
    return density_penalty(model.velocity, model.density, model.grid.spacing, order)
