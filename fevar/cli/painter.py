"""A second process that draws the pictures of a run.

Loading Matplotlib and its fonts takes as long as a small run does. So the painter does that on another core meanwhile,
and then draws while the run writes its other files. It only returns bytes, and ends when its input does.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from fevar.io.pictures.sketch import Drawing, Sketch, drawn_here
from fevar.study.cores import usable_cores

MOST_CELLS = 300_000  # a larger mesh takes longer to send than Matplotlib takes to load
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from fevar.cli.painter import serve; serve()"


@contextmanager
def painter() -> Iterator[Drawing]:
    """The pictures are drawn in this process if there is no core to spare, or if the other one fails."""
    if (process := _started() if usable_cores() > 1 else None) is None:
        yield drawn_here
        return
    try:
        yield lambda sketches: _handed_to(process, sketches)
    finally:
        process.kill()
        with suppress(OSError):  # a request may be left in the pipe
            process.communicate()


def _started() -> "subprocess.Popen[bytes] | None":
    """In a session of its own, since a run that is interrupted still writes its pictures."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "FEVAR_BACKEND": ""}
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _PROGRAM, *sys.path]
    with suppress(OSError):
        return subprocess.Popen(
            command,
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.DEVNULL,
            env=environment,
            start_new_session=True,
        )
    return None


def _handed_to(process: "subprocess.Popen[bytes]", sketches: Sequence[Sketch]) -> Callable[[], list[bytes]]:
    requests, answers, here = process.stdin, process.stdout, drawn_here(sketches)
    assert requests is not None
    assert answers is not None
    if any(sketch.cells > MOST_CELLS for sketch in sketches):
        return here
    try:
        pickle.dump(sketches, requests)
        requests.flush()
    except (OSError, pickle.PicklingError):
        return here

    def received() -> list[bytes]:
        try:
            return pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):  # if the drawing is at fault, it shows here too
            return here()

    return received


def serve() -> None:
    """The painter's own program."""
    gc.disable()  # it lives too briefly to need that, and imports are a tenth quicker without
    from fevar.io.pictures import curves, solutions  # noqa: F401
    from fevar.io.pictures.style import warm_up

    warm_up()
    first, *others = pickle.load(sys.stdin.buffer)
    waiting = _drawn_by_fork(others) if sys.platform == "linux" else drawn_here(others)
    pickle.dump([first.png(), *waiting()], sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _drawn_by_fork(sketches: Sequence[Sketch]) -> Callable[[], list[bytes]]:
    """The run only waits by now, so its core is free. The painter has no threads, and is therefore safe to fork."""
    source, sink = os.pipe()
    if not os.fork():
        try:
            os.close(source)
            with os.fdopen(sink, "wb") as answer:
                pickle.dump(drawn_here(sketches)(), answer)
        finally:
            os._exit(0)
    os.close(sink)
    return lambda: pickle.load(os.fdopen(source, "rb"))
