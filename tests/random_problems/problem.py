"""A problem in units of order 1, as sparse matrices that owe nothing to fevar."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

import fevar
from random_problems.features import Features


@dataclass(frozen=True)
class Rows:
    """y = matrix·u, component after component, at points of the unit box.

    `in_fevar` makes the same sample from a basis. `order` is that of the derivative.
    """

    matrix: sparse.csr_array
    weights: np.ndarray
    points: np.ndarray
    in_fevar: Callable | None = None
    order: int = 0
    codimension: int = 0

    @property
    def components(self):
        return self.matrix.shape[0] // len(self.weights)

    def __call__(self, u):
        return (self.matrix.astype(u.dtype) @ u).reshape(self.components, -1)

    def mapped(self, mixture):
        mixture = np.atleast_2d(mixture)
        matrix = sparse.csr_array(sparse.kron(mixture, sparse.eye_array(len(self.weights))) @ self.matrix)
        return replace(self, matrix=matrix, in_fevar=lambda b: self.in_fevar(b).mapped(mixture[:, :, None]))

    def averaged(self, shares):
        """One point, with the mean of y under these shares of its points' weights."""
        factors = self.weights * shares / self.weights.sum()
        matrix = sparse.csr_array(sparse.kron(sparse.eye_array(self.components), factors[None]) @ self.matrix)

        def in_fevar(basis):
            y = self.in_fevar(basis)
            return fevar.integral(y, shares / y.weights.sum())

        return Rows(
            matrix, np.ones(1), self.points[:, :1], in_fevar, self.order, codimension=len(self.points)
        )

    def force(self, densities):
        return (
            self.matrix.T
            @ np.broadcast_to(densities * self.weights, (self.components, len(self.weights))).ravel()
        )


def rows(basis, what, boundary=False):
    """`what` is "value", "nodal" or "gradient"."""
    part, is_gradient = basis.boundary() if boundary else basis, what == "gradient"
    shapes = [function.grad if is_gradient else np.asarray(function) for (function,) in part.basis]
    shapes = np.array([np.reshape(shape, (-1, *part.dx.shape)) for shape in shapes])
    weights, points = part.dx, np.asarray(part.global_coordinates())
    if is_gradient and np.ptp(shapes, axis=3).max() <= 1e-13 * np.abs(shapes).max():
        shapes, weights, points = shapes[..., :1], weights.sum(axis=1), points.mean(axis=2)
    count, weights, points = shapes.shape[1], weights.ravel(), points.reshape(len(points), -1)
    numbers = np.arange(count * len(weights)).reshape(shapes.shape[1:])
    i, j = np.broadcast_arrays(numbers, part.element_dofs[:, None, :, None])
    matrix = sparse.csr_array((shapes.ravel(), (i.ravel(), j.ravel())), shape=(numbers.size, basis.N))
    matrix.eliminate_zeros()
    if what == "nodal":
        nodes, weights = _lumped(matrix, weights, count)
        matrix = sparse.eye_array(basis.N, format="csr")[(count * nodes + np.arange(count)[:, None]).ravel()]
        points = basis.doflocs[:, count * nodes]

    def in_fevar(other):
        on = "boundary" if boundary else None
        return fevar.gradient(other, on) if is_gradient else fevar.value(other, on, nodal=what == "nodal")

    corners = basis.mesh.p
    in_box = (points - corners.min(axis=1, keepdims=True)) / np.ptp(corners, axis=1)[:, None]
    return Rows(matrix, weights, in_box, in_fevar, int(is_gradient), int(boundary))


def _lumped(matrix, weights, count):
    mass = (matrix.T @ sparse.diags_array(np.tile(weights, count)) @ matrix).tocsr()
    sums, diagonal = mass.sum(axis=1)[::count], mass.diagonal()[::count]
    nodes = np.flatnonzero(diagonal > 1e-20 * diagonal.max())
    is_positive = (sums[nodes] > 1e-6 * diagonal[nodes]).all()
    return nodes, (sums if is_positive else diagonal * weights.sum() / diagonal.sum())[nodes]


@dataclass(frozen=True)
class Term:
    """A function of y − centre. The kinds: square, linear, absolute, positive_part, and the constraints
    box, ball and equal."""

    kind: str
    y: Rows
    weight: Any = 1.0
    centre: Any = 0.0
    p: float = 1.0
    lower: Any = None
    upper: Any = None

    def __str__(self):
        where = ("u", "grad")[self.y.order] + "@boundary" * (self.y.codimension == 1)
        return (
            f"{self.kind}{self.p if self.p != 1 else ''}({where}[{self.y.components}x{len(self.y.weights)}])"
        )

    @property
    def is_bound(self):
        return self.kind in ("box", "ball", "equal")

    def density(self, y):
        if self.kind == "linear":
            return (self.weight * y).sum(axis=0)
        if self.kind == "positive_part":
            return self.weight * np.maximum(y[0], 0)
        return self.weight * np.sqrt((y * y).sum(axis=0)) ** (2 if self.kind == "square" else self.p)

    def violation(self, u):
        """For a bound, by how much each point violates it; negative inside."""
        y = self.y(u) - self.centre
        if self.kind == "equal":
            return np.abs(y).max(axis=0)
        if self.kind == "ball":
            return np.sqrt((y * y).sum(axis=0)) - self.upper
        below = -np.inf if self.lower is None else self.lower - y[0]
        return np.maximum(below, -np.inf if self.upper is None else y[0] - self.upper)


@dataclass(frozen=True)
class Problem:
    """`inside` has the fixed values, and is feasible if anything is. `run` holds the arguments of `fevar.run`."""

    features: Features
    basis: Any
    terms: list[Term]
    fixed: np.ndarray
    inside: np.ndarray
    expected: str = "minimum"
    run: tuple | None = None
    notes: dict = field(default_factory=dict)

    @property
    def bounds(self):
        return [term for term in self.terms if term.is_bound]

    @property
    def integrals(self):
        return [term for term in self.terms if not term.is_bound]

    def energy(self, u):
        u = u.astype(np.longdouble)
        return sum((term.y.weights * term.density(term.y(u) - term.centre)).sum() for term in self.integrals)

    def rounding(self, u):
        """How much the energy changes if each sample is off by some units in the last place."""
        total = 0.0
        for term in self.integrals:
            y = np.abs(term.y(u) - term.centre)
            summands = (abs(term.y.matrix) @ (np.abs(u) + self.features.shift)).reshape(y.shape)
            blur = 2e-15 * (summands + np.abs(term.centre))
            total += term.y.weights @ np.abs(term.density(y + blur) - term.density(y))
        return total

    def violation(self, u):
        """Beyond some units in the last place of its summands; relative to the bounded sample, or to 1."""
        worst = 0.0
        for term in self.bounds:
            blur = 2e-15 * (abs(term.y.matrix) @ np.abs(u)).reshape(term.y.components, -1).sum(axis=0)
            worst = max(worst, (term.violation(u) - blur).max() / max(1, np.abs(term.y(u)).max()))
        return worst

    def _equalities(self):
        """Their rows: those that are given so, and those at which two bounds on one sample meet."""
        rows = [term.y.matrix for term in self.bounds if term.kind == "equal"]
        boxes = [term for term in self.bounds if term.kind == "box"]
        for below, above in product(boxes, boxes):
            if below.y is above.y and below.lower is not None and above.upper is not None:
                meets = np.broadcast_to(below.lower == above.upper, below.y.weights.shape)
                rows += [below.y.matrix[np.flatnonzero(meets)]] if meets.any() else []
        return rows

    def repaired(self, u):
        """A nearly feasible point, moved toward `inside` until it is feasible, if `inside` has room for that."""
        if equalities := self._equalities():  # which `inside` meets
            free, u = np.setdiff1d(np.arange(len(u)), self.fixed), u.copy()
            matrix = sparse.vstack(equalities).toarray()[:, free]
            matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-12 * np.abs(matrix).max() or 1)
            u[free] -= np.linalg.lstsq(matrix, matrix @ (u - self.inside)[free], rcond=1e-10)[0]
        share = 0.0
        for term in self.bounds:
            outside, room = term.violation(u), -term.violation(self.inside)
            mendable = (outside > 0) & (room > 1e-9)
            share = max(share, (outside[mendable] / (outside + room)[mendable]).max(initial=0))
        return u + min(1.001 * share, 1) * (self.inside - u)
