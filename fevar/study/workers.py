"""Where a sweep's cases run: in local processes, or on a Dask cluster. A worker needs no shared disk."""

import contextlib
import logging
import multiprocessing
import os
import signal
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.study.problem import load_problem
from fevar.study.running import solve_problem

log = logging.getLogger("fevar")
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Task:
    table: dict[str, Any]
    mesh: Mesh


@dataclass(frozen=True)
class Answer:
    """A summary and the content of the other files, or else an error."""

    summary: dict[str, Any] | None = None
    files: dict[str, bytes] = field(default_factory=dict)
    error: str = ""


def answer(table: dict[str, Any], mesh: Mesh, threads: int) -> Answer:
    try:
        problem = load_problem(table, {}, needs_mesh=False)
        with threadpool_limits(threads), tempfile.TemporaryDirectory() as scratch:
            solution = solve_problem(problem, mesh)
            solution.write(scratch, plot=False)
            files = {
                path.name: path.read_bytes()
                for path in Path(scratch).iterdir()
                if path.name != "summary.json"
            }
    except Exception as error:  # one case must not end the study
        return Answer(
            error=str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        )
    return Answer(solution.summary | {"settings": table}, files)


def in_processes(tasks: dict[str, Task], jobs: int) -> Iterator[tuple[str, Answer]]:
    """A process that dies, as when memory runs out, fails its own case and is replaced."""
    context, waiting = multiprocessing.get_context("spawn"), list(tasks)[::-1]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    processes: dict[Any, Any] = {}
    busy: dict[Any, str] = {}
    try:
        while waiting or busy:
            while len(processes) < min(jobs, len(waiting) + len(busy)):
                ours, theirs = context.Pipe()
                processes[ours] = context.Process(
                    target=_serve, args=(theirs, max(cores // jobs, 1)), daemon=True
                )
                processes[ours].start()
                theirs.close()
            for pipe in [pipe for pipe in processes if pipe not in busy][: len(waiting)]:
                busy[pipe] = waiting.pop()
                with contextlib.suppress(OSError):  # a dead process shows below
                    pipe.send(tasks[busy[pipe]])
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    processes.pop(pipe).join()
                    result = Answer(error="Its process died; the usual cause is a lack of memory.")
                yield busy.pop(pipe), result
    finally:
        for process in processes.values():
            if process.is_alive():
                process.terminate()
                process.join()


def _serve(pipe: Any, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    with contextlib.suppress(EOFError, OSError):
        while task := pipe.recv():
            pipe.send(answer(task.table, task.mesh, threads))


def on_cluster(tasks: dict[str, Task], address: str) -> Iterator[tuple[str, Answer]]:
    """Dask runs a lost worker's cases again on the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask: install fevar's [cluster] extra.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"There is no Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            log.warning("The cluster has no workers yet; the cases wait for one.")
        # A task, unlike scattered data, survives the worker that holds it.
        meshes = {id(task.mesh): task.mesh for task in tasks.values()}
        shared = {key: client.submit(_itself, mesh, pure=False) for key, mesh in meshes.items()}
        names = {
            client.submit(answer, task.table, shared[id(task.mesh)], 1, pure=False): name
            for name, task in tasks.items()
        }
        for future in as_completed(list(names), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:  # its workers died, or the scheduler did
                result = Answer(error=f"{type(error).__name__}: {error}")
            yield names.pop(future), result


def _itself(mesh: Mesh) -> Mesh:
    return mesh
