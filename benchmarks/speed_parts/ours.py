"""qdevito's side of each comparison, and the converged solutions."""

from functools import cache, cached_property
from unittest import mock

import numpy as np

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.runtime.scheme import Scheme
from qdevito.runtime.shot import Shot
from speed_parts.cases import SPACE_ORDER, STATION

ONE_CORE = qd.Resources(workers=1, threads=1)


class Ours:
    """The operators of a case, compiled by a first shot if `warm`."""

    name = "qdevito"

    def __init__(self, case, equation="sls", resources=ONE_CORE, warm=True, **numerics):
        self.case, self.equation = case, equation
        self.numerics = qd.Numerics(**{"space_order": SPACE_ORDER, "boundary_width": case.boundary_width} | numerics)
        self.operators = qd.generate(equation, case.model, case.survey, numerics=self.numerics, resources=resources)
        self.time_step = self.operators.settings["time_step"].value
        self.steps = self.operators.settings["time_steps"].value
        self.first = self.shot() if warm else None

    def shot(self):
        return self.operators.forward()[0].traces

    def whole_grid_shot(self):
        """The shot without the saving from stepping only where the waves are."""
        with mock.patch.object(Shot, "_active_region", None):
            return self.shot()

    def traces(self, result):
        return result

    @cached_property
    def inside(self):
        """The runtime's own view of the shot."""
        return Shot(Scheme(find_equation(self.equation), self.case.model, self.case.survey, numerics=self.numerics), 0)


@cache
def converged(case, equation="sls"):
    """The judged traces on a grid 1.5 times as fine, at order 16, with a thicker boundary and a tighter expansion."""
    fine = case.but(spacing=STATION / 12, receiver_spacing=STATION, boundary_width=40)
    if len(case.source) == 3:
        # In the short record nothing comes back from further away.
        low = tuple(max(edge, centre - 400) for edge, centre in zip(case.low, case.source, strict=True))
        high = tuple(min(edge, centre + 400) for edge, centre in zip(case.high, case.source, strict=True))
        fine = fine.but(low=low, high=high, boundary_width=16)
    return fine.judged_traces(Ours(fine, equation, space_order=16, expansion_tolerance=2e-4).first)


def trace_error(code, result, truth):
    """The RMS, over the judged traces, of each one's relative L2 error. Nothing is scaled or shifted."""
    traces = code.case.judged_traces(code.traces(result))
    return float(np.sqrt(np.mean(np.sum((traces - truth) ** 2, axis=1) / np.sum(truth**2, axis=1))))
