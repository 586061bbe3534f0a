"""A norm that never changes."""

import math
from dataclasses import dataclass

from fevar.arrays import Array, Sparse
from fevar.descent.norms import Riesz


@dataclass(frozen=True)
class FixedNorm:
    """`riesz` solves with G on the `free` unknowns. G is `gram`, or the inverse of one multigrid cycle for it."""

    gram: Sparse
    free: Array
    riesz: Riesz

    def length(self, x: Array) -> float:
        return math.sqrt(max(float(x @ (self.gram @ x)), 0.0))
