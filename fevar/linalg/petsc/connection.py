"""The way from fevar to the ranks. A process has one, as it has one MPI."""

import atexit
import os
import time
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from fevar.errors import InputError
from fevar.linalg.petsc.launcher import take_place
from fevar.linalg.petsc.messages import Connection, abort
from fevar.linalg.petsc.parameters import WAITING

if TYPE_CHECKING:
    from fevar.linalg.petsc.ranks import Ranks

_connection: Connection | None = None
_work: bool | None = None


def is_chosen() -> bool:
    return os.environ.get("FEVAR_BACKEND", "").lower() == "petsc"


def require_installed() -> None:
    if any(find_spec(name) is None for name in ("petsc4py", "mpi4py")):
        raise InputError(
            "FEVAR_BACKEND is petsc, which needs petsc4py and mpi4py: fevar's [petsc] extra. "
            "docs/parallel.md shows how to install it."
        )


def serve_unless_first() -> None:
    """Return on rank 0, and without a launcher. The other ranks serve it until it ends, and then exit."""
    if (place := take_place()) is None:
        return
    if place.rank == 0:
        atexit.register(_dismiss_idle_ranks)  # the others wait for it, even if it solves nothing
        return
    with suppress(InputError):  # rank 0 meets the same, and reports it
        connection()
    raise SystemExit(0)


def connection() -> Connection:
    """The first call starts MPI and PETSc, and returns on rank 0 only."""
    global _connection
    if _connection is None:
        if not _has_work(True):
            raise SystemExit(0)
        ranks = _loaded_ranks()
        if ranks.rank > 0:
            ranks.serve()
            raise SystemExit(0)
        _connection = ranks
        atexit.register(ranks.close)  # it then runs before petsc4py's own handler, which needs all ranks
    return _connection


def connect_through(relay: Connection) -> None:
    """For a process that is no rank itself."""
    global _connection
    _connection = relay


def _has_work(on_rank_0: bool) -> bool:
    """Start MPI, and let rank 0 say whether PETSc is needed. That is asked once."""
    global _work
    if _work is None:
        require_installed()
        try:
            import mpi4py

            mpi4py.rc.thread_level = "serialized"  # a lock orders the calls, so MPI needs none of its own
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(f"FEVAR_BACKEND is petsc, but MPI cannot be loaded: {error}") from None
        _work = bool(MPI.COMM_WORLD.bcast(on_rank_0))
    return _work


def _loaded_ranks() -> "Ranks":
    from mpi4py import MPI

    try:
        from fevar.linalg.petsc.ranks import Ranks
    except (ImportError, InputError) as error:
        refusal = InputError(f"FEVAR_BACKEND is petsc, but PETSc cannot be loaded: {error}")
        if MPI.COMM_WORLD.rank > 0:
            time.sleep(WAITING.after_error)  # rank 0 has most likely met the same, and says so first
        if MPI.COMM_WORLD.size > 1:  # other ranks may be waiting for this one in PETSc's start
            abort(refusal)
        raise refusal from None
    return Ranks()


def _dismiss_idle_ranks() -> None:
    if _connection is None:
        with suppress(InputError):
            _has_work(False)
