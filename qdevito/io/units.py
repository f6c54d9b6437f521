"""Requiring a unit of a file, with an error that names the file."""

from qdevito.errors import InputError, suggest
from qdevito.seismic.units import FAMILIES, UNITS, Unit
from qdevito.seismic.units import FOOT as FOOT
from qdevito.seismic.units import find_unit as find_unit


def require_unit(where: str, text: str) -> Unit:
    """The unit that `text` spells; `where` names its file or key in the error."""
    if (unit := find_unit(text)) is None:
        raise InputError(f"{where}: the unit {text!r} is not known. {suggest(text, UNITS)}")
    return unit


def factor_to(si: str, where: str, text: str) -> float:
    """The factor from the unit `text` to `si`, which it must measure. No unit at all is taken as `si`."""
    unit = find_unit(text or si)
    if unit is None or unit.si != si:
        raise InputError(f"{where} is in {text!r}: give it in one of {', '.join(FAMILIES[si])}.")
    return unit.factor
