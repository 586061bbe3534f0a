"""The cells of one plastic material, and the strains at their points on which the yield surface is a sphere."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.energy.yielding import Hardening
from fevar.fem.elasticity import Elasticity
from fevar.models.solid.settings import Plasticity
from fevar.models.solid.strain_rows import strain_operator
from fevar.models.solid.unknowns import Unknowns

EQUIVALENT = np.sqrt(
    2 / 3
)  # an equivalent strain over its deviator's length, and a deviator's over von Mises' stress


@dataclass(frozen=True, eq=False)
class PlasticZone:
    """Its strain has the deviator's components, and at order 2 one more: the change of volume less its cell's mean.

    With the whole bulk modulus at each point, plastic flow would lock. With it on the mean alone, thin parts would be
    soft in bending. So the rest yields with the deviator, and below that the material is just the elastic one.
    """

    key: str
    settings: Plasticity
    cells: Array
    body: Elasticity
    unknowns: Unknowns

    @cached_property
    def hardening(self) -> Hardening:
        strains, stresses = self.settings.table
        return Hardening(
            np.array(strains) / EQUIVALENT, EQUIVALENT * np.array(stresses), 2 / 3 * self.settings.kinematic
        )

    @cached_property
    def points(self) -> Array:
        """Their places among the space's `slopes`, with a row for each cell."""
        count = len(self.body.space.slopes.weights) // len(self.body.shear)
        return count * self.cells[:, None] + np.arange(count)

    @cached_property
    def weights(self) -> Array:
        return self.body.space.slopes.weights[self.points.ravel()]

    @cached_property
    def moduli(self) -> Array:
        shear, lame = (
            np.repeat(v[self.cells], self.points.shape[1]) for v in (self.body.shear, self.body.lame)
        )
        return (
            np.array([2 * (lame + shear) / 3, 2 * shear, 2 * shear])
            if self.body.plane_stress
            else 2 * shear[None]
        )

    @cached_property
    def tensors(self) -> Array:
        """Each component of the deviator is the strain's product with one of these."""
        space, unit = self.body.space, np.eye(3)
        shears = [np.outer(unit[a], unit[b]) for a, b in combinations(range(space.components), 2)]
        first = np.diag([3, 3, 0] if self.body.plane_stress else [1, 1, -2]) / np.sqrt(6)
        return np.array([first, np.diag([1, -1, 0]) / np.sqrt(2), *((m + m.T) / np.sqrt(2) for m in shears)])

    @cached_property
    def _swelling(self) -> Array | None:
        """For each cell, the factor of the last component, which gives it the deviator's modulus."""
        if self.body.plane_stress or self.body.space.order == 1:
            return None
        return np.sqrt(self.body.pointwise_bulk / (2 * self.body.shear))[self.cells, None]

    def _uneven(self, values: Array) -> Array:
        """The last component, from changes of volume with the points along their last axis."""
        by_cell = values.reshape(*values.shape[:-1], *self.points.shape)
        return (self._swelling * (by_cell - self.cell_means(values)[..., None])).reshape(values.shape)

    def cell_means(self, values: Array) -> Array:
        weights = self.weights.reshape(self.points.shape)
        return (values.reshape(*values.shape[:-1], *weights.shape) * weights).sum(axis=-1) / weights.sum(
            axis=1
        )

    @cached_property
    def strain(self) -> Sample:
        if self._swelling is None:
            operator = strain_operator(self.unknowns, self.tensors, self.points)
        else:
            operator = strain_operator(self.unknowns, np.vstack([self.tensors, np.eye(3)[None]]), self.points)
            operator.entries[-1] = self._uneven(operator.entries[-1])
        return Sample(operator, np.zeros((1, 1)), self.weights, self._places)

    def _places(self) -> Array:
        return self.body.space.slopes.points[:, self.points.ravel()]

    def dilation(self) -> Sample:
        """The mean change of each cell's volume."""
        whole, count = strain_operator(self.unknowns, np.eye(3)[None], self.points), self.points.shape[1]
        operator = Operator(whole.dofs[:, ::count], self.cell_means(whole.entries), whole.size)
        volumes = self.weights.reshape(self.points.shape).sum(axis=1)
        return Sample(operator, np.zeros((1, 1)), volumes, lambda: self._places()[:, ::count])

    def thermal_strain(self, expansion: Array | float) -> Array | float:
        """`expansion` is the free strain at the points of all cells."""
        if isinstance(expansion, float):
            return 0.0
        free = expansion.ravel()[self.points.ravel()]
        strain = np.einsum("kii->k", self.tensors)[:, None] * free
        return strain if self._swelling is None else np.vstack([strain, self._uneven(3 * free)])

    def stress_tensors(self, stress: Array) -> Array:
        """From its components to the shape (3, 3, cells, points in each)."""
        tensors = np.einsum("kij,kp->ijp", self.tensors, stress[: len(self.tensors)])
        if self._swelling is not None:
            tensors += np.eye(3)[:, :, None] * self._uneven(stress[-1])
        return tensors.reshape(3, 3, *self.points.shape)
