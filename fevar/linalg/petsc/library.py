"""PETSc itself: its start, its options and its errors."""

import ctypes
import os
import re

import numpy as np
import petsc4py

from fevar.errors import InputError
from fevar.linalg.petsc.messages import RankError

_OUT_OF_MEMORY = 55
# No such operation, a wrong argument, one out of range, a wrong state, arguments that do not fit together, an
# unknown type, and a missing factorisation.
_BAD_OPTION = (56, 62, 63, 73, 75, 86, 92)
_READ_AT_THE_END = ("log_", "options_", "malloc_", "memory_", "objects_", "citations")

try:
    petsc4py.init(["fevar", "-no_signal_handler"])  # PETSc's own would abort at Ctrl-C
    from petsc4py import PETSc
except RuntimeError as error:
    raise InputError(f"It refuses PETSC_OPTIONS={os.environ.get('PETSC_OPTIONS')!r}.") from error

if PETSc.ScalarType is not np.float64:
    raise InputError("This PETSc was built for other numbers. fevar needs real ones, in double precision.")

__all__ = ["PETSc", "plain_error", "unused_options"]

_GIVEN = [name for name in PETSc.Options().getAll() if name != "no_signal_handler"]


def unused_options() -> list[str]:
    """Those of the user that nothing has read so far. PETSc passes over a misspelt one in silence."""
    try:  # petsc4py 3.18 lacks this call
        ask = ctypes.CDLL(PETSc.__file__).PetscOptionsUsed
    except (OSError, AttributeError):
        return []
    unused = []
    for name in _GIVEN:
        is_used = ctypes.c_int(0)
        ask(None, name.encode(), ctypes.byref(is_used))
        if not is_used.value and not name.startswith(_READ_AT_THE_END):
            unused.append(f"-{name}")
    return unused


def plain_error(error: Exception, rank: int) -> Exception:
    """The error as fevar reports it, in a class that can be sent to a process without PETSc."""
    code = error.ierr if isinstance(error, PETSc.Error) else None
    if isinstance(error, MemoryError) or code == _OUT_OF_MEMORY:
        return MemoryError(f"The memory ran out on rank {rank}.")
    if code is None:
        return RankError(f"Rank {rank} failed. {type(error).__name__}: {error}")
    lines = [re.sub(r"^\[ *\d+\] ", "", line) for line in str(error).splitlines()]
    sentences = [line.rstrip(". ") for line in lines[1:] if "() at " not in line]  # without the call stack
    cause = ". ".join(sentences) or lines[0]
    if _GIVEN and code in _BAD_OPTION:
        return InputError(f"PETSc refuses its options: {cause}. Check PETSC_OPTIONS.")
    return RankError(f"PETSc failed on rank {rank}: {cause}.")
