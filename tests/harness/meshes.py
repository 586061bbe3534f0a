"""The ladder of meshes."""

from typing import NamedTuple

import numpy as np
import skfem

GRADING = 0.6  # the cells along a graded axis differ by the factor (1 + 0.6)/(1 − 0.6) = 4


class Rung(NamedTuple):
    """A mesh with `factor` times the coarse one's cells along each axis, or along the first alone."""

    factor: int = 1
    is_graded: bool = False
    is_one_sided: bool = False

    def axes(self, counts, limits):
        """The coordinates of the grid lines. Grading leaves the ends and the middle where they are."""
        axes = []
        for number, (count, (low, high)) in enumerate(zip(counts, limits)):
            t = np.linspace(0, 1, count * (1 if self.is_one_sided and number else self.factor) + 1)
            t -= self.is_graded * GRADING * np.sin(2 * np.pi * t).round(15) / (2 * np.pi)
            axes.append(low + (high - low) * t)
        return axes

    def box(self, counts, limits):
        """Triangles or tetrahedra."""
        return (skfem.MeshTri if len(counts) == 2 else skfem.MeshTet).init_tensor(*self.axes(counts, limits))


COARSE = Rung()
UNIFORM = COARSE, Rung(2), Rung(4)
LADDER = *UNIFORM, Rung(3, is_graded=True), Rung(4, is_one_sided=True)
