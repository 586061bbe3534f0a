"""Factorisations of symmetric positive definite matrices, behind one small interface."""

from fevar.linalg.choice import analyse, backend, factorize
from fevar.linalg.pattern import Factorization, Layout, NotPositiveDefiniteError, Pattern

__all__ = [
    "Factorization",
    "Layout",
    "NotPositiveDefiniteError",
    "Pattern",
    "analyse",
    "backend",
    "factorize",
]
