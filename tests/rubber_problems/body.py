"""The judge's own rubber: the stored energy as the textbooks write it, with its stress by a complex step."""

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu

from fevar.fem.quadrature import positive_rule

POINTWISE = 10  # shear moduli of Lamé's constant act at each point, and the rest on each cell's mean
DIFFERENCE = 1e-6  # of a cell's size


def holds(condition, points):
    """A condition of a problem file, at points with a row for each."""
    return eval(condition, dict(zip("xyz", points.T)))


def _determinant(F):
    return np.einsum("...i,...i->...", F[..., 0, :], np.cross(F[..., 1, :], F[..., 2, :]))


class Body:
    """Quadratic triangles or tetrahedra. Arrays at the points of the rule begin with the axes (cells, points)."""

    def __init__(self, table, points, cells):
        self.points, self.cells, self.dimension = points, cells, points.shape[1]
        self.is_round = table.get("plane") == "axisymmetric"
        element = skfem.ElementTriP2() if self.dimension == 2 else skfem.ElementTetP2()
        places, weights = positive_rule(self.dimension, 4)
        self._values, slopes = map(np.array, zip(*(element.lbasis(places, k) for k in range(cells.shape[1]))))
        maps = np.einsum("cnd,neq->cqde", points[cells], slopes)
        self._slopes = np.einsum("neq,cqed->cqnd", slopes, np.linalg.inv(maps))
        self._radii = points[cells, 0] @ self._values
        self._weights = (
            np.abs(np.linalg.det(maps)) * weights * (2 * np.pi * self._radii if self.is_round else 1)
        )
        self._constants = np.zeros((7, len(cells), 1))
        for material in table["material"]:
            chosen = holds(material.get("on", "x == x"), points[cells].mean(axis=1))
            self._constants[:, chosen] = np.reshape(self._of_material(material), (-1, 1, 1))
        self.least_shear = self._constants[5].min()

    @staticmethod
    def _of_material(material):
        """c10, c01, c20, c30, Lamé's constant, the shear modulus, and whether it is a rubber."""
        if law := material.get("hyperelastic"):
            constants = [law.get(name, 0) for name in ("c10", "c01", "c20", "c30")]
            shear = 2 * (constants[0] + constants[1])
            return *constants, law["bulk"] - 2 * shear / 3, shear, True
        shear = material["young"] / (2 + 2 * material["poisson"])
        return 0, 0, 0, 0, 2 * shear * material["poisson"] / (1 - 2 * material["poisson"]), shear, False

    def gradient(self, of_cells):
        """F, from the displacements of each cell's nodes."""
        F = np.tile(np.eye(3), (*self._weights.shape, 1, 1))
        F[..., : self.dimension, : self.dimension] += np.einsum("cni,cqnj->cqij", of_cells, self._slopes)
        if self.is_round:
            F[..., 2, 2] += of_cells[..., 0] @ self._values / self._radii
        return F

    def least_volume(self, displacement):
        return _determinant(self.gradient(displacement[self.cells])).min()

    def _laws(self, F):
        """The energy at each point, and the dilation."""
        c10, c01, c20, c30, lame, shear, is_rubber = self._constants
        C, J, pointwise = F.swapaxes(2, 3) @ F, _determinant(F), np.minimum(lame, POINTWISE * shear)
        I1, squares = np.einsum("cqii->cq", C), np.einsum("cqij,cqij->cq", C, C)
        first, second = I1 * J ** (-2 / 3) - 3, (I1**2 - squares) / 2 * J ** (-4 / 3) - 3
        rubber = c10 * first + c20 * first**2 + c30 * first**3 + c01 * second
        rubber = rubber + (pointwise + 2 * shear / 3) * (J - 1) ** 2 / 2
        other = pointwise * (I1 - 3) ** 2 / 8 + shear * (squares - 2 * I1 + 3) / 4
        return np.where(is_rubber, rubber, other), np.where(is_rubber, J - 1, (I1 - 3) / 2)

    def _cell_forces(self, of_cells):
        F, (*_, lame, shear, _) = self.gradient(of_cells), self._constants
        mean = (self._laws(F)[1] * self._weights).sum(axis=1, keepdims=True) / self._weights.sum(
            axis=1, keepdims=True
        )
        mean_stress, stress = np.maximum(lame - POINTWISE * shear, 0) * mean, np.zeros_like(F)
        for i, j in [*np.ndindex(self.dimension, self.dimension), *[(2, 2)] * self.is_round]:
            energy, dilation = self._laws(F + 1e-30j * np.outer(np.eye(3)[i], np.eye(3)[j]))
            stress[..., i, j] = 1e30 * (energy + mean_stress * dilation).imag * self._weights
        forces = np.einsum("cqij,cqnj->cni", stress[..., : self.dimension, : self.dimension], self._slopes)
        if self.is_round:
            forces[..., 0] += stress[..., 2, 2] / self._radii @ self._values.T
        return forces

    def forces(self, displacement):
        """The internal ones, with a row for each node."""
        forces = np.zeros_like(self.points)
        np.add.at(forces, self.cells, self._cell_forces(displacement[self.cells]))
        return forces

    def is_stable(self, displacement, is_held, slack):
        """Whether the Hessian on the other components is definite, once `slack` times ∫ μ ∇u:∇v is added."""
        of_cells, (count, nodes) = displacement[self.cells], self.cells.shape
        step = DIFFERENCE * np.ptp(self.points[self.cells], axis=1).max(axis=1)[:, None, None]
        nudges = np.eye(nodes * self.dimension).reshape(-1, nodes, self.dimension)
        columns = [
            (self._cell_forces(of_cells + step * nudge) - self._cell_forces(of_cells - step * nudge))
            / (2 * step)
            for nudge in nudges
        ]
        blocks = np.stack(columns, axis=-1).reshape(count, len(nudges), -1)
        gram = np.einsum("cq,cqnd,cqmd->cnm", self._weights, self._slopes, self._slopes) + 1e-6 * np.eye(
            nodes
        )
        blocks += slack * self.least_shear * np.kron(gram, np.eye(self.dimension))
        dofs = (self.dimension * self.cells[:, :, None] + np.arange(self.dimension)).reshape(count, -1)
        rows, columns = (some.ravel() for some in np.broadcast_arrays(dofs[:, :, None], dofs[:, None]))
        free = np.flatnonzero(~is_held.ravel())
        matrix = sparse.csc_array((blocks.ravel(), (rows, columns)))[free][:, free]
        pivots = splu(matrix + matrix.T, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).U.diagonal()
        return bool((pivots > 0).all())
