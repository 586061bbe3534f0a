"""Which library solves: the best that is installed, or the one that FEVAR_BACKEND names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec

from fevar.errors import InputError
from fevar.linalg.petsc import connection, launcher

NAMES = {"cholmod": "CHOLMOD", "superlu": "SuperLU", "pyamg": "PyAMG", "petsc": "PETSc"}
_is_aside: ContextVar[bool] = ContextVar("is_aside", default=False)


def backend() -> str:
    """ "cholmod" where it is installed, else "superlu"; the variable FEVAR_BACKEND overrides that."""
    name = os.environ.get("FEVAR_BACKEND", "").lower() or _best_direct()
    if name not in NAMES:
        raise InputError(f"FEVAR_BACKEND is {name!r}; it must be cholmod, superlu, pyamg or petsc.")
    if name == "cholmod" and _best_direct() != name:
        raise InputError("FEVAR_BACKEND is cholmod, which needs fevar's [fast] extra.")
    if name == "pyamg" and not has_multigrid():
        raise InputError("FEVAR_BACKEND is pyamg, which is not installed. Install it with pip.")
    if name == "petsc":
        connection.require_installed()
    return _best_direct() if name == "petsc" and _is_aside.get() else name


@contextmanager
def side_problem() -> Iterator[None]:
    """Within this, PETSc is not used. It is for what is small beside the main problem, or hard for multigrid."""
    token = _is_aside.set(True)
    try:
        yield
    finally:
        _is_aside.reset(token)


def backend_name() -> str:
    """For the log."""
    if (name := backend()) == "petsc" and (place := launcher.place()) and place.size > 1:
        return f"{NAMES[name]} on {place.size} ranks"
    return NAMES[name]


def _best_direct() -> str:
    return "cholmod" if find_spec("cvxopt") is not None else "superlu"


def direct_backend() -> str:
    """Beside PETSc, rank 0 still factorises some matrices."""
    return _best_direct() if backend() == "petsc" else backend()


def has_multigrid() -> bool:
    """PyAMG has no wheel for every platform."""
    return find_spec("pyamg") is not None
