"""Solvers for symmetric positive definite matrices, behind one small interface."""

from fevar.linalg.backends import backend, backend_name, side_problem
from fevar.linalg.choice import analyse, factorize, is_factor_too_large
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, NotPositiveDefiniteError, Solved
from fevar.linalg.pattern import Pattern

__all__ = [
    "Definiteness",
    "Layout",
    "LinearSolver",
    "NotPositiveDefiniteError",
    "Pattern",
    "Solved",
    "analyse",
    "backend",
    "backend_name",
    "factorize",
    "is_factor_too_large",
    "side_problem",
]
