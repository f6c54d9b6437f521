"""Resume folders of format 1. A change that fails these tests needs a migration, and not a new expectation."""

from dataclasses import dataclass

import numpy as np

import qdevito as qd
from qdevito.equations import find_equation
from qdevito.parallel import fingerprint, resume
from qdevito.runtime.scheme import Scheme


def test_a_job_keeps_its_name():
    model = qd.Model(2000 + np.arange(600.0).reshape(30, 20), 10, q=30)
    wavelet = qd.Wavelet(np.array([0, -1, -4, -2, 10, 18, 10, -2, -4, -1, 0.0]), 0.008)
    survey = qd.Survey([[50, 20]], [[100, 20], [200, 20]], wavelet, 0.2, 0.004)
    scheme = Scheme(find_equation("fractional"), model, survey, numerics=qd.Numerics(boundary_width=10))
    assert resume._name(scheme.inputs, qd.Mute(2000, 0.1), qd.Tukey(60)) == "446df0729334d3a3bde4588bc28c81b7"


def test_a_new_option_changes_no_name_until_it_is_used():
    def options(**later):
        namespace = {"__annotations__": dict.fromkeys(["width", *later], int), "__module__": "qdevito", **later}
        return dataclass(type("Options", (), namespace))

    assert fingerprint(options()(20)) == fingerprint(options(order=8)(20)) != fingerprint(options(order=8)(20, 4))


def test_a_stored_shot_is_read(tmp_path):
    np.savez(tmp_path / "3.npz", _format=1, terms=2, shape0=[4], bounds0=[[1, 3, 1]], values0=[5.0, 6.0], values1=7.0)
    np.savez(tmp_path / "sum.npz", _format=1, terms=1, values0=[1.0, 2.0], indices=[0, 2])
    store = resume.Store(tmp_path)
    (patch, number), (summed, (total,)) = store.load(3), store.load_sum()
    assert (patch.shape, patch.slices, patch.values.tolist(), number) == ((4,), (slice(1, 3, 1),), [5, 6], 7)
    assert (summed, total.tolist()) == ({0, 2}, [1, 2])
