"""Deepwave's `viscoacoustic`, which is an optional install."""

import deepwave
import numpy as np
import torch

from speed_parts import leapfrog
from speed_parts.cases import SPACE_ORDER

# Its default Courant number is 0.6; the CFL limit at order 8 is 0.777.
_COURANT = 0.77

torch.set_num_threads(1)
torch.set_flush_denormal(True)


class Deepwave:
    """The compiled propagator, just under its stable time step."""

    name = "Deepwave"

    def __init__(self, case):
        self.case, model = case, case.model
        density = model.density if case.variable_density else np.full(model.grid.shape, 1000)
        velocity = leapfrog.relaxed_velocity(model)
        self.velocity, self.density, self.q = (_tensor(values) for values in (velocity, density, model.q))
        self.options = {
            "source_locations_pressure_rate": torch.tensor(case.cells([[case.source]])),
            "receiver_locations_p": torch.tensor(case.cells([case.receivers])),
            "accuracy": SPACE_ORDER,
            "pml_width": case.boundary_width,
            "pml_freq": case.frequency,
            "q_freq": case.frequency,
            "courant_number": _COURANT,
            "check_output_finite": False,
        }
        trial = (self.velocity, self.density, self.q, case.spacing, 1e-4)
        plan = deepwave.plan(
            "viscoacoustic", *trial, source_amplitudes_pressure_rate=torch.ones(1, 1, 2), **self.options
        )
        self.options["max_vel"] = fastest = plan.info.max_vel
        self.time_step = case.step_fraction * 0.999 * _COURANT * case.spacing / (fastest * model.grid.ndim**0.5)
        #: The steps between the samples of a gradient that just resolves the product of two wavefields.
        self.band_interval = int(0.5 / (case.survey.wavelet.band(0.01)[1] * self.time_step))
        self.steps = -(-int(case.duration / self.time_step + 1) // self.band_interval) * self.band_interval
        rate = leapfrog.source(case, self.time_step, self.steps, first_order=True)
        self.options["source_amplitudes_pressure_rate"] = _tensor(
            [[rate * velocity[tuple(case.cells(case.source))] ** 2]]
        )

    def _run(self, velocity, **options):
        medium = (velocity, self.density, self.q)
        output = deepwave.viscoacoustic(*medium, self.case.spacing, self.time_step, **self.options, **options)
        assert output.info.step_ratio == 1
        return output.receiver_amplitudes_p[0]

    def shot(self):
        return self._run(self.velocity).numpy()

    def gradient(self, interval=1):
        """The gradient by velocity of the misfit to silence, summed at every `interval`-th step."""
        velocity = self.velocity.clone().requires_grad_()
        (0.5 * self._run(velocity, model_gradient_sampling_interval=interval).square().sum()).backward()
        return velocity.grad.numpy()

    def traces(self, result):
        return leapfrog.record(self.case, result, self.time_step)


def _tensor(values):
    return torch.from_numpy(np.array(values, np.float32))
