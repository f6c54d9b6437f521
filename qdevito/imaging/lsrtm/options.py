"""The options of least-squares reverse-time migration."""

from collections.abc import Callable
from dataclasses import dataclass

from qdevito.errors import require_count
from qdevito.imaging.options import TwoWayOptions
from qdevito.options import option
from qdevito.seismic import Image


@dataclass(frozen=True, eq=False, kw_only=True)
class LsrtmOptions(TwoWayOptions):
    """The options of `migrate(method="lsrtm")`."""

    # Left out of the resume key, so that a finished run can be taken further.
    iterations: int = option(20, changes_result=False)
    """The number of LSRTM iterations."""
    optimiser: str = option("cg", choices=("cg", "steepest-descent"))
    """The solver of `lsrtm`: conjugate gradients or steepest descent."""
    preconditioner: str = option("illumination", choices=("illumination", "none"))
    """Whether `lsrtm` divides its gradient by the sources' illumination."""
    subtract_background: bool = True
    """Whether `lsrtm` first subtracts the waves modelled in the migration model from the data. Set it to false if the
    data hold only scattered waves. Default: true, unless no wavelet is given."""
    callback: Callable[[Image], None] | None = option(None, in_job=False, changes_result=False)
    """For `lsrtm`: a function that receives the `Image` after each iteration."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("iterations", self.iterations)
