"""Least-squares reverse-time migration (Dutta et al. 2013), for any equation."""

from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from qdevito.arrays import Array
from qdevito.equations import find_equation
from qdevito.errors import InputError, warn
from qdevito.imaging.engine import require_signal
from qdevito.imaging.lsrtm.options import LsrtmOptions
from qdevito.imaging.lsrtm.solvers import Descent, descend, start
from qdevito.options import resolved
from qdevito.parallel import Checkpoint, Key, Resources, format_bytes, version_1
from qdevito.processing.receiver_areas import receiver_areas
from qdevito.runtime import Operators, derived
from qdevito.runtime.cost import Estimate, estimate, largest_shot
from qdevito.runtime.operators import modelling_key
from qdevito.runtime.resume_keys import scheme_key
from qdevito.runtime.scheme import Scheme
from qdevito.seismic import Data, Image, Model
from qdevito.seismic.image import Setting
from qdevito.symbolic.parameters import VELOCITY

# The preconditioner levels the illumination down to this fraction of its peak.
_FLOOR = 1e-3
# At the height of an iteration, this many vectors of data, and of the image in double precision, are held at iteration.
_DATA_VECTORS, _IMAGE_VECTORS = 5, 10
# Modelled waves within this factor of the recorded ones are taken to be in their unit.
_SAME_UNIT = 2


class LeastSquares:
    """A planned least-squares migration.

    The image is the relative change in modulus, 2 δv/v, whose Born data fit the data best.
    """

    def __init__(self, data: Data, model: Model, options: LsrtmOptions) -> None:
        self.data, self.model, self.options = data, model, options
        equation = find_equation(options.equation, lossy=model.lossy)
        self.scheme = Scheme(equation, model, data.survey, free_surface=options.free_surface, numerics=options.numerics)
        self.steps = derived.derivative(self.scheme, self.scheme.medium, VELOCITY.name)
        self.resources = self._beside_vectors(options.resources or Resources())
        background = "modelled, and taken from the data" if options.subtract_background else "the data hold none of it"
        self.settings = self.scheme.settings | {
            "iterations": Setting(options.iterations, "each one Born run and one adjoint"),
            "optimiser": Setting(options.optimiser, "with the exact step"),
            "preconditioner": Setting(options.preconditioner, "of the gradient"),
            "subtract_background": Setting(options.subtract_background, background),
        }

    def estimate(self) -> Estimate:
        """What `run` would take."""
        shot, pair = largest_shot(self.scheme), (self.steps.background, self.steps.adjoint)
        share = self.resources.share(len(self.data), shot.least_bytes(*pair))
        iteration = estimate(
            self.scheme, self.resources, (self.steps.born, *pair), shot.stored_bytes(*pair, share.memory)
        )
        # Modelling the background and its illumination costs about one iteration more.
        return iteration._replace(
            memory=iteration.memory + self._vector_bytes, seconds=iteration.seconds * (self.options.iterations + 1)
        )

    def gain_map(self) -> None:
        """Least squares amplifies no wave."""

    def first_keys(self) -> list[Key]:
        """The resume keys of the solver's state, and of the background that is modelled before it."""
        return [self._key(), modelling_key(self.scheme, self.scheme.medium)]

    def run(self) -> Image:
        """Iterate, from the last finished iteration if `resources.resume` holds one."""
        operators = Operators(self.scheme, self.resources)
        checkpoint = Checkpoint(self.resources, self._key())
        saved = checkpoint.load()
        if saved and len(saved["objective"]) <= self.options.iterations + 1:
            state = Descent(**saved)
        else:
            state = start(self._scattered(operators), self._weights(operators))
            checkpoint.save(state._asdict())
        operator = self._operator(operators)
        self._report(state)
        while len(state.objective) <= self.options.iterations:
            following = descend(operator, state, conjugate=self.options.optimiser == "cg")
            if following is None:
                require_signal(state.solution)
                warn(f"The fit stopped improving after {len(state.objective) - 1} iterations, so it ends there.")
                break
            state = following
            checkpoint.save(state._asdict())
            self._report(state)
            if self.options.callback:
                self.options.callback(self._image(state))
        return self._image(state)

    @property
    def _vector_bytes(self) -> int:
        survey, size = self.data.survey, np.dtype(self.scheme.numerics.precision).itemsize
        samples = sum(map(len, survey.receivers)) * survey.samples
        return _DATA_VECTORS * samples * size + _IMAGE_VECTORS * self.model.velocity.size * 8

    def _beside_vectors(self, resources: Resources) -> Resources:
        """What is left for the shots, once this process holds the solver's vectors."""
        shot = largest_shot(self.scheme)
        least = max(shot.least_bytes(self.steps.background, self.steps.adjoint), shot.working_bytes(self.steps.born))
        if resources.remote:
            resources.share(len(self.data), least)
            return resources
        if least + self._vector_bytes > resources.budget:
            raise InputError(
                f"Least-squares migration needs {format_bytes(least + self._vector_bytes)}, of which "
                f"{format_bytes(least)} for one shot, but the memory budget is {format_bytes(resources.budget)}: "
                "raise memory, or use fewer shots, a longer sample_interval or a shorter record."
            )
        return resources.replace(memory=resources.budget - self._vector_bytes)

    def _key(self) -> Key:
        old_names = partial(version_1.lsrtm, self.scheme, self.data, self.options)
        return scheme_key("lsrtm state", self.scheme, {"traces": self.data.traces}, resolved(self.options), old_names)

    def _weighted(self, vector: Array) -> Array:
        """`vector` of data, muted and weighed by receiver, in place."""
        for shot, gather in enumerate(Data.from_vector(self.data.survey, vector)):
            if self.options.mute:
                gather.traces[...] *= self.options.mute.weights(gather.offsets, gather.times)
            if self.options.receiver_weights == "local":
                gather.traces[...] *= self._receiver_weights[shot][:, None]
        return vector

    @cached_property
    def _receiver_weights(self) -> list[Array]:
        """For each shot, the factors that make the misfit an integral over the spread. An even spread has all 1."""
        areas = [receiver_areas(gather, self.model, self.data.survey.wavelet.peak_frequency) for gather in self.data]
        every = require_signal(np.concatenate(areas))
        usual = np.median(every[every > 0])
        return [np.sqrt(each / usual).astype(self.scheme.numerics.precision) for each in areas]

    def _scattered(self, operators: Operators) -> Array:
        """What the image has to explain."""
        recorded = self.data.ravel().astype(self.scheme.numerics.precision)
        if not self.options.subtract_background:
            return require_signal(self._weighted(recorded))
        background = _in_unit_of(require_signal(recorded), operators.forward().ravel())
        recorded = require_signal(self._weighted(recorded))
        scattered = recorded - self._weighted(background)
        if not scattered.any():
            raise InputError("The data equal those of the migration model, so there is nothing to image: smooth it.")
        if np.linalg.norm(scattered.astype(np.float64)) > np.linalg.norm(recorded.astype(np.float64)):
            warn(
                "Subtracting the waves of the migration model made the data stronger, so they do not hold those waves "
                "at that scale. Set subtract_background = false, mute the direct wave, or scale the wavelet."
            )
        return np.asarray(scattered)

    def _weights(self, operators: Operators) -> Array:
        if self.options.preconditioner == "none":
            return np.ones(self.model.velocity.size)
        # A cell radiates as the change in its compliance, so the modulus that multiplies its update is taken out.
        impedance = self.model.velocity * (1 if self.model.density is None else self.model.density)
        energy = operators.illumination() / impedance.astype(np.float64) ** 2
        # An edge cell scatters for the whole boundary behind it, and would lift the floor above all the rest.
        inside = energy[tuple(slice(1, -1) if cells > 2 else slice(None) for cells in energy.shape)]
        return np.asarray(1 / (energy / require_signal(inside).max() + _FLOOR)).ravel()

    def _operator(self, operators: Operators) -> LinearOperator:
        born = operators.born()
        scale = (self.model.velocity / 2).astype(born.dtype).ravel()
        return LinearOperator(
            born.shape,
            lambda image: self._weighted(born.matvec(scale * image)),
            lambda residual: scale * born.rmatvec(self._weighted(residual.copy())),
            dtype=born.dtype,
        )

    def _report(self, state: Descent) -> None:
        if self.resources.progress:
            self.resources.progress("iterations", len(state.objective) - 1, self.options.iterations)

    def _image(self, state: Descent) -> Image:
        values = state.solution.reshape(self.model.grid.shape).astype(self.scheme.numerics.precision)
        return Image(require_signal(values), self.model.grid, self.settings, tuple(state.objective.tolist()))


def _in_unit_of(recorded: Array, modelled: Array) -> Array:
    """`modelled`, scaled in place to fit `recorded` if the wavelet is plainly not in the unit of the data."""
    # Samples that were muted or are dead say nothing of the unit.
    modelled_there = np.where(recorded != 0, modelled, 0)
    product, energy = (np.einsum("i,i", each, modelled_there, dtype=np.float64) for each in (recorded, modelled_there))
    if energy and not 1 / _SAME_UNIT <= product / energy <= _SAME_UNIT:
        warn(
            f"The data hold the waves of the migration model at {product / energy:.3g} times their modelled strength, "
            "so they are subtracted at that scale. For an image in true units, scale the wavelet by it. If the data "
            "hold no such waves, set subtract_background = false."
        )
        modelled *= product / energy
    return modelled
