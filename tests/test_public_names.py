"""The public names are a promise: add to these lists, and never take from them."""

import inspect
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import qdevito as qd

PUBLIC = {
    qd: """
        AttenuationMap Bins Data Eq Equation Explicit Filter Frame Gather Grid Image ImageGathers InputError
        Inversion Model Mute Numerics Operators PickedMute Prediction QTrend QdevitoWarning Resources RockPhysics
        RunError Survey Tukey Wavelet analyse dispersion div dot_test equation estimate_wavelet first_breaks fraclap
        gaussian_derivative generate grad integral invert io loss measure_attenuation migrate offset_gathers
        one_way_born ormsby plot process q_trend ricker taylor_test verify DevitoOperator from_devito to_devito
    """,
    qd.io: """
        GridFile GridValues Headers PUBLIC_MODELS WellLog convert describe preview public_model read_grid read_log
        read_kills read_mute
        read_model read_points read_shots read_wavelet write_grid write_shots write_wavelet
    """,
    qd.plot: "Chart charts comparison convergence gathers geometry images model png save spectra",
}
each_module = pytest.mark.parametrize("module", PUBLIC, ids=lambda module: module.__name__)


@each_module
def test_the_public_names_are_these(module):
    assert set(module.__all__) == set(PUBLIC[module].split())


@each_module
def test_public_functions_classes_and_their_methods_have_docstrings(module):
    things = {name: thing for name in module.__all__ if callable(thing := getattr(module, name))}
    for name, owner in [item for item in things.items() if inspect.isclass(item[1])]:
        for key, member in vars(owner).items():
            if key[0] != "_" and (inspect.isroutine(member) or isinstance(member, property | cached_property)):
                things[f"{name}.{key}"] = member
    # A dataclass or named tuple with no docstring is given its signature as one.
    assert [name for name, thing in things.items() if (thing.__doc__ or f"{name}(").startswith(f"{name}(")] == []


def test_the_reference_lists_each_once():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: qdevito\.(\w+)$", page, re.MULTILINE)) == sorted(qd.__all__)


@pytest.mark.parametrize(
    ("code", "unloaded"),
    [("qd.__version__", "numpy"), ("qd.Model(2000, 10, shape=(4, 4)), qd.Image, qd.Data", "devito matplotlib xarray")],
)
def test_libraries_load_only_when_they_are_used(code, unloaded):
    script = f"import sys, qdevito as qd; {code}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert set(unloaded.split()).isdisjoint(loaded)
