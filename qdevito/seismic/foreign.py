"""Knowing Devito's objects without importing Devito."""

from qdevito.errors import InputError

_EXAMPLES = {"GenericModel": "SeismicModel", "AcquisitionGeometry": "AcquisitionGeometry"}


def devito_kind(item: object) -> str | None:
    """What of Devito's `item` is: "SeismicModel", "AcquisitionGeometry", "expression", or None if nothing."""
    for kind in type(item).__mro__:
        if kind.__name__ in _EXAMPLES and "seismic" in kind.__module__:
            return _EXAMPLES[kind.__name__]
        if kind.__module__.startswith("devito.") and hasattr(item, "free_symbols"):
            return "expression"
    return None


def refuse_devito(**arguments: object) -> None:
    """Refuse a model or a geometry of Devito's examples, whose units are not ours, and name the conversion."""
    for key, item in arguments.items():
        if (kind := devito_kind(item)) in _EXAMPLES.values():
            raise InputError(f"{key} is Devito's {kind}, in km/s and ms: convert it with qd.from_devito({key}).")
