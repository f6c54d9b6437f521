"""A stand-in for CuPy whose arrays are in the host's memory, but as strictly apart from NumPy's as a GPU's are."""

from types import SimpleNamespace

import numpy as np


class DeviceArray:
    def __init__(self, values):
        self._values = values

    shape = property(lambda self: self._values.shape)
    dtype = property(lambda self: self._values.dtype)
    flags = property(lambda self: self._values.flags)
    strides = property(lambda self: self._values.strides)
    data = property(lambda self: SimpleNamespace(ptr=self._values.ctypes.data))

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        return DeviceArray(self._values[index])

    def __setitem__(self, index, value):
        self._values[index] = value if np.isscalar(value) else value._values

    def view(self, dtype):
        return DeviceArray(self._values.view(dtype))

    def reshape(self, *shape):
        return DeviceArray(self._values.reshape(*shape))

    def fill(self, value):
        self._values.fill(value)

    def max(self):
        return self._values.max()

    def min(self):
        return self._values.min()


class FakeCupy:
    """`transfers` lists the number of values in each copy across the bus."""

    def __init__(self):
        self.transfers = []
        self.cuda = SimpleNamespace(
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
            runtime=SimpleNamespace(getDevice=lambda: 0),
        )
        self.fft = SimpleNamespace(**{name: self._transform(name) for name in ("rfftn", "irfftn", "fftn", "ifftn")})

    def zeros(self, shape, dtype=float):
        return DeviceArray(np.zeros(shape, dtype))

    def asarray(self, values):
        self.transfers.append(values.size)
        return DeviceArray(values.copy())

    def asnumpy(self, array):
        self.transfers.append(array._values.size)
        return array._values.copy()

    @staticmethod
    def _transform(name):
        return lambda a, s=None, axes=None, norm=None: DeviceArray(getattr(np.fft, name)(a._values, s, axes, norm))
