"""The obstacle problem by active sets on nested meshes: what an expert would write for that one problem.

It assembles with scikit-fem and factorises with fevar's Cholesky. The refinement is not timed, as it is not
for fevar, and neither is the search for the boundary.
"""

import numpy as np
import skfem
from skfem.models import laplace

from fevar.fem.formula import Formula
from fevar.fem.space import Space, to_skfem
from fevar.fem.topology import edge_ends
from fevar.linalg import factorize
from problems import CAP, levels_of

SWEEPS, DAMPING = 7, 0.7  # of projected Jacobi, after each interpolation


def nested_active_set(problem, tol, assembles):
    """On each level it stops once the rows that change their sides are worth less than `tol` of the energy."""
    meshes = levels_of(problem.mesh)
    inner, ends = [Space(mesh).interior for mesh in meshes], [edge_ends(mesh.edges) for mesh in meshes[:-1]]
    plain = [to_skfem(mesh, groups=False) for mesh in meshes]

    def assembled(level):
        matrix = laplace.assemble(skfem.Basis(plain[level], skfem.ElementTriP1(), intorder=1)).tocsr()
        return matrix, Formula.parse(CAP, "")(meshes[level].to_space(meshes[level].points))

    ready = None if assembles else [assembled(level) for level in range(len(meshes))]

    def solve():
        u = np.zeros(len(meshes[0].points))
        for level, mesh in enumerate(meshes):
            if level:
                first, second = ends[level - 1]
                u = np.r_[u, (u[first] + u[second]) / 2]
            matrix, lower = ready[level] if ready else assembled(level)
            u, factorizations = _on_one_level(
                matrix, lower, inner[level], mesh.points, u, tol if level else 0
            )
        return u[inner[-1]], factorizations

    return solve


def _on_one_level(matrix, lower, inner, points, u, tol):
    diagonal = matrix.diagonal()
    for _ in range(SWEEPS):
        u = np.maximum(u - DAMPING * (matrix @ u) / diagonal, lower) * inner
    active, count = inner & (matrix @ u > diagonal * (u - lower)), 0
    while True:
        free, u = inner & ~active, np.where(active, lower, 0)
        u[free] = factorize(matrix[free][:, free], points[free])(-(matrix @ u)[free])
        force, count = matrix @ u, count + 1
        trial = force + diagonal * (lower - u)
        changes = inner & (active != (trial > 0))
        if (trial**2 / diagonal) @ changes <= tol * (u @ force):
            return u, count
        active ^= changes
