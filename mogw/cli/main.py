"""The `mogw` command."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from mogw.cli.arguments import parser
from mogw.errors import InputError

_RANKS = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS_ON_NODE = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS")
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    flags = parser().parse_args(arguments)
    comm = None
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    try:
        neighbours = _count(_RANKS_ON_NODE)
        comm = _communicator(neighbours)
        from mogw.cli.batch import run_all  # loads NumPy, so the threads must be set by now

        return run_all(flags, comm, neighbours)
    except InputError as refusal:
        if comm is None or comm.Get_rank() == 0:
            print(f"mogw: error: {refusal}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        saved = getattr(flags, "chkfile", None)
        print("\nmogw: interrupted." + " Add --restart to go on." * bool(saved), file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # a pager has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _count(variables: Sequence[str]) -> int:
    return next((int(os.environ[name]) for name in variables if name in os.environ), 1)


def _communicator(neighbours: int) -> Any:
    """All the ranks, if an MPI launcher started more than one."""
    if _count(_RANKS) == 1:
        return None
    os.environ.setdefault("OMP_NUM_THREADS", str(max(1, (os.cpu_count() or 1) // neighbours)))
    try:
        from mpi4py import MPI
    except ImportError:
        raise InputError("Running under MPI needs mpi4py: install mogw's extra 'mpi'.") from None
    if MPI.COMM_WORLD.Get_size() == 1:
        raise InputError("mpi4py was built for another MPI than the one that started it.")
    return MPI.COMM_WORLD
