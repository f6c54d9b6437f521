"""What each type of source exerts, and what each type of receiver measures, for the equation at hand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qdevito.errors import InputError
from qdevito.generator.passes.staggering import has_pressure, locate
from qdevito.seismic import Survey
from qdevito.symbolic import Equation
from qdevito.symbolic.branches import wave_speeds
from qdevito.symbolic.parameters import DENSITY, UNIFORM_DENSITY, Expr, Values
from qdevito.symbolic.system import Evolution, System
from qdevito.symbolic.terms import Source, Term


class Instrument(NamedTuple):
    """The `quantity`: "pressure", or "force", "velocity" or "acceleration" along the `axis` "x", "y" or "z"."""

    quantity: str
    axis: str | None = None


#: By a survey's `source_type` or `receiver_type`.
INSTRUMENTS = {"pressure": Instrument("pressure")} | {
    f"{quantity}_{axis}": Instrument(quantity, axis)
    for quantity in ("force", "velocity", "acceleration")
    for axis in "xyz"
}


def acts_on_motion(equation: Equation, survey: Survey) -> bool:
    """Whether a force or a geophone of the survey acts on the motion that the equation declares.

    Otherwise each stands for a derivative of pressure, as in acoustics.
    """
    return bool(equation.systems[2, False].motion) and _directed(survey) is not None


def instrumented(equation: Equation, survey: Survey) -> Equation:
    """The equation with the survey's forces and geophones on its motion, in place of its own source and record."""
    if not acts_on_motion(equation, survey):
        return equation
    ndim = survey.sources.shape[1]
    systems = {
        (count, varying): _with_instruments(system, survey, DENSITY if varying else UNIFORM_DENSITY)
        for (count, varying), system in equation.systems.items()
        if count == ndim
    }
    return replace(equation, systems={**equation.systems, **systems})


def require_instruments(equation: Equation, survey: Survey, cells: Values) -> None:
    """Refuse forces and geophones for an equation that is not acoustic in these `cells`, and declares no motion."""
    kind, system = _directed(survey), equation.systems[survey.sources.shape[1], False]
    if kind is None or system.motion:
        return
    locations = locate(system)
    if (
        not has_pressure(locations)
        or locations[system.record]
        or not np.allclose(*wave_speeds(system, cells, survey.wavelet.peak_frequency), 1e-6)
    ):
        raise InputError(
            f"{kind!r} is derived from pressure as in an isotropic fluid, which the equation {equation.name!r} does "
            'not describe. Declare its particle velocity or displacement, as in @equation(..., motion="vx vz"), or '
            'use "pressure", which drives and records the equation\'s own fields.'
        )


def _directed(survey: Survey) -> str | None:
    """The first of the survey's instruments that has a direction."""
    return next((kind for kind in (survey.source_type, survey.receiver_type) if INSTRUMENTS[kind].axis), None)


def _with_instruments(system: System, survey: Survey, density: Expr) -> System:
    def along(axis: str) -> Evolution:
        field = dict(system.motion).get(axis)
        if field is None:
            raise InputError(f"The equation declares no motion along {axis}: name three components, along x, y and z.")
        return next(evolution for evolution in system.evolutions if evolution.field == field)

    source, receiver = INSTRUMENTS[survey.source_type], INSTRUMENTS[survey.receiver_type]
    if source.axis:
        pushed, evolutions = along(source.axis), []
        for evolution in system.evolutions:
            terms = tuple(term for term in evolution.terms if not isinstance(term.operand, Source))
            force = (Term(1 / density, Source()),) if evolution is pushed else ()
            evolutions.append(replace(evolution, terms=terms + force))
        system = replace(system, evolutions=tuple(evolutions))
    if receiver.axis:
        moved = along(receiver.axis)
        # Newton's law is of first order in velocity, and of second order in displacement.
        order = moved.order if receiver.quantity == "acceleration" else moved.order - 1
        system = replace(system, record=moved.field, record_order=order)
    return system
