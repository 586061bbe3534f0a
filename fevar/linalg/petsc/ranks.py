"""The messages between rank 0 and the ranks that serve it.

A rank that fails may leave the others waiting for it inside PETSc, where no message reaches them. So after an
error, each rank has a few seconds to answer. If one does not, the whole job is aborted.
"""

import math
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from mpi4py import MPI
from mpi4py.util import pkl5
from threadpoolctl import threadpool_limits

from fevar.errors import InputError
from fevar.linalg.petsc.launcher import place
from fevar.linalg.petsc.library import PETSc, plain_error
from fevar.linalg.petsc.messages import Connection, RankError, Request, abort
from fevar.linalg.petsc.parameters import WAITING
from fevar.linalg.petsc.share import Share

_CLOSED = object()  # in the place of an answer


class Ranks(Connection):
    """Rank 0 uses `call` and `close`. The others `serve`."""

    def __init__(self) -> None:
        self.rank, self.size = MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size
        if (launched := place()) and launched.size != self.size:
            raise InputError(
                f"{launched.size} ranks were started, but MPI counts {self.size}. "
                "Use the mpiexec of the MPI that PETSc was built with."
            )
        self._messages = pkl5.Intracomm(MPI.COMM_WORLD.Dup())  # pkl5 sends arrays of any size without a copy
        self._shares: dict[int, Share] = {}
        self._lock = threading.Lock()
        self._is_in_step = True
        if self.size > 1 and "OMP_NUM_THREADS" not in os.environ:  # each core has a rank already
            threadpool_limits(1, "blas")

    def call(self, requests: list[Request]) -> list[Any]:
        with self._lock:
            if not self._is_in_step:
                raise RankError("An earlier call to the ranks was cut short, so they can be used no more.")
            self._is_in_step = self.size == 1
            for rank in range(1, self.size):
                self._messages.send(requests[rank], rank)
            answers = self._with_other_answers(self._answer(lambda: requests[0]))
            self._is_in_step = True
        if error := _first_error(answers):
            raise error
        return answers

    def close(self) -> None:
        if not self._is_in_step:
            abort(RankError("A call to the ranks was cut short."))
        for rank in range(1, self.size):
            self._messages.send(None, rank)
        self._free(list(self._shares))

    def serve(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # rank 0 decides
        while True:
            _wait_until(lambda: self._messages.iprobe(source=0))
            answer = self._answer(lambda: self._messages.recv(source=0))
            if answer is _CLOSED:
                return self._free(list(self._shares))
            if isinstance(answer, Exception):
                self._report(answer)
            else:
                self._messages.send(answer, 0)

    def _answer(self, receive: Callable[[], Request | None]) -> Any:
        """An error is an answer too. There may be no memory even to receive the request."""
        try:
            if (request := receive()) is None:
                return _CLOSED
            self._free(request.freed)
            if request.method == "create":
                self._shares[request.key] = Share(*request.arguments)
                return self._shares[request.key].kind
            return getattr(self._shares[request.key], request.method)(*request.arguments)
        except Exception as error:
            return plain_error(error, self.rank)

    def _free(self, keys: list[int]) -> None:
        """PETSc frees an object on all ranks at once, so Python's collector must not choose the time."""
        for key in keys:
            if key in self._shares:
                self._shares.pop(key).destroy()
        if keys:
            PETSc.garbage_cleanup(PETSc.COMM_WORLD)

    def _with_other_answers(self, own: Any) -> list[Any]:
        answers, status = {0: own}, MPI.Status()
        while len(answers) < self.size:
            error = _first_error(list(answers.values()))
            seconds = WAITING.after_error if error else math.inf
            if not _wait_until(lambda: self._messages.iprobe(status=status), seconds) and error:
                abort(error)
            answers[status.source] = self._messages.recv(source=status.source)
        return [answers[rank] for rank in range(self.size)]

    def _report(self, error: Exception) -> None:
        sending = self._messages.issend(error, 0)
        if not _wait_until(lambda: sending.test()[0], WAITING.after_error):
            abort(error)


def _first_error(answers: list[Any]) -> Exception | None:
    return next((answer for answer in answers if isinstance(answer, Exception)), None)


def _wait_until(is_ready: Callable[[], bool], seconds: float = math.inf) -> bool:
    """False if the time ran out first."""
    began = time.monotonic()
    while not is_ready():
        if (waited := time.monotonic() - began) > seconds:
            return False
        time.sleep(min(WAITING.pause_share * waited, WAITING.longest_pause))
    return True
