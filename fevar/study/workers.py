"""A sweep's cases, and the local processes that run them. A worker needs no shared disk."""

import contextlib
import multiprocessing
import signal
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.linalg.memory import allotted, shared_bytes
from fevar.linalg.threads import blas_threads
from fevar.study.cores import usable_cores
from fevar.study.problem import load_problem
from fevar.study.running import solve_problem

DIED = "Its process died; the usual cause is a lack of memory."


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


def answer(table: dict[str, Any], mesh: Mesh, threads: int, memory: float) -> Answer:
    """With this case's share of the cores and of the memory."""
    try:
        problem = load_problem(table, {}, needs_mesh=False)
        with blas_threads(threads), allotted(memory), tempfile.TemporaryDirectory() as scratch:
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


def in_this_process(tasks: dict[str, Task]) -> Iterator[tuple[str, Answer]]:
    """One case after another, for the process that MPI's ranks serve. They have the other cores."""
    for name, task in tasks.items():
        yield name, answer(task.table, task.mesh, 1, shared_bytes())


def in_processes(tasks: dict[str, Task], jobs: int) -> Iterator[tuple[str, Answer]]:
    """A process that dies, as when memory runs out, fails its own case and is replaced."""
    context, waiting = multiprocessing.get_context("spawn"), list(tasks)[::-1]
    cores = usable_cores()
    jobs = min(jobs, len(tasks))
    shares = max(cores // jobs, 1), shared_bytes() / jobs
    processes: dict[Any, Any] = {}
    busy: dict[Any, str] = {}
    try:
        while waiting or busy:
            while len(processes) < min(jobs, len(waiting) + len(busy)):
                ours, theirs = context.Pipe()
                processes[ours] = context.Process(target=_serve, args=(theirs, *shares), daemon=True)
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
                    result = Answer(error=DIED)
                yield busy.pop(pipe), result
    finally:
        for process in processes.values():
            if process.is_alive():
                process.terminate()
                process.join()


def _serve(pipe: Any, threads: int, memory: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    with contextlib.suppress(EOFError, OSError):
        while task := pipe.recv():
            pipe.send(answer(task.table, task.mesh, threads, memory))
