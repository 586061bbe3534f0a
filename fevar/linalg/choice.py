"""The choice of a way to solve, from what is installed and from the pattern."""

import os
from collections.abc import Callable
from importlib.util import find_spec

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.errors import InputError
from fevar.linalg.pattern import Factorization, NotPositiveDefiniteError, Pattern, pattern_of


def backend() -> str:
    """ "cholmod" where it is installed, else "superlu"; the variable FEVAR_BACKEND overrides that."""
    installed = find_spec("cvxopt") is not None
    name = os.environ.get("FEVAR_BACKEND", "").lower() or ("cholmod" if installed else "superlu")
    if name not in ("cholmod", "superlu"):
        raise InputError(f"FEVAR_BACKEND is {name!r}; it must be cholmod or superlu.")
    if name == "cholmod" and not installed:
        raise InputError("FEVAR_BACKEND is cholmod, which needs fevar's [fast] extra.")
    return name


def analyse(pattern: Pattern) -> Factorization:
    """Prepare to factorise many matrices of this pattern."""
    if backend() == "superlu":
        from fevar.linalg.superlu import SuperLU

        return SuperLU(pattern)
    from fevar.linalg.cholmod import Cholmod

    return Cholmod(pattern)


def factorize(matrix: Array | Sparse) -> Callable[[Array], Array]:
    """The solve with one symmetric positive definite matrix, dense or sparse."""
    if not sparse.issparse(matrix):
        from scipy.linalg import cho_factor, cho_solve

        try:
            dense = cho_factor(matrix)
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
        return lambda right: cho_solve(dense, right, check_finite=False)
    size, lower = matrix.shape[0], sparse.tril(matrix, format="coo")
    pattern, places = pattern_of(size, lower.col.astype(np.int64) * size + lower.row)
    factor = analyse(pattern)
    factor.update(np.bincount(places, lower.data, len(pattern.rows)))
    return factor.solve
