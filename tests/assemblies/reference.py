"""Two parts without friction that meet at y = 0, solved node to node on fine matching meshes, by scikit-fem alone."""

from dataclasses import replace

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import spsolve

from assemblies.meshing import Meshing
from harness.meshes import Rung

SIZE, HALVINGS = 0.4, 6  # the cells halve so often toward each edge, where the stress is singular
ROUNDS = 50


def sinking(lower, upper, young, poisson, is_round):
    """The mean displacement of the upper part's top under the pressure 1, in plane strain or axisymmetry."""
    xs = _graded(np.union1d(lower.breaks[0], upper.breaks[0]))
    bases = [_basis(part, xs) for part in (lower, upper)]
    shear, lame = young / (2 + 2 * poisson), young * poisson / ((1 + poisson) * (1 - 2 * poisson))

    @skfem.BilinearForm
    def stiffness(u, v, w):
        first, second = ([f.grad[0, 0], f.grad[1, 1], f.value[0] / w.x[0] * is_round] for f in (u, v))
        shears = (u.grad[0, 1] + u.grad[1, 0]) * (v.grad[0, 1] + v.grad[1, 0])
        work = lame * sum(first) * sum(second) + shear * (2 * sum(map(np.multiply, first, second)) + shears)
        return work * w.x[0] ** is_round

    top = bases[1].boundary(bases[1].mesh.facets_satisfying(lambda x: x[1] > upper.breaks[1][-1] - 1e-9))
    pressure = skfem.LinearForm(lambda v, w: -v[1] * w.x[0] ** is_round).assemble(top)
    matrix = sparse.block_diag([stiffness.assemble(basis) for basis in bases], format="csr")
    load, (x, y) = np.r_[np.zeros(bases[0].N), pressure], np.hstack([basis.doflocs for basis in bases])
    is_vertical, is_upper = np.arange(len(x)) % 2 == 1, np.arange(len(x)) >= bases[0].N
    is_left = (x < xs[0] + 1e-9) & (not is_round or xs[0] == 0)
    is_free = ~np.where(is_vertical, y < lower.breaks[1][0] + 1e-9, is_left)

    below, above = (
        np.flatnonzero(is_vertical & (np.abs(y) < 1e-12) & (is_upper == side)) for side in (False, True)
    )
    _, first, second = np.intersect1d(x[below].round(10), x[above].round(10), return_indices=True)
    identity = sparse.eye_array(len(x), format="csr")
    gaps = (identity[above[second]] - identity[below[first]])[:, is_free]
    return _solved(matrix[is_free][:, is_free], load[is_free], gaps) @ load[is_free] / -pressure.sum()


def _graded(breaks):
    steps = SIZE / 2.0 ** np.arange(1, HALVINGS + 1)
    near = (breaks[:, None] + np.r_[-steps, steps]).ravel()
    nearest = np.abs(near[:, None] - breaks).argmin(axis=1)
    is_own = nearest == np.repeat(np.arange(len(breaks)), 2 * HALVINGS)
    return np.union1d(breaks, near[is_own & (near > breaks[0]) & (near < breaks[-1])])


def _basis(part, xs):
    own = xs[(xs >= part.breaks[0][0]) & (xs <= part.breaks[0][-1])]
    fine = replace(
        part, breaks=(own, _graded(np.array(part.breaks[1], dtype=float))), sizes=(SIZE, SIZE), faces={}
    )
    mesh = Meshing("triangle").mesh([fine], Rung())
    triangles = skfem.MeshTri(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.cells[0].data.T))
    return skfem.Basis(triangles, skfem.ElementVector(skfem.ElementTriP2()))


def _solved(matrix, load, gaps):
    """By the primal–dual active set method."""
    is_closed = np.ones(gaps.shape[0], dtype=bool)
    for _ in range(ROUNDS):
        rows = matrix.diagonal().mean() * gaps[is_closed]
        system = sparse.block_array([[matrix, -rows.T], [-rows, None]], format="csc")
        u, pressures = np.split(spsolve(system, np.r_[load, np.zeros(rows.shape[0])]), [len(load)])
        closing = gaps @ u < 0
        closing[is_closed] = pressures > 0
        if np.array_equal(closing, is_closed):
            return u
        is_closed = closing
    raise AssertionError("the reference has not converged")
