"""Wave-equation migration Q and velocity analysis."""

from typing import Any

from qdevito.inversion.options import InvertArguments
from qdevito.inversion.plan import plan_inversion
from qdevito.inversion.result import Inversion
from qdevito.options import takes
from qdevito.seismic import Data, Model
from qdevito.seismic.foreign import refuse_devito


@takes(InvertArguments)
def invert(data: Data, model: Model, **options: Any) -> Inversion:
    """Estimate Q from the spectra of the migrated image, velocity from its focus, or both (Shen 2016).

    With `resources.resume`, every iteration is saved, and a repeated call goes on from the last.

    Args:
        data: The shots.
        model: Where to start; with no Q, from lossless.
    """
    refuse_devito(model=model)
    return plan_inversion(data, model, **options).run()
