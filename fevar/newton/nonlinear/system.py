"""The linear problem of one Newton step: the body's tangent, with each row's law linearised in its regime.

The symmetric part is factorised. GMRES finds what the rest adds: friction that follows the pressure, and loads that
follow the surface.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres

from fevar.arrays import Array, Sparse
from fevar.descent.result import Work
from fevar.energy.pointwise import pairs
from fevar.newton.nonlinear.interface import Configuration, Domain
from fevar.newton.nonlinear.matrix import GrowingMatrix
from fevar.newton.nonlinear.parameters import NEWTON, STABILITY
from fevar.newton.semismooth.laws import Linearised, RowValues


def flat(values: Sequence[Array]) -> Array:
    """Those of all terms, in the order of a configuration's `row_matrix`."""
    return np.concatenate([np.zeros(0), *(some.ravel() for some in values)])


def on_free(point: Configuration, force: Array, free: Array) -> Array:
    """A force as the free unknowns feel it, with that on the unknowns which follow them."""
    return free * (force if point.following is None else force + point.following.T @ force)


class NewtonSystem:
    """The laws' `models` are linearised about the `rows`, which need not be the point's own."""

    def __init__(
        self,
        point: Configuration,
        rows: RowValues,
        models: Sequence[Linearised],
        domain: Domain,
        matrix: GrowingMatrix,
    ) -> None:
        self._point, self._rows, self._models, self._domain, self._matrix = (
            point,
            rows,
            models,
            domain,
            matrix,
        )
        self._tangent = point.tangent
        self._starts = np.cumsum([0, *(force.size for force in point.rows.forces)])
        # From a move to the change of the rows' forces.
        self._springs = self._block_diagonal() @ point.row_matrix
        self._parts = list(self._tangent.symmetric)
        if self._springs.nnz:
            self._parts.append(sparse.csr_array(point.row_matrix.T @ self._springs))

    def try_factorize(self, shift: float, work: Work) -> bool:
        """With this multiple of the metric added."""
        metric = self._domain.metric
        shifted = sparse.csr_array((shift * metric.data, metric.indices, metric.indptr), metric.shape)
        parts = [*self._parts, shifted] if shift else self._parts
        if (following := self._point.following) is not None:
            basis = sparse.eye_array(following.shape[0], format="csr") + following
            parts = [sparse.csr_array(basis.T @ sum(parts[1:], parts[0]) @ basis)]
        return self._matrix.try_factorize(parts, work)

    def step(self, gradient: Array) -> tuple[Array, list[Array]]:
        """The move that balances this gradient of the smooth part, and the rows' forces at its end."""
        point, move = self._point, self._point.lacking
        forces = flat([model.force(y) for model, y in zip(self._models, point.rows.samples)])
        left = gradient + point.row_matrix.T @ forces
        if move.any():
            left = left + sum(part @ move for part in self._parts)
        move = move - self.solve(left)
        forces = forces + self._springs @ move
        coupling = self._coupling()
        if coupling.nnz or self._tangent.unsymmetric:

            def rest(step: Array, changes: Array) -> Array:
                dragging = point.row_matrix.T @ (coupling @ changes)
                return on_free(
                    point, sum((m @ step for m in self._tangent.unsymmetric), dragging), self._free
                )

            def product(force: Array) -> Array:
                step = self.solve(force)
                return force + rest(step, self._springs @ step)

            before = flat(self._rows.forces)
            if np.abs(right := rest(move, forces - before)).sum() > point.scales.rounding:
                system = LinearOperator((len(move),) * 2, product, dtype=float)
                found = gmres(system, right, rtol=NEWTON.krylov_gain, restart=NEWTON.krylov_steps, maxiter=1)[
                    0
                ]
                move, forces = move - (more := self.solve(found)), forces - self._springs @ more
            forces = forces + coupling @ (forces - before)
        return move, self._split(forces)

    def rows_after(self, move: Array, forces: Sequence[Array]) -> RowValues:
        return RowValues(self._split(flat(self._point.rows.samples) + self._point.row_matrix @ move), forces)

    def solve(self, force: Array) -> Array:
        """With the symmetric part."""
        move, following = self._matrix.solve(on_free(self._point, force, self._free)), self._point.following
        return move if following is None else move + following @ move

    def way_down(self) -> Array:
        """The softest motion in the metric, by inverse iteration from noise. That is seeded, so that runs repeat."""
        metric, motion = self._domain.metric, np.random.default_rng(0).standard_normal(len(self._free))
        for _ in range(STABILITY.inverse_steps):
            force = metric @ motion
            before, motion = motion, self.solve(force)
            motion /= np.sqrt(motion @ (metric @ motion))
            if 1 - abs(motion @ force) / np.sqrt(before @ force) < STABILITY.inverse_change:
                break
        return motion

    def with_move(self, forces: Sequence[Array], move: Array) -> list[Array]:
        """The rows' forces after a further move."""
        return self._split(flat(forces) + self._springs @ move)

    def _split(self, forces: Array) -> list[Array]:
        parts = np.split(forces, self._starts[1:])
        return [part.reshape(force.shape) for part, force in zip(parts, self._point.rows.forces)]

    @property
    def _free(self) -> Array:
        return self._domain.layout.free

    def _block_diagonal(self) -> Sparse:
        """The tangents of all rows."""
        entries = []
        for start, model in zip(self._starts, self._models):
            components, count = model.intercept.shape
            for values, (a, b) in zip(model.tangent, pairs(components)):
                points = np.flatnonzero(values)
                rows, columns = start + a * count + points, start + b * count + points
                entries += [(values[points], rows, columns)] + [(values[points], columns, rows)] * (a != b)
        return self._of_rows(entries)

    def _coupling(self) -> Sparse:
        """From the changes of the rows' forces to the friction that follows them."""
        entries = []
        for start, model in zip(self._starts, self._models):
            if coupling := model.coupling:
                count, sources = model.intercept.shape[1], self._starts[coupling.source] + coupling.rows
                entries += [
                    (g, start + a * count + coupling.points, sources) for a, g in enumerate(coupling.gain)
                ]
        return self._of_rows(entries)

    def _of_rows(self, entries: list[tuple[Array, Array, Array]]) -> Sparse:
        shape = (self._starts[-1],) * 2
        if not entries:
            return sparse.csr_array(shape)
        values, rows, columns = map(np.concatenate, zip(*entries))
        return sparse.csr_array((values, (rows, columns)), shape)
