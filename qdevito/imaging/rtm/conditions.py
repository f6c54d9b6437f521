"""The imaging conditions of reverse-time migration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qdevito.arrays import Array

# The source's energy is stabilised by this fraction of its mean over the shot's window.
_WATER_LEVEL = 1e-3


class Sums(NamedTuple):
    """Integrals over time in a shot's window: its wavefields' `product`, and the source's `energy` if wanted."""

    product: Array
    energy: Array | None


class Condition(NamedTuple):
    """Which wavefields a shot correlates, and how their sums become its image."""

    #: Whether the receivers' wavefield is multiplied by the compensated source wavefield, or by the attenuated one.
    compensated_source: bool
    #: Whether `image` needs the energy: the product of that source wavefield's amplitude with the attenuated one's.
    needs_energy: bool
    image: Callable[[Sums], Array]

    @property
    def needs_attenuated_source(self) -> bool:
        """Whether the source's wavefield has to be modelled with loss."""
        return self.needs_energy or not self.compensated_source


def _product(sums: Sums) -> Array:
    return sums.product


def _normalised(sums: Sums) -> Array:
    assert sums.energy is not None
    return np.asarray(sums.product / (sums.energy + _WATER_LEVEL * sums.energy.mean(dtype=np.float64)))


CONDITIONS = {
    "cross-correlation": Condition(compensated_source=True, needs_energy=False, image=_product),
    "source-normalised": Condition(compensated_source=False, needs_energy=True, image=_normalised),
    "weighted": Condition(compensated_source=True, needs_energy=True, image=_normalised),
}
