"""A sweep's cases on a Dask cluster.

The scheduler sees only bytes and functions of the standard library, so it needs no fevar. Each case is placed on a
free thread of one worker. So it is known which cases a worker was running when it died, and no other is blamed.
"""

import logging
import math
import operator
import pickle
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, NamedTuple

from fevar.errors import InputError
from fevar.linalg.memory import shared_bytes
from fevar.study.workers import DIED, Answer, Task, answer
from fevar.version import __version__

log = logging.getLogger("fevar")

CONNECT_SECONDS = 10
POLL_SECONDS = 0.05
LIVES = 2  # of a case. A worker may be lost for reasons of its own, so the case runs once more, alone
# These log each lost connection with a traceback. The cases' errors say the same in a sentence.
_TALKATIVE = (
    "distributed.client",
    "distributed.core",
    "distributed.batched",
    "distributed.utils",
    "tornado.application",
)
_VERSION = "__import__('fevar').__version__ if __import__('importlib.util').util.find_spec('fevar') else None"


class _Running(NamedTuple):
    future: Any
    worker: str


def on_cluster(tasks: dict[str, Task], address: str) -> Iterator[tuple[str, Answer]]:
    for name in _TALKATIVE:
        logging.getLogger(name).addFilter(_has_no_traceback)
    client, unanswered = _connected(address), dict(tasks)
    try:
        for name, result in _Dispatcher(client, tasks).answers():
            del unanswered[name]
            yield name, result
    except InputError:
        raise
    except Exception as error:  # Dask reports a lost scheduler by errors of many types
        for name in unanswered:
            yield name, Answer(error=f"The scheduler at {address} was lost ({type(error).__name__}).")
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def _connected(address: str) -> Any:
    """Dask's own limit does not hold for a port that answers in another protocol, such as the dashboard's."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install fevar's [cluster] extra.") from None
    outcome: Future[Any] = Future()

    def connect() -> None:
        try:
            outcome.set_result(Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        return outcome.result(CONNECT_SECONDS)
    except Exception as error:
        cause = str(error) or f"nothing answered as one within {CONNECT_SECONDS} s"
        raise InputError(
            f"There is no Dask scheduler at {address}: {cause}. Its port is usually 8786; 8787 is the dashboard's."
        ) from None


class _Dispatcher:
    def __init__(self, client: Any, tasks: dict[str, Task]) -> None:
        self._client, self._tasks, self._waiting = client, tasks, deque(tasks)
        self._running: dict[str, _Running] = {}
        self._deaths: Counter[str] = Counter()
        self._checked: set[str] = set()
        self._meshes: dict[int, Any] = {}

    def answers(self) -> Iterator[tuple[str, Answer]]:
        had_workers = True
        while self._waiting or self._running:
            threads = self._client.nthreads()
            if had_workers and not threads:
                log.warning("The cluster has no workers; the cases wait for one.")
            had_workers = bool(threads)
            yield from self._finished(threads)
            for worker in threads:
                if self._is_checked(worker):
                    self._fill(worker, threads[worker])
            time.sleep(POLL_SECONDS)

    def _finished(self, workers: dict[str, int]) -> Iterator[tuple[str, Answer]]:
        for name, (future, worker) in list(self._running.items()):
            if worker in workers and future.done():
                try:
                    result = pickle.loads(future.result(CONNECT_SECONDS))
                except TimeoutError:  # its worker has just gone
                    continue
                except Exception as error:
                    result = Answer(error=f"{type(error).__name__}: {error}")
                del self._running[name]
                yield name, result
            elif worker not in workers:
                del self._running[name]
                future.cancel()
                self._deaths[name] += 1
                if self._deaths[name] < LIVES:
                    self._waiting.append(name)  # last, since it may take another worker with it
                else:
                    yield name, Answer(error=DIED)

    def _is_checked(self, worker: str) -> bool:
        """Another version's results would be stored under this one's name."""
        if worker not in self._checked:
            found = self._client.run(eval, _VERSION, workers=[worker], on_error="ignore")
            if worker not in found:
                return False
            if found[worker] != __version__:
                has = f"fevar {found[worker]}" if found[worker] else "no fevar"
                raise InputError(
                    f"The worker {worker} has {has}, and this is version {__version__}. Install the same there."
                )
            self._checked.add(worker)
        return True

    def _fill(self, worker: str, threads: int) -> None:
        """A case that a worker has died with shares none."""
        while self._waiting:
            there = [name for name, running in self._running.items() if running.worker == worker]
            if len(there) >= threads or (
                there and any(self._deaths[name] for name in (*there, self._waiting[0]))
            ):
                return
            name = self._waiting.popleft()
            self._running[name] = _Running(self._submitted(self._tasks[name], worker), worker)

    def _submitted(self, task: Task, worker: str) -> Any:
        submit, here = self._client.submit, {"workers": [worker], "pure": False}
        if id(task.mesh) not in self._meshes:
            # A task, unlike scattered data, survives the worker that holds it.
            self._meshes[id(task.mesh)] = submit(bytes, pickle.dumps(task.mesh), pure=False)
        function = submit(pickle.loads, pickle.dumps(_on_worker), **here)
        return submit(operator.call, function, pickle.dumps(task.table), self._meshes[id(task.mesh)], **here)


def _on_worker(table: bytes, mesh: bytes) -> bytes:
    from distributed import get_worker

    worker = get_worker()
    memory = min(worker.memory_manager.memory_limit or math.inf, shared_bytes()) / worker.state.nthreads
    return pickle.dumps(answer(pickle.loads(table), pickle.loads(mesh), 1, memory))
