import json

import numpy as np
import pyfftw
import pytest

from qdevito import fft
from qdevito.errors import InputError


def test_smooth_sizes_are_even_with_small_factors():
    assert [fft.smooth_size(n) for n in (1, 7, 25, 241, 441, 512)] == [2, 8, 28, 256, 448, 512]


@pytest.mark.parametrize("backend", fft.BACKENDS)
@pytest.mark.parametrize("real", [False, True])
def test_plans_match_numpy_and_keep_their_arrays(backend, real):
    values = np.random.default_rng(0).normal(size=(3, 6, 9))
    signal = fft.aligned_zeros(values.shape, np.float32 if real else np.complex64)
    spectrum = fft.aligned_zeros((3, 6, 5 if real else 9), np.complex64)
    signal[...] = values
    forward = fft.plan(signal, spectrum, (1, 2), backend=backend)
    backward = fft.plan(spectrum, signal, (1, 2), inverse=True, backend=backend)
    forward()
    np.testing.assert_allclose(spectrum, (np.fft.rfft2 if real else np.fft.fft2)(values), atol=1e-5)
    backward()
    np.testing.assert_allclose(signal, 54 * values, atol=1e-4)
    assert signal.ctypes.data % 64 == 0


@pytest.mark.parametrize("backend", fft.BACKENDS)
def test_rows_go_back_to_real_numbers_without_touching_their_spectrum(backend):
    spectrum, signal = fft.aligned_zeros((40, 101), np.complex64), fft.aligned_zeros((40, 200), np.float32)
    spectrum[...] = kept = np.fft.rfft(np.random.default_rng(0).normal(size=signal.shape)).astype(np.complex64)
    fft.plan(spectrum, signal, (1,), inverse=True, backend=backend)()
    assert signal.any()
    np.testing.assert_array_equal(spectrum, kept)


def test_damaged_wisdom_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("QDEVITO_CACHE", str(tmp_path))
    stored = tmp_path / "fftw-wisdom-1.json"
    stored.write_text("[1, ")
    pyfftw.forget_wisdom()  # A plan that an earlier run left in the user's cache would not be measured again.
    array = fft.aligned_zeros((7, 22), np.complex128)
    fft.plan(array, array.copy(), (1,))
    assert "fftw" in json.loads(stored.read_text())[0]


def test_unknown_backend_is_refused():
    array = fft.aligned_zeros((4,), np.complex64)
    with pytest.raises(InputError, match="fftw"):
        fft.plan(array, array, (0,), backend="mkl")
