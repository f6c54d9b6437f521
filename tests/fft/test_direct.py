import ctypes

import numpy as np
import pytest

from qdevito import fft


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("sizes", [(40,), (8, 24)])
def test_direct_plans_match_numpy_on_other_arrays_and_keep_their_input(sizes, dtype):
    plans = fft.direct_plans(sizes, dtype, "fftw")
    if plans is None:
        pytest.skip("FFTW is linked statically into this pyFFTW")
    execute = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(plans.execute)
    source, spectrum, back = fft.aligned_zeros((3, *sizes), dtype)
    source[...] = values = (np.random.default_rng(0).normal(size=(*sizes, 2)) @ [1, 1j]).astype(dtype)
    execute(plans.forward, source.ctypes.data, spectrum.ctypes.data)
    execute(plans.inverse, spectrum.ctypes.data, back.ctypes.data)
    np.testing.assert_array_equal(source, values)
    np.testing.assert_allclose(spectrum, np.fft.fftn(values), atol=1e-4)
    np.testing.assert_allclose(back / values.size, values, atol=1e-5)
