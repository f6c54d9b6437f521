"""What each type of source exerts, and what each type of receiver measures."""

from typing import NamedTuple


class Instrument(NamedTuple):
    """The `quantity`: "pressure", or "force", "velocity" or "acceleration" along the `axis` "x", "y" or "z"."""

    quantity: str
    axis: str | None = None


#: By a survey's `source_type` or `receiver_type`.
INSTRUMENTS = {"pressure": Instrument("pressure")} | {
    f"{quantity}_{axis}": Instrument(quantity, axis)
    for quantity in ("force", "velocity", "acceleration")
    for axis in "xyz"
}
