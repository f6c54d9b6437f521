"""The listed loops are those that run, and each compiles for a GPU."""

import os
import re
import subprocess

import numpy as np
import pytest

import qdevito as qd
from qdevito.backend import call_list, compiler
from qdevito.backend.native import require_compiler, usable_threads
from qdevito.catalog.listing import calls, join_loops, listing
from qdevito.catalog.variant import Variant
from qdevito.equations import find_equation
from qdevito.jobs.catalog import read_catalog

GPU_TARGETS = ("openacc", "openmp-offload")


def loops_of(variant, operator):
    return [call.kernel for step in calls(variant, operator).values() for call in step if call.kernel is not None]


@pytest.mark.parametrize(
    "operator", ["forward", *(pytest.param(o, marks=pytest.mark.slow) for o in ("born", "adjoint"))]
)
def test_a_listing_holds_the_loops_that_a_run_calls(monkeypatch, operator):
    variant = Variant(find_equation("fractional"), free_surface=True)
    operators = qd.Operators(variant._differentiable, qd.Resources(workers=1, threads=1))
    called, call = [], call_list.CallList.call
    monkeypatch.setattr(
        call_list.CallList, "call", lambda self, k, *a, **kw: (called.append(k), call(self, k, *a, **kw))
    )
    if operator == "forward":
        operators.forward()
    else:
        born = operators.born() if operator == "born" else operators.born().H
        born @ np.ones(born.shape[1])
    assert list(dict.fromkeys(called)) == list(dict.fromkeys(loops_of(variant, operator)))


def test_a_listing_is_valid_c_with_each_loop_that_it_calls():
    variant = Variant(find_equation("sls"))
    text = listing(variant, "forward", calls(variant, "forward"), "cpu")
    if usable_threads(2) == 1:
        pytest.skip("a listing includes omp.h, and the compiler has no OpenMP")
    command = [*require_compiler(), "-fopenmp", "-fsyntax-only", "-Werror", "-x", "c", "-"]
    subprocess.run(command, input=text, text=True, check=True)
    assert {*re.findall(r"^// +(loop_\d+)", text, re.M)} == {*re.findall(r"^int (loop_\d+)", text, re.M)} != set()


@pytest.fixture(scope="module")
def catalogue_loops():
    """Each distinct loop of every operator. Operators share most of theirs."""
    variants = read_catalog(None)
    assert all({*GPU_TARGETS} <= {*variant.targets} for variant in variants)
    return list(dict.fromkeys(k for each in variants for operator in each.operators for k in loops_of(each, operator)))


def transfers(source, target, folder):
    """The number of device regions, and all that gcc moves for them besides numbers and device pointers."""
    flags = compiler.Build("float32", target, 1, offload=False).flags
    command = [*require_compiler(), *flags, "-fdump-tree-gimple=dump", "-S", "-x", "c", "-", "-o", "out.s"]
    subprocess.run(command, input=source, text=True, check=True, cwd=folder)
    regions = re.findall(r"#pragma omp target (.*)", (folder / "dump").read_text())
    harmless = (
        r"oacc_parallel|map\(force_deviceptr:[^)]*\)|(is_device_ptr|firstprivate|num_teams|thread_limit)\([^)]*\)"
    )
    return len(regions), "".join(re.sub(harmless, "", region).strip() for region in regions)


def test_the_search_for_transfers_finds_an_implicit_one(tmp_path, gcc):
    source = "void f(void) { float a[9];\n#pragma acc parallel loop\nfor (int i = 0; i < 9; i++) a[i] = 0; }"
    assert "map(tofrom:a" in transfers(source, "openacc", tmp_path)[1]


@pytest.mark.slow
@pytest.mark.parametrize("target", GPU_TARGETS)
def test_every_loop_of_the_catalogue_compiles_to_ptx_and_holds_no_transfer(gcc, catalogue_loops, target, tmp_path):
    source = join_loops(catalogue_loops, target)
    assert transfers(source, target, tmp_path) == (len(catalogue_loops), "")
    assert not re.search(r"\b(acc|omp)_\w+\(", source)
    try:
        compiler.compile_to_ptx(join_loops(catalogue_loops[:1], target), target)
    except qd.RunError as error:
        if os.environ.get("CI") or not re.search("nvptx|offload", str(error).partition("\n")[2]):
            raise
        pytest.skip("needs gcc's offload compiler: apt install gcc-offload-nvptx")
    entries = set(re.findall(rb"\.entry loop_(\d+)\$_omp_fn", compiler.compile_to_ptx(source, target)))
    assert len(entries) == len(catalogue_loops)
