"""Carrying traces and frames between the host and a device, a few steps' worth at a time."""

from typing import Any

from qdevito.arrays import Array
from qdevito.backend.device import Host
from qdevito.runtime.active_region import STRIDE


class Staging:
    """A ring `on_device` that stands in for the host's ring `frames`, of which one is used every `interval` steps."""

    def __init__(self, device: Host, frames: Array, interval: int) -> None:
        self._device, self._frames, self._interval = device, frames, interval
        self.on_device: Any = frames if device.shared else device.zeros((STRIDE // interval + 1, *frames.shape[1:]))

    def send(self, first: int, stop: int) -> None:
        """Bring the frames of these steps to the device."""
        for number in self._numbers(first, stop):
            self.on_device[number % len(self.on_device)] = self._device.put(self._frames[number % len(self._frames)])

    def fetch(self, first: int, stop: int) -> None:
        """Bring the frames of these steps back."""
        for number in self._numbers(first, stop):
            self._frames[number % len(self._frames)] = self._device.get(self.on_device[number % len(self.on_device)])

    def _numbers(self, first: int, stop: int) -> range:
        return range(0) if self._device.shared else range(-(-first // self._interval), -(-stop // self._interval))
