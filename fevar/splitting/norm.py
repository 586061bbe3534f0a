"""The matrix H = A + Σ BᵀKB of the energy's stiffness and the rows' springs K, and the three ways to solve with it.

| norm | one solve | a step with H |
| --- | --- | --- |
| stiffness | with a factor of H | is that solve |
| stiffness, where no factor fits | one multigrid cycle for H | takes a few, in conjugate gradients |
| mass or Euclidean | with that matrix, scaled to the diagonal of H | takes many, likewise |
"""

from typing import NamedTuple

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.linalg.krylov import conjugate_gradients
from fevar.newton.matrix import Blocks, NewtonMatrix
from fevar.splitting.parameters import SOLVES


class Step(NamedTuple):
    """A step d, and the force H·d."""

    motion: Array
    force: Array

    @property
    def square(self) -> float:
        return abs(float(self.motion @ self.force))


class Norm:
    """`gram` is the factorised matrix of the mass or Euclidean norm. Each solve counts as a gradient of `work`."""

    def __init__(self, matrix: NewtonMatrix, gram: NewtonMatrix | None, work: Work) -> None:
        self.matrix, self._gram, self._work = matrix, gram, work
        self.is_exact = gram is None and not matrix.is_iterative
        self._normal: Array | None = None
        self._normal_step = np.zeros(0)

    def renew(self, blocks: Blocks) -> None:
        """With these springs. It holds no plane afterwards."""
        matrix, self._normal = self.matrix, None
        if not self.is_exact:
            self._product, diagonal = matrix.product_with(blocks)
        if self._gram is None:
            matrix.factorize(blocks, self._work)
        else:
            own = self._gram.diagonal_times(np.ones_like(diagonal))
            self._scales = np.sqrt(own / np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0))

    def hold(self, normal: Array) -> None:
        """Keep steps in the plane with this normal, as a quotient needs that has no scale of its own."""
        if self._normal is None or not np.array_equal(normal, self._normal):
            step = self._solve(normal)
            self._normal, self._normal_step = normal, step / float(normal @ step)

    def step(self, force: Array, is_held: bool = True) -> Step:
        """About H⁻¹·force, on the free unknowns."""
        solve = self._solve_in_plane if is_held and self._normal is not None else self._solve
        force = force * self.matrix.is_free
        if self.is_exact:
            return Step(solve(force), force)
        most = SOLVES.most_steps_per_unknown * len(force)
        motion = conjugate_gradients(self._product, solve, force, SOLVES.reduction, most).values
        return Step(motion, self._product(motion))

    def _solve_in_plane(self, force: Array) -> Array:
        assert self._normal is not None
        motion = self._solve(force - float(self._normal_step @ force) * self._normal)
        return motion - float(self._normal @ motion) * self._normal_step

    def _solve(self, force: Array) -> Array:
        self._work.gradients += 1
        if self._gram is None:
            return self.matrix.precondition(force)
        return self._scales * self._gram.precondition(self._scales * force)
