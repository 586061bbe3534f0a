"""Under mpiexec, rank 0 splits in two, so that the best point outlives the ranks.

Open MPI answers Ctrl-C, or the death of one rank, with SIGTERM to all, and with SIGKILL at most a second later.
That is too short to leave a call to PETSc, or to write a large result. So fevar runs in a child process with a
session of its own, and without MPI. Its parent is the rank: it relays the requests, and ends with the child's
exit code. Once the parent gets a signal or dies, the child stops solving, writes its best point and ends.
"""

import logging
import os
import pickle
import signal
import socket
import struct
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from fevar.errors import InputError
from fevar.linalg.petsc.connection import connect_through, connection, is_chosen
from fevar.linalg.petsc.launcher import place
from fevar.linalg.petsc.messages import Connection, RankError, RanksLostError, Request

log = logging.getLogger("fevar")

SIGNALLED = 128  # a shell adds the signal's number to this for the exit code
STOPPING = (
    "The ranks are ending. The best point, if there is one, is written even after mpiexec has returned."
)
_LENGTH = struct.Struct("Q")


class Relay(Connection):
    """The child's way to the ranks. `failure` is the error of a rank that has stopped the run, if one has."""

    def __init__(self, size: int, channel: socket.socket, lifeline: int) -> None:
        """The `lifeline` can be read once the parent has got a signal, or is dead."""
        self.size, self.failure = size, ""
        self._channel, self._lifeline = channel, lifeline
        self._first_stop = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def call(self, requests: list[Request]) -> list[Any]:
        answers = None
        with suppress(OSError, EOFError):
            if not self._first_stop.locked():
                _send(self._channel, requests)
                if self._lifeline not in wait([self._channel, self._lifeline]):
                    answers = _receive(self._channel)
        if isinstance(answers, list):
            return answers
        if isinstance(answers, InputError):
            raise answers
        if answers is not None:
            self.failure = str(answers)
        self._stop()
        raise RanksLostError

    def _watch(self) -> None:
        wait([self._lifeline])
        self._stop()

    def _stop(self) -> None:
        """As Ctrl-C does, and only once: a second signal would end the run without its results."""
        if self._first_stop.acquire(blocking=False):
            with suppress(OSError):
                self._channel.shutdown(socket.SHUT_RDWR)
            if not self.failure:
                log.warning(STOPPING)
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)


def split_off() -> Relay | None:
    """Return in the child; the parent exits when that has ended. None if there are no ranks."""
    if (launched := place()) is None or not is_chosen() or not hasattr(os, "fork"):
        return None
    (childs_end, parents_end), (lifeline, pulse) = socket.socketpair(), os.pipe()
    if child := os.fork():
        childs_end.close()
        os.close(lifeline)
        raise SystemExit(_as_rank(child, parents_end, pulse))
    os.setsid()
    parents_end.close()
    os.close(pulse)
    connect_through(relay := Relay(launched.size, childs_end, lifeline))
    return relay


def _as_rank(child: int, channel: socket.socket, pulse: int) -> int:
    os.set_blocking(pulse, False)
    signal.set_wakeup_fd(pulse, warn_on_full_buffer=False)  # written to at once, even inside PETSc
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    with suppress(InputError):  # the child gets it for an answer
        connection()
    with channel, suppress(OSError, EOFError):
        while True:
            _send(channel, _answers(_receive(channel)))
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if code == -signal.SIGKILL:
        print("error: fevar was killed on rank 0; the usual cause is a lack of memory.", file=sys.stderr)
    return code if code >= 0 else SIGNALLED - code


def _answers(requests: list[Request]) -> list[Any] | Exception:
    try:
        return connection().call(requests)
    except (InputError, MemoryError, RankError) as error:
        return error


def _send(channel: socket.socket, message: Any) -> None:
    """Arrays travel beside the pickle, so that a matrix is not copied on the way."""
    arrays: list[pickle.PickleBuffer] = []
    body = pickle.dumps(message, protocol=5, buffer_callback=arrays.append)
    head = pickle.dumps((body, [array.raw().nbytes for array in arrays]))
    channel.sendall(_LENGTH.pack(len(head)) + head)
    for array in arrays:
        channel.sendall(array.raw())


def _receive(channel: socket.socket) -> Any:
    (length,) = _LENGTH.unpack(_read(channel, _LENGTH.size))
    body, sizes = pickle.loads(_read(channel, length))
    return pickle.loads(body, buffers=[_read(channel, size) for size in sizes])


def _read(channel: socket.socket, size: int) -> memoryview:
    whole = rest = np.empty(size, dtype=np.uint8).data
    while rest:
        if not (count := channel.recv_into(rest)):
            raise EOFError
        rest = rest[count:]
    return whole
