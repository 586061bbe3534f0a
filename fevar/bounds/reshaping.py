"""The best upper bound near a given solid set: its level function is moved until the ratio is least.

Whatever the function becomes, {φ > 0} is a subset of the domain, so the bound stays valid throughout.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.bounds.subsets import Subsets
from fevar.descent.function import Function
from fevar.descent.loop import descend
from fevar.descent.minimize.many_variables import ManyVariables
from fevar.descent.minimize.quasi_newton import Stationarity
from fevar.descent.result import Limits, Point, Status, Work
from fevar.energy.terms import square
from fevar.fem.cutting import cut
from fevar.linalg import factorize

ROUNDS, RINGS, STEPS, WINDOW = 2, 2, 150, 15


def reshaped(subsets: Subsets, phi: Array, tol: float, limits: Limits) -> Array:
    """Each round moves the contour within `RINGS` of cells, until `WINDOW` steps gain less than `tol`."""
    found = [phi]
    for _ in range(ROUNDS):
        found.append(_moved(subsets, found[-1], tol, limits))
    return min(found, key=subsets.ratio)


def _moved(subsets: Subsets, phi: Array, tol: float, limits: Limits) -> Array:
    space = subsets.space
    cells = space.mesh.cells
    band: Any = (phi[cells] > 0).any(axis=1) & (phi[cells] <= 0).any(axis=1)
    if not band.any():
        return phi
    for _ in range(RINGS):
        inner, moving = band, np.bincount(cells[band].ravel(), minlength=len(phi)) > 0
        band = moving[cells].any(axis=1)
    phi = _distance(subsets, phi, np.unique(cells[band]))
    near = subsets.within(band, phi)

    # For a distance function, the perimeter's Hessian is a Laplacian along the contour: this norm mimics it.
    sizes, length = space.mesh.volumes[inner] ** (1 / space.mesh.dimension), 1 / subsets.ratio(phi)
    stiffness = square(space.gradient.restricted(inner), 1 / sizes).matrix
    masses = np.bincount(
        cells[inner].ravel(), np.repeat(space.mesh.volumes[inner] / sizes, cells.shape[1]), len(phi)
    )
    norm = stiffness + sparse.diags_array(masses / length**2)
    base = factorize(norm.tocsr()[moving][:, moving])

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
    with np.errstate(all="ignore"):
        start = Point(phi[moving], function.value(phi[moving]))
        method = ManyVariables(function, start, Stationarity(), base=base, first_step=sizes.min())
        return whole(
            descend(
                method, start, work, replace(limits, iterations=STEPS, gradients=2 * STEPS), observe
            ).point.x
        )


def _distance(subsets: Subsets, phi: Array, nodes: Array) -> Array:
    """φ with the same signs, and at `nodes` about the distance to its zero contour."""
    from scipy.spatial import KDTree

    mesh = subsets.space.mesh
    contour = cut(phi, mesh.cells)
    corners = contour.at_vertices(mesh.points)[contour.simplices]
    shares = [s for s in np.ndindex((7,) * mesh.dimension) if sum(s) == 6]
    samples = np.einsum("sk,ikd->isd", np.array(shares) / 6, corners).reshape(-1, mesh.dimension)
    distance = np.full(len(phi), mesh.diameter)
    distance[nodes] = np.maximum(KDTree(samples).query(mesh.points[nodes])[0], 1e-12 * mesh.diameter)
    return np.where(phi > 0, distance, -distance)
