"""What can be proved of the GPU targets without a GPU."""

import sys

import numpy as np
import pytest
from fake_cupy import FakeCupy
from oracles import misfit

import qdevito as qd
from qdevito.backend import device, targets

ONE_CORE = qd.Resources(workers=1, threads=1)
SHAPE = (48, 40)


def setting(duration=0.45):
    velocity = np.broadcast_to(np.where(np.arange(SHAPE[1]) < 24, 2000.0, 2400.0), SHAPE)
    model = qd.Model(velocity, 10, q=np.random.default_rng(0).uniform(30, 60, SHAPE))
    survey = qd.Survey([[233, 27]], [[x, 23] for x in range(5, 470, 10)], qd.ricker(20), duration, 0.004)
    return model, survey


@pytest.fixture
def cupy(monkeypatch, gcc):
    """The GPU path, with its code compiled for the host and its arrays from a stand-in for CuPy."""
    fake = FakeCupy()
    monkeypatch.setitem(sys.modules, "cupy.fft", fake.fft)
    monkeypatch.setattr(device, "_working_cupy", lambda target: fake)
    monkeypatch.setattr(targets, "OFFLOAD_FLAGS", targets.NO_OFFLOAD_FLAGS)
    return fake


@pytest.mark.parametrize("target", ["openacc", pytest.param("openmp-offload", marks=pytest.mark.slow)])
def test_a_compensated_shot_matches_the_cpu(cupy, target):
    model, survey = setting()
    data = qd.generate("fractional", model, survey, resources=ONE_CORE).forward()
    cpu, gpu = (qd.migrate(data, model, numerics=qd.Numerics(target=t), resources=ONE_CORE) for t in ("cpu", target))
    assert cupy.transfers
    assert misfit(gpu.values, cpu.values) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("target", ["openacc", "openmp-offload"])
def test_checkpointed_adjoint_with_a_free_surface_passes_the_dot_test(cupy, target):
    numerics, resources = qd.Numerics(target=target), ONE_CORE.replace(memory="8 MB")
    born = qd.generate("fractional", *setting(), free_surface=True, numerics=numerics, resources=resources).born("v")
    x = np.random.default_rng(1).normal(size=born.shape[1])
    y = born @ x
    assert x @ (born.H @ y) == pytest.approx(y @ y, rel=1e-5)


def test_no_grid_crosses_the_bus_in_a_step(cupy):
    def grids(duration):
        cupy.transfers.clear()
        qd.generate(
            "fractional", *setting(duration), numerics=qd.Numerics(target="openacc"), resources=ONE_CORE
        ).forward()
        return sum(size >= np.prod(SHAPE) for size in cupy.transfers)

    assert grids(0.2) == grids(0.4) > 0


def test_gpu_code_runs_on_the_host_only_when_asked_to(monkeypatch, gcc):
    monkeypatch.setitem(sys.modules, "cupy", None)
    numerics = qd.Numerics(target="openacc")
    planned = qd.generate("fractional", *setting(), numerics=numerics)  # As on the login node of a cluster.
    with pytest.raises(qd.InputError, match="needs an NVIDIA GPU, but CuPy is not installed"):
        planned.forward()
    monkeypatch.setenv("QDEVITO_OFFLOAD", "host")
    runs = (qd.generate("fractional", *setting(), numerics=n, resources=ONE_CORE) for n in (numerics, None))
    assert misfit(*(operators.forward().ravel() for operators in runs)) < 1e-5


def test_a_silent_fall_back_to_the_host_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", FakeCupy())
    monkeypatch.setattr(targets, "OFFLOAD_FLAGS", targets.NO_OFFLOAD_FLAGS)
    with pytest.raises(qd.InputError, match="gcc cannot run code on it"):
        qd.generate("acoustic", *setting(), numerics=qd.Numerics(target="openmp-offload")).forward()


def test_cupy_without_the_cuda_toolkit_is_refused(monkeypatch):
    def unloadable(*_):
        raise ImportError("libcufft.so.11: cannot open shared object file")

    monkeypatch.setitem(sys.modules, "cupy", FakeCupy())
    sys.modules["cupy"].fft.rfftn = unloadable
    with pytest.raises(qd.InputError, match=r"libcufft.*install the CUDA Toolkit"):
        qd.generate("acoustic", *setting(), numerics=qd.Numerics(target="openacc")).forward()


@pytest.mark.parametrize("chooser", ["ACC_DEVICE_NUM", "OMP_DEFAULT_DEVICE", "CuPy"])
def test_loops_and_arrays_on_different_gpus_are_refused(cupy, monkeypatch, chooser):
    if chooser == "CuPy":
        cupy.cuda.runtime.getDevice = lambda: 1
    else:
        monkeypatch.setenv(chooser, "1")
    with pytest.raises(qd.InputError, match=f"{chooser}.* is 1, .*CUDA_VISIBLE_DEVICES"):
        qd.generate("acoustic", *setting(), numerics=qd.Numerics(target="openacc")).forward()
