"""Compilers other than a whole gcc."""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
from oracles import misfit

import qdevito as qd
from qdevito.backend import native
from qdevito.backend.compiler import kernel_source
from qdevito.generator.lowering.kernels import Sample
from qdevito.runtime import propagation

MODEL = qd.Model(np.broadcast_to(np.where(np.arange(40) < 24, 2000.0, 2400.0), (48, 40)), 10)
SURVEY = qd.Survey([[233, 27]], [[x, 23] for x in range(5, 470, 10)], qd.ricker(20), 0.4, 0.004)


def use_compiler(monkeypatch, folder, refused):
    """Set CC to the usual compiler, but without omp.h, and failing on the flags that match `refused`."""
    (folder / "omp.h").write_text("#error 'omp.h' file not found\n")
    script = folder / "cc"
    script.write_text(
        f'#!/bin/sh\nfor flag; do case "$flag" in {refused}) echo "unsupported option $flag" >&2; exit 1;; esac; done\n'
        f'exec {shlex.join([*native.require_compiler(), "-I", str(folder)])} "$@"\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("CC", shlex.quote(str(script)))
    monkeypatch.setenv("QDEVITO_CACHE", str(folder))


def traces(threads):
    return qd.generate("acoustic", MODEL, SURVEY, resources=qd.Resources(workers=1, threads=threads)).forward().ravel()


@pytest.mark.slow
def test_without_openmp_shots_run_on_one_thread_with_one_warning(monkeypatch, tmp_path):
    expected, opened, open_device = traces(1), [], propagation.open_device
    use_compiler(monkeypatch, tmp_path, "-fopenmp")
    monkeypatch.setattr(propagation, "_POINTS_PER_THREAD", 1)
    monkeypatch.setattr(propagation, "open_device", lambda *call: opened.append(open_device(*call)) or opened[-1])
    with pytest.warns(qd.QdevitoWarning, match="no OpenMP runtime") as caught:
        first, second = traces(2), traces(2)
    assert len(caught) == 1
    assert {device.build.threads for device in opened} == {1}
    assert misfit(first, expected) < 1e-5
    np.testing.assert_array_equal(first, second)


def test_a_compiler_that_knows_no_openmp_flag_is_given_none(monkeypatch, tmp_path):
    use_compiler(monkeypatch, tmp_path, "-fopenmp*")
    with pytest.warns(qd.QdevitoWarning, match="no OpenMP runtime"):
        native.check_compiler()
    flags = native.host_flags(4)
    assert native.library('#include "omp.h"\nint answer(void) { return 42; }\n', flags).answer() == 42


def test_a_runtime_that_links_but_does_not_load_means_one_thread(monkeypatch, tmp_path):
    def unloadable(path):
        raise OSError("libomp.so: cannot open shared object file")

    if native.usable_threads(2) == 1:
        pytest.skip("the compiler has no OpenMP runtime to link")
    monkeypatch.setenv("CC", shlex.join([*native.require_compiler(), "-DUNLOADABLE"]))
    monkeypatch.setenv("QDEVITO_CACHE", str(tmp_path))
    monkeypatch.setattr(ctypes, "CDLL", unloadable)
    with pytest.warns(qd.QdevitoWarning, match="no OpenMP runtime") as caught:
        assert [native.usable_threads(4), native.usable_threads(2)] == [1, 1]
    assert len(caught) == 1


def test_a_broken_compiler_is_not_taken_for_one_without_openmp(monkeypatch, tmp_path):
    use_compiler(monkeypatch, tmp_path, "-shared")
    with warnings.catch_warnings(action="error"), pytest.raises(qd.RunError, match="unsupported option -shared"):
        native.check_compiler()


def test_clang_is_found_where_there_is_no_gcc(monkeypatch, tmp_path):
    (tmp_path / "clang").symlink_to(shutil.which("true"))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert native.require_compiler() == (str(tmp_path / "clang"),)


@pytest.mark.slow
def test_a_loop_is_the_same_where_there_is_no_gcc(tmp_path):
    script = (
        "from qdevito.backend.compiler import kernel_source; from qdevito.generator.lowering.kernels import Sample; "
        "print(kernel_source(Sample(), 'float32', 'cpu'), end='')"
    )
    environment = os.environ | {"PATH": str(tmp_path), "QDEVITO_CACHE": str(tmp_path)}
    without = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert without == kernel_source(Sample(), "float32", "cpu")
