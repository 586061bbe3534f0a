"""The output folder of a command. Of the processes that one mpiexec starts, only one may write it."""

import atexit
import hashlib
import os
import time
from pathlib import Path

from fevar.errors import InputError
from fevar.io.folder import require_writable
from fevar.linalg.petsc.connection import is_chosen
from fevar.linalg.petsc.launcher import place

BAD_INPUT = 2
TWIN_SECONDS = 1.0  # processes that were started together get here within this time


def claim(folder: Path) -> None:
    """Raise now if `folder` could not be written, or if processes that share no work would all write it."""
    require_writable(folder)
    if (launched := place()) and launched.size > 1 and not is_chosen() and _has_twin(folder):
        raise InputError(
            f"{launched.size} processes were started, and each would solve alone and write {folder}. "
            "Set FEVAR_BACKEND=petsc to solve together, or give each its own --output."
        )


def _has_twin(folder: Path) -> bool:
    """The first process locks a file beside the folder. Each later one adds a byte, at which the first gives up."""
    try:
        import fcntl
    except ImportError:  # Windows
        return False
    folder = folder.resolve()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    path = existing / f".fevar-{hashlib.sha256(os.fsencode(folder)).hexdigest()[:12]}.lock"
    file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
    size = os.fstat(file).st_size  # a process that was killed may have left some bytes
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.write(file, b"+")
        os.close(file)
        return True
    except OSError:  # not every file system has locks
        pass
    atexit.register(path.unlink, missing_ok=True)
    time.sleep(TWIN_SECONDS)
    if os.fstat(file).st_size > size:
        raise SystemExit(BAD_INPUT)  # the twin has said why
    return False
