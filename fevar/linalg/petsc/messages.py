"""What passes between fevar and the ranks: requests, errors, and the abort of the whole job."""

import sys
from typing import Any, NamedTuple, NoReturn, Protocol

from fevar.errors import InputError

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


def abort(error: Exception) -> NoReturn:
    """End the whole job. No caller will see the error, so here alone the library writes to the terminal."""
    from mpi4py import MPI

    sys.stderr.write(f"error: {error}\n")
    sys.stderr.flush()
    code = BAD_INPUT if isinstance(error, InputError) else FAILED
    MPI.COMM_WORLD.Abort(code)
    raise SystemExit(code)  # the standard asks of MPI only that it tries
