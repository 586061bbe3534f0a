"""A better start for the active-set method, where every row bounds a single unknown."""

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.newton.parameters import FINISH


def has_simple_bounds(energy: Energy) -> bool:
    return all(i.integrand.kind == "half_line" and len(i.sample.operator.dofs) == 1 for i in energy.integrals)


def smoothed(start: Evaluation, free: Array) -> Evaluation:
    """The start after some projected Jacobi sweeps.

    Interpolation leaves errors from node to node, whose forces would hide those of the contact.
    """
    energy, x = start.energy, start.x
    matrix, (lower, upper) = energy.matrix, _box(energy)
    assert matrix is not None
    row_sums = abs(matrix) @ np.ones(len(x))
    steps = FINISH.damping * free / np.where(row_sums > 0, row_sums, np.inf)
    load = matrix @ x - start.gradient
    for _ in range(FINISH.sweeps):
        x = x - steps * (matrix @ x - load)
        np.clip(x, lower, upper, out=x, where=free)
    return Evaluation(energy, x)


def _box(energy: Energy) -> tuple[Array, Array]:
    lower, upper = np.full(energy.size or 0, -np.inf), np.full(energy.size or 0, np.inf)
    for integral in energy.integrals:
        (unknowns,), ((slopes,),) = integral.sample.operator.dofs, integral.sample.operator.entries
        offsets = np.broadcast_to(integral.sample.offset[0], slopes.shape)
        for side, tighter, rows in ((lower, np.maximum, slopes > 0), (upper, np.minimum, slopes < 0)):
            tighter.at(side, unknowns[rows], -offsets[rows] / slopes[rows])
    return lower, upper
