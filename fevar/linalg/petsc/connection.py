"""The way from fevar to the ranks. A process has one, as it has one MPI."""

import atexit
import os
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, NamedTuple, Protocol

from fevar.errors import InputError
from fevar.linalg.petsc.launcher import take_place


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

    def close(self) -> None:
        """Let the ranks end."""


class RanksLostError(RuntimeError):
    """The ranks answer no more, and the run has been told to stop."""


class RankError(RuntimeError):
    """A rank has failed, and neither the input nor the memory is known to be the cause."""


_connection: Connection | None = None


def is_chosen() -> bool:
    return os.environ.get("FEVAR_BACKEND", "").lower() == "petsc"


def is_installed() -> bool:
    return all(find_spec(name) is not None for name in ("petsc4py", "mpi4py"))


def serve_unless_first() -> None:
    """Return on rank 0, and without a launcher. The other ranks serve it until it ends, and then exit."""
    if (place := take_place()) is None:
        return
    if place.rank == 0:
        atexit.register(_close)  # the others wait for it, even if it solves nothing
        return
    with suppress(InputError):  # rank 0 meets the same, and reports it
        connection()
    raise SystemExit(0)


def connection() -> Connection:
    """The first call starts MPI and PETSc, and returns on rank 0 only."""
    global _connection
    if _connection is None:
        try:
            from fevar.linalg.petsc.ranks import Ranks
        except ImportError as error:
            raise InputError(f"FEVAR_BACKEND is petsc, but PETSc cannot be loaded: {error}") from None
        ranks = Ranks()
        if ranks.rank > 0:
            ranks.serve()
            raise SystemExit(0)
        _connection = ranks
        atexit.register(_close)
    return _connection


def connect_through(relay: Connection) -> None:
    """For a process that is no rank itself."""
    global _connection
    _connection = relay


def _close() -> None:
    atexit.unregister(_close)
    with suppress(InputError):
        connection().close()
