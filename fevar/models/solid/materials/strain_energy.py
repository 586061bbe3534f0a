"""The elastic energy as a function of all the unknowns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.forms import Form, Semidefinite
from fevar.fem.elasticity import Elasticity
from fevar.models.solid.parameters import PAIRS
from fevar.models.solid.unknowns import Unknowns


def strain_energy(body: Elasticity, whole: Elasticity, unknowns: Unknowns) -> Form:
    """`body` may be a part of the `whole` elasticity, by which springs are sized."""
    is_plain = unknowns.size == unknowns.space.size and unknowns.basis is None
    return body if is_plain else _StrainEnergy(body, whole, unknowns)


def corner_springs(body: Elasticity, unknowns: Unknowns) -> Array:
    """The stiffness of each unknown's own spring. Only the elastic slips of corners have one."""
    springs = np.zeros(unknowns.size)
    if len(unknowns.corners):
        at_corners = body.diagonal.reshape(unknowns.space.points.shape)[unknowns.corners].mean(axis=1)
        slips = slice(unknowns.constraints.size, unknowns.first_guided)
        springs[slips] = PAIRS.corner_spring * np.repeat(at_corners, unknowns.space.components)
    return springs


@dataclass(frozen=True, eq=False)
class _StrainEnergy(Semidefinite):
    """That of the body with its bolts, and of the springs in the corners of contacts."""

    body: Elasticity
    whole: Elasticity
    unknowns: Unknowns

    @cached_property
    def _springs(self) -> Array:
        return corner_springs(self.whole, self.unknowns)

    @cached_property
    def matrix(self) -> Sparse:
        unknowns = self.unknowns
        rest = sparse.diags_array(self._springs[unknowns.space.size :])
        matrix = (
            sparse.block_diag([self.body.matrix, rest], format="csr") if rest.shape[0] else self.body.matrix
        )
        if dofs := [bolt.dof for bolt in unknowns.constraints.bolts]:
            chosen = sparse.eye_array(unknowns.size, format="csr")[dofs]
            rows = sparse.vstack([sparse.csr_array(self._bolt_forces(dof)[None]) for dof in dofs])
            matrix = matrix + chosen.T @ rows + rows.T @ chosen - chosen.T @ (rows @ chosen.T) @ chosen
        return unknowns.transformed(matrix)

    def _bolt_forces(self, dof: int) -> Array:
        """The nodal forces of a unit shortening."""
        shortening = np.eye(1, self.unknowns.size, dof)[0]
        return self.unknowns.forces_of_stress(self._strain_and_weighted_stress(shortening)[1])

    def product(self, step: Array) -> Array:
        forces = self.unknowns.forces_of_stress(self._strain_and_weighted_stress(step)[1])
        return self.unknowns.of_forces(forces) + self._springs * step

    def curvature(self, step: Array) -> float:
        return float(np.vdot(*self._strain_and_weighted_stress(step)) + self._springs @ step**2)

    def _strain_and_weighted_stress(self, x: Array) -> tuple[Array, Array]:
        return self.body.strain_and_weighted_stress(self.unknowns.displacement_gradient(x))
