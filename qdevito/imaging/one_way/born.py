"""One-way Born modelling, with its exact adjoint."""

from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from qdevito.arrays import Array
from qdevito.imaging.engine import Scope
from qdevito.imaging.one_way.tasks import Tasks, choose_scheme
from qdevito.oneway.born import model_shot
from qdevito.oneway.migration import Migration, task_bytes
from qdevito.oneway.scheme import Part, Scheme, least_period
from qdevito.parallel import Resources, Share, map_tasks
from qdevito.runtime.numerics import Numerics
from qdevito.seismic import Data, Model, Survey
from qdevito.seismic.foreign import refuse_devito

# Frequencies are modelled down to this level of the wavelet's peak.
_MODELLED_LEVEL = 0.001


def one_way_born(
    model: Model,
    survey: Survey,
    *,
    free_surface: bool = False,
    numerics: Numerics | None = None,
    resources: Resources | None = None,
) -> LinearOperator:
    """One-way modelling of primaries through lossy rock, with its exact adjoint.

    It maps the reflection coefficient at every grid point, flattened, to `Data.ravel()`.
    """
    refuse_devito(model=model, survey=survey)
    scheme = choose_scheme(
        model, survey, Scope(), free_surface, numerics, _MODELLED_LEVEL, 2 * least_period(model, survey)
    )
    parts, shape = scheme.parts(by_shot=True), model.grid.shape

    def forward(reflectivity: Array) -> Array:
        task = partial(_model_task, scheme, parts, reflectivity.reshape(shape))
        size = max(task_bytes(scheme, part, 0, True) for part in parts)
        gathers = map_tasks(task, len(parts), resources, label="modelling", bytes_per_task=size)
        return np.concatenate([gather.ravel() for gather in gathers])

    def adjoint(vector: Array) -> Array:
        tasks = Tasks(scheme, parts, Data.from_vector(survey, vector), None, model, 0, "adjoint")
        return tasks.total(Migration.image, (1, *shape), "migration", resources).ravel()

    samples = sum(map(len, survey.receivers)) * survey.samples
    return LinearOperator((samples, int(np.prod(shape))), forward, adjoint, dtype=scheme.dtype)


def _model_task(scheme: Scheme, parts: list[Part], reflectivity: Array, index: int, share: Share) -> Array:
    return model_shot(scheme, parts[index], reflectivity, share.threads)
