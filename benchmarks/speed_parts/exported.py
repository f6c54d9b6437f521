"""Exported Devito operators: against Devito's own example, and on two MPI ranks against one.

Run as a module, this is one rank of the second comparison.
"""

import json
import os
import pickle
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from speed_parts.measures import Row, timed
from speed_parts.ours import Ours

_LOOPBACK = ("-hosts", "127.0.0.1", "-launcher", "fork", "-iface", "lo")


def exported(sizes, watch):
    from speed_parts.devito_example import DevitoExample

    ours, peer = Ours(sizes.whole), DevitoExample(sizes.whole)
    operator = ours.operators.to_devito()
    difference = _difference(operator.run().traces, ours.first)
    seconds = watch.seconds(operator.run, peer.shot, ours.shot)
    names = ("exported, with the PML,", peer.name, ours.name)
    yield Row(
        "SLS shot exported to Devito, 2D: time against Devito's example",
        seconds[0] / seconds[1],
        ("≤", 1.5),
        "; ".join(map(timed, names, seconds)),
        conditions=((f"traces {difference:.1e} from qdevito's", difference <= 2e-4),),
    )


def ranks(sizes, watch):
    speed, memory = "SLS shot, 3D: speed on two MPI ranks against one", "… memory of the larger rank against one"
    if not (shutil.which("mpiexec.hydra") and find_spec("mpi4py")):
        yield Row(speed, None, ("≥", 1.5), 'Needs MPICH and `pip install "qdevito[mpi]"`')
        return
    case = sizes.volume
    if not sizes.smoke:
        case = case.but(high=(2500, 2500, 1500), frequency=25.0, duration=0.1)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case").write_bytes(pickle.dumps((case.model, case.survey, case.boundary_width)))
        (one, first), (two, second) = (_launch(folder, count) for count in (1, 2))
    difference = _difference(second, first)
    yield Row(
        speed,
        one[0]["seconds"] / two[0]["seconds"],
        ("≥", 1.5),
        f"{timed('one rank', one[0]['seconds'])}; {timed('two', two[0]['seconds'])}, without compiling; {case}",
        conditions=((f"traces {difference:.1e} apart", difference <= 1e-5),),
    )
    peak, added = (
        [max(rank["peak"] - idle * rank["idle"] for rank in run) / 1e6 for run in (one, two)] for idle in (0, 1)
    )
    yield Row(memory, 100 * peak[1] / peak[0], ("≤", 65), f"{peak[1]:.0f} MB against {peak[0]:.0f} MB", "%")
    detail = f"{added[1]:.0f} MB against {added[0]:.0f} MB"
    yield Row("… without Python and its libraries", 100 * added[1] / added[0], None, detail, "%")


def _difference(traces, reference):
    return float(np.linalg.norm(traces - reference) / np.linalg.norm(reference))


def _launch(folder, count):
    """What each of `count` ranks measured, and their traces."""
    paths = [str(Path(__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    command = ["mpiexec.hydra", *_LOOPBACK, "-n", str(count), sys.executable, "-m", "speed_parts.exported", folder]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)}, check=True)
    measured = [json.loads(Path(folder, f"{rank}.json").read_text()) for rank in range(count)]
    return measured, np.load(Path(folder, "traces.npy"))


def _rank(folder):
    """Model the shot as `qdevito model` does under mpiexec, and time the run of the compiled operator."""
    from qdevito.interop.devito.launch import start_mpi

    comm = start_mpi()
    import qdevito as qd
    from qdevito.interop.devito.propagation import DevitoPropagation
    from qdevito.interop.devito.ranks import leading

    measured, run = {"idle": psutil.Process().memory_info().rss}, DevitoPropagation.run

    def timed_run(propagation, first, stop):
        assert propagation.operator.cfunction
        comm.Barrier()
        start = time.perf_counter()
        run(propagation, first, stop)
        measured["seconds"] = time.perf_counter() - start

    try:
        with mock.patch.object(DevitoPropagation, "run", timed_run), leading(comm):
            model, survey, width = pickle.loads(Path(folder, "case").read_bytes())
            numerics, resources = qd.Numerics(boundary_width=width), qd.Resources(workers=1, threads=1)
            operators = qd.generate("sls", model, survey, numerics=numerics, resources=resources)
            np.save(Path(folder, "traces.npy"), operators.forward()[0].traces)
    finally:
        measured["peak"] = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        Path(folder, f"{comm.rank}.json").write_text(json.dumps(measured))


if __name__ == "__main__":
    _rank(sys.argv[1])
