"""Things that CHOLMOD can do and cvxopt does not offer: show a factor's supernodes without copying
them, and solve for several right-hand sides in one pass.

cvxopt holds a `cholmod_factor`, a documented C structure, in a capsule. Its plain numbers are checked
before any pointer in it is followed. If one is unexpected, these functions return None, and the caller
takes cvxopt's slower way.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from cvxopt import cholmod

from fevar.arrays import Array
from fevar.linalg.panels import Panel, Panels

_FIELDS: list[tuple[Any, str]] = [
    (ctypes.c_size_t, "n minor"),
    (ctypes.c_void_p, "Perm ColCount IPerm"),
    (ctypes.c_size_t, "nzmax"),
    (ctypes.c_void_p, "p i x z nz next prev"),
    (ctypes.c_size_t, "nsuper ssize xsize maxcsize maxesize"),
    (ctypes.c_void_p, "super pi px s"),
    (ctypes.c_int, "ordering is_ll is_super is_monotonic itype xtype dtype"),
]
_LONG_INDICES, _REAL, _DOUBLE = 2, 1, 0


class _Factor(ctypes.Structure):
    _fields_ = [(name, kind) for kind, names in _FIELDS for name in names.split()]


class _Dense(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_size_t) for name in ("nrow", "ncol", "nzmax", "d")),
        *((name, ctypes.c_void_p) for name in ("x", "z")),
        *((name, ctypes.c_int) for name in ("xtype", "dtype")),
    ]


def _view(address: int, count: int, kind: Any = ctypes.c_int64) -> Array:
    return np.frombuffer((kind * count).from_address(address), dtype=kind)


def _opened(capsule: Any, order: int, is_numeric: bool = True) -> _Factor | None:
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    if type(capsule).__name__ != "PyCapsule" or (name := name_of(capsule)) != b"CHOLMOD FACTOR D L":
        return None
    factor = _Factor.from_address(address_of(capsule, name))
    found = factor.n, factor.minor, factor.is_super, factor.itype, factor.dtype
    if found != (order, order, 1, _LONG_INDICES, _DOUBLE) or not 0 < factor.nsuper <= order:
        return None
    return factor if not is_numeric or (factor.is_ll, factor.xtype) == (1, _REAL) else None


def greatest_front(capsule: Any, order: int) -> int:
    """The most rows that any supernode has below its triangle; 0 if that cannot be read."""
    factor = _opened(capsule, order, is_numeric=False)
    return 0 if factor is None else int(factor.maxesize)


@cache
def _library() -> Any:
    """CHOLMOD's functions, where the platform lets them be found through cvxopt's module."""
    try:
        library = ctypes.PyDLL(cholmod.__file__)
        library.cholmod_l_solve.restype = ctypes.POINTER(_Dense)
    except (OSError, AttributeError):
        return None
    return library


def solve_rows(capsule: Any, rights: Array) -> Array | None:
    """The solution for each row of `rights`."""
    (count, order), library = rights.shape, _library()
    if library is None or (factor := _opened(capsule, order)) is None:
        return None
    rights = np.ascontiguousarray(rights, dtype=float)
    given = _Dense(order, count, rights.size, order, rights.ctypes.data, None, _REAL, _DOUBLE)
    common = (ctypes.c_double * 4096)()  # room for a cholmod_common, which takes under 3 kB
    library.cholmod_l_start(common)
    try:
        found = library.cholmod_l_solve(0, ctypes.byref(factor), ctypes.byref(given), common)
        if not found:
            raise MemoryError
        solutions = _view(found.contents.x, rights.size, ctypes.c_double).copy()
        library.cholmod_l_free_dense(ctypes.byref(found), common)
    finally:
        library.cholmod_l_finish(common)
    return solutions.reshape(rights.shape)


def supernodes(capsule: Any, order: int) -> tuple[Array, Panels] | None:
    """The elimination order, and L as its supernodes. Both are views, which last as long as the factor."""
    if (factor := _opened(capsule, order)) is None:
        return None
    firsts, row_starts, value_starts = (
        _view(a, factor.nsuper + 1) for a in (factor.super, factor.pi, factor.px)
    )
    rows, values = _view(factor.s, factor.ssize), _view(factor.x, factor.xsize, ctypes.c_double)

    def panel_at(column: int) -> Panel:
        k = int(np.searchsorted(firsts, column, side="right")) - 1
        width, own = firsts[k + 1] - firsts[k], rows[row_starts[k] : row_starts[k + 1]]
        return Panel(own, values[value_starts[k] :][: width * len(own)].reshape(width, len(own)).T)

    return _view(factor.Perm, order), panel_at
