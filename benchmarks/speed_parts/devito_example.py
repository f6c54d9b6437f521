"""The viscoacoustic example that ships with Devito. Its units are m, ms, km/s and kHz."""

import numpy as np
from devito import configuration
from examples.seismic import AcquisitionGeometry, SeismicModel
from examples.seismic.viscoacoustic import ViscoacousticWaveSolver

from speed_parts import leapfrog
from speed_parts.cases import SPACE_ORDER

configuration["log-level"] = "ERROR"
configuration["language"] = "C"


class DevitoExample:
    """The faster of its SLS forms of these `time_orders`, with the fastest of a few loop blockings, compiled."""

    def __init__(self, case, time_orders=(1, 2)):
        self.case, model = case, case.model
        earth = SeismicModel(
            case.low,
            model.grid.spacing,
            model.grid.shape,
            SPACE_ORDER,
            leapfrog.relaxed_velocity(model) / 1000,
            case.boundary_width,
            qp=np.array(model.q),
            b=1000 / model.density if case.variable_density else 1.0,
        )
        earth.dt_scale = case.step_fraction
        # The example uses f0 as an angular frequency, so this is what puts its Q at our reference frequency.
        omega = 2 * np.pi * case.frequency / 1000
        geometry = AcquisitionGeometry(
            earth, case.receivers, np.array(case.source), 0, 1000 * case.duration, f0=omega, src_type="Ricker"
        )
        self.time_step, self.steps, self.source = float(geometry.dt) / 1000, geometry.nt, geometry.src
        solvers = [ViscoacousticWaveSolver(earth, geometry, SPACE_ORDER, "sls", order) for order in time_orders]
        trials = [(solver, blocks) for solver in solvers for blocks in _blockings(solver)]
        self.solver, self.blocks = min(trials, key=lambda trial: self._probe(*trial))
        first_order = self.solver.time_order == 1
        samples = leapfrog.source(case, self.time_step, self.steps, first_order=first_order)
        self.source.data[:, 0] = samples * (1000 if first_order else 1)
        self.name = f"Devito's {'first' if first_order else 'second'}-order form"

    def _probe(self, solver, blocks):
        """The time of a few steps, by Devito's own timers."""
        steps = min(self.steps - 2, max(3, int(4e7 / np.prod(solver.model.grid.shape))))
        summary = solver.forward(src=self.source, time_m=1, time_M=steps, **blocks)[-1]
        # Section 0 computes coefficients once, before the time loop.
        return sum(entry.time for key, entry in summary.items() if key.name != "section0")

    def shot(self):
        return np.array(self.solver.forward(src=self.source, **self.blocks)[0].data).T

    def traces(self, result):
        return leapfrog.record(self.case, result, self.time_step)


def _blockings(solver):
    names = [p.name for p in solver.op_fwd(None).parameters if p.name.endswith("_size") and "blk" in p.name]
    return [dict.fromkeys(names, size) for size in (8, 16, 32)] if names else [{}]
