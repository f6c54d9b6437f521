"""The derived operators against a forward run."""

import numpy as np

import qdevito as qd
from speed_parts.measures import Row, timed
from speed_parts.ours import Ours


def derived(sizes, watch):
    for name, equation, case in (("SLS", "sls", sizes.whole), ("Fractional", "fractional", sizes.part)):
        yield from _rows(name, Ours(case, equation), watch)


def _rows(name, ours, watch):
    operators, data = ours.operators, qd.Data(ours.case.survey, [0.5 * ours.first])
    adjoint, born = operators.source_operator().H, operators.born("v")
    change = np.random.default_rng(0).standard_normal(born.shape[1], np.float32)
    measures = {
        ("adjoint", 1.3): lambda: adjoint @ data.ravel(),
        ("Born operator", 2.3): lambda: born @ change,
        ("gradient, wavefield stored", 3.5): lambda: operators.gradient(data),
    }
    for compiling in measures.values():
        compiling()
    forward, *seconds = watch.seconds(ours.shot, *measures.values())
    for (what, target), time in zip(measures, seconds, strict=True):
        detail = f"{time:.3g} s; {timed('forward', forward)}"
        yield Row(f"{name} {what}: time against a forward run", time / forward, ("≤", target), detail)
