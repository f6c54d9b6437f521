"""Loading and starting MPI."""

from ctypes.util import find_library
from importlib import import_module
from typing import Any, NoReturn

from qdevito.errors import InputError
from qdevito.parallel.ranks import launched_size, local_rank

_ALONE = "To run each process as a job of its own, set QDEVITO_MPI=0."


def start_mpi() -> Any:
    """The communicator of all the ranks. Call it before Devito is imported, which looks for MPI only once."""
    try:
        mpi = load_mpi()
    except (ImportError, RuntimeError) as error:
        _refuse(
            f'MPI ranks need an MPI library and pip install "qdevito[mpi]" ({str(error).splitlines()[0]}). {_ALONE}'
        )
    from devito.mpi import devito_mpi_init

    devito_mpi_init()
    if mpi.COMM_WORLD.size < launched_size():
        _refuse(
            f"The launcher started {launched_size()} ranks, but mpi4py's library, {mpi.get_vendor()[0]}, sees "
            f"{mpi.COMM_WORLD.size}: use the mpiexec of that library. {_ALONE}"
        )
    return mpi.COMM_WORLD


def load_mpi() -> Any:
    """The module `mpi4py.MPI`, not yet initialised."""
    import_module("mpi4py").rc(initialize=False, finalize=False)
    try:
        return import_module("mpi4py.MPI")
    except ImportError as error:
        mpich = find_library("mpich")
        if "libmpi.so.12" not in str(error) or mpich is None:
            raise
    from qdevito.backend.native import library

    # mpi4py's wheel asks for MPICH by a name that Debian and Ubuntu do not give it. An empty library of that name,
    # which depends on theirs, satisfies the loader.
    library("typedef int empty;\n", ("-Wl,-soname,libmpi.so.12", "-Wl,--no-as-needed", f"-l:{mpich}"))
    return import_module("mpi4py.MPI")


def _refuse(message: str) -> NoReturn:
    """Without MPI the ranks cannot agree on who speaks, so the first on each machine does."""
    if local_rank():
        raise SystemExit(0)
    raise InputError(message)
