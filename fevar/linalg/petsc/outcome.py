"""What the ranks answer. It can be read without PETSc."""

from enum import Enum, auto
from typing import NamedTuple

from fevar.arrays import Array


class Kind(Enum):
    """Of the preconditioner that PETSc's options have chosen."""

    GAMG = auto()
    FACTOR = auto()
    OTHER = auto()


class Ending(Enum):
    CONVERGED = auto()
    STOPPED = auto()  # short of the tolerance
    BROKE_DOWN = auto()  # the matrix or its preconditioner is not positive definite


class Outcome(NamedTuple):
    """Of a solve. `values` is one rank's piece, and `reduction` is the last residual over the first."""

    values: Array
    ending: Ending
    steps: int
    reduction: float
