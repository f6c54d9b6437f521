"""The misfits of velocity analysis, one to a file. Each is least when the image is best focused."""

from qdevito.inversion.image.misfits.base import VelocityMisfit
from qdevito.inversion.image.misfits.dso import DifferentialSemblance
from qdevito.inversion.image.misfits.moveout import Moveout
from qdevito.inversion.image.misfits.partial_stack import PartialStackPower
from qdevito.inversion.image.misfits.stack import StackPower

#: The choices of `velocity_objective`.
VELOCITY_OBJECTIVES: dict[str, type[VelocityMisfit]] = {
    "moveout": Moveout,
    "dso": DifferentialSemblance,
    "stack": StackPower,
    "partial-stack": PartialStackPower,
}
