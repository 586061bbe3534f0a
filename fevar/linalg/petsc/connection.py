"""The way from fevar to the ranks. A process has one, as it has one MPI."""

import atexit
import os
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, Protocol

from fevar.errors import InputError
from fevar.linalg.petsc.launcher import take_place
from fevar.linalg.petsc.parameters import WAITING

if TYPE_CHECKING:
    from fevar.linalg.petsc.ranks import Ranks

FAILED, BAD_INPUT = 1, 2  # the exit codes of an aborted job


class Request(NamedTuple):
    """To free the shares with the keys `freed`, and then to call a method of the share `key`, or "create" it."""

    method: str
    key: int
    arguments: tuple[Any, ...]
    freed: list[int]


class Connection(Protocol):
    size: int

    def call(self, requests: list[Request]) -> list[Any]:
        """Hand each rank its request, and return their answers, or raise the first error among them."""


class RanksLostError(RuntimeError):
    """The ranks answer no more, and the run has been told to stop."""


class RankError(RuntimeError):
    """A rank has failed, and neither the input nor the memory is known to be the cause."""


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


def abort(error: Exception) -> NoReturn:
    """End the whole job. No caller will see the error, so here alone the library writes to the terminal."""
    from mpi4py import MPI

    sys.stderr.write(f"error: {error}\n")
    sys.stderr.flush()
    code = BAD_INPUT if isinstance(error, InputError) else FAILED
    MPI.COMM_WORLD.Abort(code)
    raise SystemExit(code)  # the standard asks of MPI only that it tries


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
