"""The reference solution, from Clarabel."""

from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

SECONDS = 20


class Reference(NamedTuple):
    """`forces` has, by the number of each nonsmooth term, its force on the `free` unknowns."""

    status: str
    u: np.ndarray
    forces: dict
    free: np.ndarray


class ConicProgram:
    """min ½x·Px + q·x, with affine images of x in cones. The first variables are the free unknowns."""

    def __init__(self, unknowns):
        self.unknowns = self.size = unknowns
        self.quadratic, self.costs = sparse.csr_array((unknowns, unknowns)), [np.zeros(unknowns)]
        self.blocks, self.cones = [], []

    def variables(self, costs):
        """The matrix that selects new variables with these costs."""
        self.costs.append(costs)
        self.size += len(costs)
        return sparse.eye_array(len(costs), self.size, k=self.size - len(costs), format="csr")

    def widened(self, matrix):
        matrix = sparse.csr_array(matrix)
        return sparse.csr_array(
            (matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], self.size)
        )

    def require(self, owner, parts, cone=None):
        """At each point, (A₀x + b₀, A₁x + b₁, …) lies in the cone, or else is not negative."""
        points = parts[0][0].shape[0]
        order = np.arange(points * len(parts)).reshape(len(parts), points).T.ravel()
        matrix = sparse.vstack([self.widened(matrix) for matrix, _ in parts], format="csr")[order]
        offsets = np.concatenate([np.broadcast_to(offset, points) for _, offset in parts])[order]
        self.blocks.append((owner, -matrix, offsets))
        self.cones.extend([cone] * points if cone else [clarabel.NonnegativeConeT(len(offsets))])

    def solve(self):
        """The status, the unknowns, and each owner's force on them."""
        rows = [self.widened(matrix) for _, matrix, _ in self.blocks] + [sparse.csr_array((0, self.size))]
        offsets = np.concatenate([offsets for *_, offsets in self.blocks] + [np.zeros(0)])
        padding = sparse.csr_array((self.size - self.unknowns,) * 2)
        quadratic = sparse.block_diag([sparse.triu(self.quadratic), padding], format="csc")
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, SECONDS, 1
        settings.tol_gap_rel, settings.tol_feas, settings.tol_gap_abs = 1e-10, 1e-10, 1e-14
        costs, matrix = np.concatenate(self.costs), sparse.vstack(rows, format="csc")
        found = clarabel.DefaultSolver(quadratic, costs, matrix, offsets, self.cones, settings).solve()
        forces, duals = {}, np.array(found.z)
        for owner, matrix, offsets in self.blocks:
            own, duals = np.split(duals, [len(offsets)])
            forces[owner] = forces.get(owner, 0) + matrix[:, : self.unknowns].T @ own
        return str(found.status), found.x[: self.unknowns], forces


def reference(problem):
    free = np.setdiff1d(np.arange(len(problem.inside)), problem.fixed)
    u, program = problem.inside.copy(), ConicProgram(len(free))
    u[free] = 0
    for number, term in enumerate(problem.terms):
        matrix, offsets = term.y.matrix[:, free], term.y(u) - term.centre
        weights = term.y.weights * term.weight
        if term.kind == "linear":
            program.costs[0] += matrix.T @ np.broadcast_to(weights, offsets.shape).ravel()
        elif term.kind == "square":
            program.quadratic += 2 * matrix.T @ sparse.diags_array(np.tile(weights, len(offsets))) @ matrix
            program.costs[0] += 2 * matrix.T @ (weights * offsets).ravel()
        else:
            _add_nonsmooth(program, number, term, matrix, offsets)
    status, u[free], forces = program.solve()
    return Reference(status, u, forces, free)


def _add_nonsmooth(program, number, term, matrix, offsets):
    (count, points), weights = offsets.shape, term.y.weights * term.weight
    used = np.flatnonzero((weights > 0) & (abs(matrix).sum(axis=1).reshape(count, points).sum(axis=0) > 0))
    if not len(used):
        return
    y = [(matrix[k * points + used], offsets[k, used]) for k in range(count)]
    (first, offset), nothing = y[0], sparse.csr_array((len(used), program.unknowns))
    sides = {
        sign: np.broadcast_to(side, points)[used]
        for sign, side in ((1, term.lower), (-1, term.upper))
        if side is not None
    }
    if term.kind == "box":
        program.require(number, [(sign * first, sign * (offset - side)) for sign, side in sides.items()])
    elif term.kind == "equal":
        program.require(number, y, clarabel.ZeroConeT(count))
    elif term.kind == "ball":
        program.require(number, [(nothing, sides[-1]), *y], clarabel.SecondOrderConeT(count + 1))
    elif term.kind == "positive_part":
        top = program.variables(weights[used])
        program.require(number, [(top, 0), (top - program.widened(first), -offset)])
    else:
        length = program.variables(weights[used] * (term.p == 1))
        program.require(number, [(length, 0), *y], clarabel.SecondOrderConeT(count + 1))
        if term.p != 1:
            power = program.variables(weights[used])
            program.require(number, [(power, 0), (nothing, 1), (length, 0)], clarabel.PowerConeT(1 / term.p))
