"""The allowance for rounding errors in the bounds."""

import numpy as np

from fevar.fem.space import Space


def allowance(space: Space) -> float:
    """A generous bound on the relative rounding error of a cell's measure or of its shape functions' slopes.

    Both come from a determinant of coordinate differences, whose condition is the cell's flatness: the
    product of its edges over its measure, which the cell's greatest slope to the power d bounds too.
    """
    dimension = space.mesh.dimension
    slopes = np.abs(space.gradient.operator.entries).max(axis=(0, 1))
    flatness = float((slopes**dimension * space.gradient.weights).max()) ** (dimension - 1)
    return 1e-13 * (1 + flatness)
