"""The best upper bound near a given set: its level function is moved until the ratio is least.

Whatever the function becomes, {φ > 0} is a subset of the domain, so the bound stays valid throughout.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.bounds.subsets import Subsets
from fevar.descent.function import Function
from fevar.descent.loop import descend
from fevar.descent.many_variables import ManyVariables
from fevar.descent.quasi_newton import Stationarity
from fevar.descent.result import Limits, Point, Status, Work

RINGS = 4  # of cells around the contour, within which it may move
STEPS, WINDOW = 2000, 50


def sharp_subset(subsets: Subsets, phi: Array, tol: float, limits: Limits) -> Array:
    """It ends once `WINDOW` steps gain less than `tol`, relatively."""
    cells = subsets.space.mesh.cells
    band = (phi[cells] > 0).any(axis=1) & (phi[cells] <= 0).any(axis=1)
    for _ in range(RINGS):
        band = (np.bincount(cells[band].ravel(), minlength=len(phi)) > 0)[cells].any(axis=1)
    moving = np.bincount(cells[~band].ravel(), minlength=len(phi)) == 0
    if not moving.any():
        return phi
    # A step function cuts the cells jaggedly; its smoothed self has a slope across the whole band.
    for _ in range(KNOB[0]):
        phi = np.where(moving, subsets.space.averaged(phi[cells].mean(axis=1)[None])[0], phi)
    near = subsets.within(band, phi)

    def whole(values: Array) -> Array:
        full = phi.copy()
        full[moving] = values
        return full

    work, values = Work(), []

    def observe(point: Point) -> Status | None:
        values.append(point.value)
        return (
            Status.STALLED
            if len(values) > WINDOW and values[-WINDOW] - values[-1] < tol * values[-1]
            else None
        )

    function = Function(lambda x: near.ratio(whole(x)), lambda x: near.ratio_gradient(whole(x))[moving], work)
    start = Point(phi[moving], function.value(phi[moving]))
    if not np.isfinite(start.value):
        return phi
    with np.errstate(all="ignore"):
        method = ManyVariables(function, start, Stationarity())
        return whole(
            descend(
                method, start, work, replace(limits, iterations=STEPS, gradients=3 * STEPS), observe
            ).point.x
        )


KNOB = [3]
