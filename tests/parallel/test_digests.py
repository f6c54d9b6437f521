import subprocess
import sys

import numpy as np

from qdevito.parallel.digests import digest
from qdevito.seismic import Model, ricker


def define(source):
    scope = {}
    exec(source, scope)
    return scope["f"]


def test_digests_tell_inputs_apart():
    velocity = np.full((4, 5), 1500.0)
    nudged = velocity.copy()
    nudged[2, 3] += 1e-9
    inputs = [
        *(Model(velocity, 10), Model(nudged, 10), Model(velocity, 11), Model(velocity, 10, q=50)),
        *(velocity, velocity.reshape(5, 4), velocity.view("i8"), ricker(10), ricker(10, 0.2)),
        *([[1], 2], [1, [2]], ["ab", "c"], ["a", "bc"], {"a": 1}, {"a": 2}, 1, "1", None, lambda: 1, lambda: 2),
        *(define(f"K = {k}\ndef g(): return K\ndef f(): return g()") for k in (1, 2)),
        *((lambda value: lambda: value)(n) for n in (1, 2)),
    ]
    assert len(set(map(digest, inputs))) == len(inputs)


def test_digests_ignore_caches_layout_and_the_process():
    wavelet = ricker(10)
    before = digest(wavelet)
    wavelet.band()
    assert digest(wavelet) == before
    values = np.arange(6.0).reshape(2, 3)
    assert digest(values) == digest(np.asfortranarray(values))
    code = "from qdevito.parallel.digests import digest; print(digest([{'a', 'b', 'c', 'd'}, {'x': 1.5}]))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed.strip() == digest([{"d", "c", "b", "a"}, {"x": 1.5}])
