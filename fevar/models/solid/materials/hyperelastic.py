"""Elasticity at large strain: the energy of all cells, its forces and its tangent stiffness.

As at small strain, the excess of a large bulk modulus acts only on each cell's mean dilation, so that the cells do not
lock. The dilation is J − 1 for rubber, and the trace of Green's strain for St Venant and Kirchhoff's law. A cell's
*mean stress* is that excess times its mean dilation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, distinct
from fevar.energy.energy import Energy
from fevar.fem.elasticity import Elasticity
from fevar.models.solid.materials.elastic import LinearElastic, rubber_constants
from fevar.models.solid.materials.interface import Kinematics, State
from fevar.models.solid.materials.stored_energy import (
    E1,
    VOLUME,
    Deformation,
    Derivatives,
    Rubber,
    StVenantKirchhoff,
)
from fevar.models.solid.materials.strain_energy import corner_springs
from fevar.models.solid.settings import Settings
from fevar.models.solid.strain_rows import strain_operator
from fevar.models.solid.unknowns import Unknowns

CHUNK = 2**17  # entries of the cells' rows that are multiplied at once. So many stay in a processor's cache
ALL_COMPONENTS = np.arange(9)


class Cells:
    """∇u at the points of the space's `slopes`, as one dense matrix for each cell.

    Attributes
    ----------
    components
        Those of ∇u that can differ from 0; 3i + j stands for ∂uᵢ/∂xⱼ.
    dofs, rows, weights
        With the shapes (cells, unknowns of one), (cells, points, components, unknowns of one) and (cells, points).
    """

    def __init__(self, unknowns: Unknowns) -> None:
        space, self.size = unknowns.space, unknowns.size
        in_plane = [0, 1, 3, 4, 8] if space.mesh.is_axisymmetric else [0, 1, 3, 4]
        self.components = ALL_COMPONENTS if space.components == 3 else np.array(in_plane)
        self.weights = space.slopes.weights.reshape(len(space.mesh.cells), -1)
        points = np.arange(self.weights.size).reshape(self.weights.shape)
        operator = strain_operator(unknowns, np.eye(9)[self.components].reshape(-1, 3, 3), points)
        self.dofs = operator.dofs.T[points[:, 0]]
        self.rows = (
            operator.entries.transpose(2, 0, 1).reshape(*points.shape, len(self.components), -1).copy()
        )
        keys, self._places = distinct(
            (self.dofs[:, :, None].astype(np.int64) * self.size + self.dofs[:, None]).ravel()
        )
        self._columns = (keys % self.size).astype(np.int32)
        self._starts = np.searchsorted(keys // self.size, np.arange(self.size + 1)).astype(np.int32)

    @property
    def _stacked(self) -> Array:
        """The rows of all of a cell's points as one matrix."""
        return self.rows.reshape(len(self.rows), -1, self.rows.shape[-1])

    def gradient(self, x: Array) -> Array:
        """With the shape (all points, 3, 3)."""
        gradient = np.zeros((self.weights.size, 9))
        gradient[:, self.components] = (self._stacked @ x[self.dofs][:, :, None]).reshape(len(gradient), -1)
        return gradient.reshape(-1, 3, 3)

    def forces(self, weighted_stress: Array) -> Array:
        """On each cell's unknowns, from a stress with the shape (all points, components)."""
        return (weighted_stress.reshape(len(self.rows), 1, -1) @ self._stacked)[:, 0]

    def assembled(self, forces: Array) -> Array:
        return np.bincount(self.dofs.ravel(), forces.ravel(), self.size)

    def matrix(self, blocks: Array) -> Sparse:
        """From a matrix for each cell. Its pattern is always the same."""
        entries = np.bincount(self._places, blocks.ravel())
        return sparse.csr_array((entries, self._columns, self._starts), (self.size, self.size))

    def gram(self, moduli: Array) -> Sparse:
        """The matrix of ∫ modulus·∇u:∇v, with a modulus for each cell."""
        weighted = self.rows * (moduli[:, None] * self.weights)[:, :, None, None]
        return self.matrix(self._stacked.swapaxes(1, 2) @ weighted.reshape(self._stacked.shape))


@dataclass(frozen=True, eq=False)
class Body:
    """The cells with their laws, at one load factor.

    Attributes
    ----------
    laws
        They add up. The constants of each are 0 at the points of the other.
    excess, dilation
        For each cell, the bulk modulus that acts on its mean dilation; and for each point, the derivatives of its
        dilation by the invariants.
    swelling
        The free thermal stretch at each point. The laws take F over that, and hold for each unit of swollen volume.
    springs
        The stiffness of each unknown's own spring.
    """

    cells: Cells
    laws: list[Rubber | StVenantKirchhoff]
    excess: Array
    dilation: Array
    swelling: Array
    springs: Array

    @cached_property
    def volumes(self) -> Array:
        """Of the points, once they are swollen, with a row for each cell."""
        return self.cells.weights * self.swelling.reshape(self.cells.weights.shape) ** 3


class Strained:
    """A body at the unknowns x. Nothing but `is_inverted` may be asked of one that is."""

    def __init__(self, body: Body, x: Array) -> None:
        self._body, self._cells, self._x = body, body.cells, x
        self.gradient = body.cells.gradient(x)
        swelling = body.swelling[:, None, None]
        elastic = (self.gradient - (swelling - 1) * np.eye(3)) / swelling
        self.deformation = Deformation(elastic, body.cells.components)

    @property
    def is_inverted(self) -> bool:
        return not self.deformation.volume_change.min() > -1

    @cached_property
    def _law(self) -> Derivatives:
        parts = [law(*self.deformation.invariants) for law in self._body.laws]
        return parts[0] if len(parts) == 1 else Derivatives(*(a + b for a, b in zip(*parts)))

    @cached_property
    def _mean_dilation(self) -> Array:
        volumes = self._body.volumes
        at_points = np.einsum("ap,pa->p", self.deformation.invariants, self._body.dilation)
        return (volumes * at_points.reshape(volumes.shape)).sum(axis=1) / volumes.sum(axis=1)

    @property
    def _mean_stress(self) -> Array:
        return self._body.excess * self._mean_dilation

    @cached_property
    def energy(self) -> float:
        volumes = self._body.volumes
        of_means = volumes.sum(axis=1) @ (self._mean_stress * self._mean_dilation)
        return float(volumes.ravel() @ self._law.value + (of_means + self._body.springs @ self._x**2) / 2)

    @cached_property
    def _first(self) -> Array:
        """The derivatives by the invariants at each point, with those of the cells' means."""
        return self._law.first + self._of_means(self._mean_stress)

    def _of_means(self, mean_stress: Array) -> Array:
        return np.repeat(mean_stress, self._body.volumes.shape[1])[:, None] * self._body.dilation

    def _integrated(self, stress: Array) -> Array:
        """The forces on each cell's unknowns."""
        weights = self._body.volumes.ravel() / self._body.swelling
        return self._cells.forces(weights[:, None] * stress)

    @cached_property
    def cell_forces(self) -> Array:
        return self._integrated(self.deformation.stress(self._first))

    @cached_property
    def forces(self) -> Array:
        """The gradient of the energy."""
        return self._cells.assembled(self.cell_forces) + self._body.springs * self._x

    @cached_property
    def _dilating(self) -> Array:
        """The derivative of each cell's mean dilation by its unknowns."""
        return (
            self._integrated(self.deformation.stress(self._body.dilation))
            / self._body.volumes.sum(axis=1)[:, None]
        )

    @cached_property
    def prestress(self) -> Array:
        return self.deformation.prestress(self._first)

    def prestress_at(self, other: "Strained") -> Array:
        """That of a nearby state, to first order."""
        change = other.deformation.gradient - self.deformation.gradient
        move = (other._x - self._x)[self._cells.dofs]
        of_means = self._body.excess * np.einsum("cl,cl->c", self._dilating, move)
        of_points = np.einsum("pab,pb->pa", self._law.second, self.deformation.invariants_change(change))
        return self.prestress + self.deformation.prestress_change(
            self._first, of_points + self._of_means(of_means), change
        )

    def forces_beyond(self, prestress: Array) -> Array:
        """What an estimate of that would add to the `forces`."""
        return self._cells.assembled(self._integrated(self.deformation.stress_of(prestress - self.prestress)))

    def stiffness(self, prestress: Array) -> Sparse:
        """The Hessian, if the `prestress` is the body's own.

        A straight step stretches whatever it turns. Off the solution, the body's own is therefore a great modulus times
        an error of second order. With an estimate in its place, Newton's method is that of the mixed problem, and
        takes a fraction of the steps.
        """
        body, cells, count = self._body, self._cells, self._body.volumes.shape[1]
        first, weights = self._first, body.volumes.ravel() / body.swelling**2
        scaled = self._dilating * (body.excess * body.volumes.sum(axis=1))[:, None]
        blocks = scaled[:, :, None] * self._dilating[:, None]
        length = max(CHUNK // cells.rows[0].size, 1)
        for start in range(0, len(blocks), length):
            chosen, points = slice(start, start + length), slice(start * count, (start + length) * count)
            scale = weights[points, None]
            tangent = self.deformation.at(points).tangent(
                scale * first[points], scale[:, :, None] * self._law.second[points], scale * prestress[points]
            )
            rows = cells.rows[chosen]
            stacked = rows.reshape(len(rows), -1, rows.shape[-1])
            forces = tangent @ rows.reshape(-1, *rows.shape[2:])
            blocks[chosen] += stacked.swapaxes(1, 2) @ forces.reshape(stacked.shape)
        matrix = cells.matrix(blocks)
        return matrix + sparse.diags_array(body.springs) if body.springs.any() else matrix

    def cauchy_stress(self) -> Array:
        """With the shape (3, 3, cells, points in each)."""
        whole = Deformation(self.deformation.gradient, ALL_COMPONENTS)
        nominal = whole.stress(self._first).reshape(-1, 3, 3)
        stress = nominal @ whole.F.swapaxes(1, 2) / (1 + whole.volume_change)[:, None, None]
        return np.moveaxis((stress + stress.swapaxes(1, 2)) / 2, 0, -1).reshape(
            3, 3, *self._cells.weights.shape
        )


class Hyperelastic(LinearElastic):
    """Its `elasticity` is that of small strains. Its energy is no sum of terms: `body` gives it."""

    def __init__(self, settings: Settings, unknowns: Unknowns, warn: Callable[[str], None]) -> None:
        super().__init__(settings, unknowns, warn)
        self.cells = Cells(unknowns)
        self._latest_body: tuple[float, Body] | None = None

    def energy(self, kinematics: Kinematics, state: State) -> Energy:
        return Energy(self._unknowns.size)

    def commit(self, kinematics: Kinematics, state: State) -> State:
        return state

    def stress(self, kinematics: Kinematics, state: State) -> Array:
        return Strained(self.body(kinematics.t), kinematics.x).cauchy_stress()

    def body(self, t: float) -> Body:
        changes = self._varies or self._settings.temperature is not None
        if self._latest_body is None or (changes and self._latest_body[0] != t):
            self._latest_body = t, self._body(t, self.elasticity(t))
        return self._latest_body[1]

    def _body(self, t: float, linear: Elasticity) -> Body:
        weights = self.cells.weights
        c10, c01, c20, c30, bulk = rubber_constants(t, self._settings, self._unknowns.space)
        is_rubber, laws = bulk > 0, list[Rubber | StVenantKirchhoff]()

        def at_points(*constants: Array) -> list[Array]:
            return [np.repeat(values, weights.shape[1]) for values in constants]

        if is_rubber.any():
            laws.append(Rubber(*at_points(c10, c01, c20, c30, linear.pointwise_bulk * is_rubber)))
        if not is_rubber.all():
            lame = linear.lame - linear.excess
            laws.append(StVenantKirchhoff(*at_points(lame * ~is_rubber, linear.shear * ~is_rubber)))
        dilation = np.zeros((weights.size, 3))
        dilation[:, E1], dilation[:, VOLUME] = at_points(~is_rubber / 2, is_rubber)
        swelling = (np.ones_like(weights) + self.expansion(t)).ravel()
        return Body(
            self.cells, laws, linear.excess, dilation, swelling, corner_springs(linear, self._unknowns)
        )
