"""The cells round a set's contour: the distance from it, and the norm in which it moves."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse
from fevar.bounds.parameters import RESHAPING
from fevar.bounds.subsets import Subset
from fevar.fem.cutting import cut, positive_means


class Band:
    """`nodes` and `cells` are those within some rings of the crossed cells, whose own nodes are `at_contour`."""

    def __init__(self, subset: Subset) -> None:
        self._subset, self._domain = subset, subset.domain
        corners = self._domain.nodes
        self.at_contour = np.zeros(len(subset.phi), dtype=bool)
        self.at_contour[corners[:, subset.crossed]] = True
        is_near = self.at_contour.copy()
        for _ in range(RESHAPING.rings):
            self.cells = np.flatnonzero(is_near.take(corners).any(axis=0))
            is_near[corners[:, self.cells]] = True
        self.nodes = np.flatnonzero(is_near)
        gradients = self._domain.gradients(subset.phi, subset.crossed)
        self._steepness = np.linalg.norm(gradients, axis=0)
        self._normals = gradients / self._steepness

    @cached_property
    def distances(self) -> Array:
        """A function with the set's signs. In the band it is the mean distance from the planes of the nearest pieces.

        That smooths a jagged contour, and carries the contour on straight where it meets the boundary.
        """
        from scipy.spatial import KDTree

        subset, domain, mesh = self._subset, self._domain, self._domain.mesh
        phi = np.where(subset.phi > 0, mesh.diameter, -mesh.diameter)
        if not len(self.nodes):
            return phi
        contour = cut(subset.phi, mesh.cells[subset.crossed])
        pieces, points = contour.at_vertices(mesh.points)[contour.simplices], mesh.points[self.nodes]
        centres = pieces.mean(axis=1)
        radii = np.linalg.norm(pieces - centres[:, None], axis=2).mean(axis=1)
        count = min(RESHAPING.neighbours[domain.dimension - 2], len(centres))
        apart, near = KDTree(centres).query(points, range(1, count + 1))
        cells = contour.parents[near]
        heights = np.einsum("nkc,cnk->nk", points[:, None] - centres[near], self._normals[:, cells])
        aside = np.maximum(np.sqrt(np.maximum(apart**2 - heights**2, 0)) - radii[near], 0)
        distances, sizes = np.hypot(heights, aside), domain.sizes[subset.crossed][cells]
        reach = np.hypot(distances, RESHAPING.blur * sizes)
        votes = (subset.contour_sizes[cells] + TINY) * (reach[:, :1] / reach) ** 4
        means = np.abs((votes * heights).sum(axis=1) / votes.sum(axis=1))
        # A node that merely lies in a piece's plane is not near the contour, unless a wall is there to slide along.
        room = ~self.at_contour[self.nodes] * np.minimum(distances.min(axis=1), self._depths())
        least = np.maximum(room, RESHAPING.least_distance * sizes[:, 0])
        phi[self.nodes] = np.sign(phi[self.nodes]) * np.maximum(means, least)
        return phi

    def _depths(self) -> Array:
        """For each node, the distance from the plane of the nearest facet in which the contour ends; 0 on a wall."""
        from scipy.spatial import KDTree

        domain, walls, points = self._domain, self._subset.crossed_walls, self._domain.mesh.points
        depths = np.full(len(self.nodes), np.inf)
        if len(walls):
            centres = points[domain.wall_nodes[:, walls]].mean(axis=0)
            nearest = KDTree(centres).query(points[self.nodes])[1]
            arms = points[self.nodes] - centres[nearest]
            depths = np.abs(np.einsum("nc,cn->n", arms, domain.wall_normals[:, walls[nearest]]))
        return np.where(np.isin(self.nodes, domain.wall_nodes), 0, depths)

    def norm(self) -> Sparse:
        """About the Hessian of the ratio by φ, for all nodes of the mesh.

        A change v of φ moves the contour by v/|∇φ|, and the second variation of the perimeter is ∫|∇v|²/|∇φ|² on it.
        """
        if not len(self.nodes):
            return sparse.csr_array((len(self.at_contour),) * 2)
        return (self._in_cells() + self._at_walls()) / self._subset.measure

    def _in_cells(self) -> Sparse:
        subset, domain, dimension = self._subset, self._domain, self._domain.dimension
        tension, costs = domain.tension[:, self.cells].mean(axis=0), domain.anisotropy(self._normals)
        weak = RESHAPING.extension * costs.mean() * tension * domain.sizes[self.cells] ** (dimension - 1)
        blocks, crossed = np.eye(dimension)[:, :, None] * weak, np.searchsorted(self.cells, subset.crossed)
        weights = tension[crossed] * subset.contour_sizes / self._steepness**2
        blocks[:, :, crossed] += weights * domain.anisotropy.stiffness(self._normals)
        slopes = domain.slopes[:, :, self.cells]
        local = np.einsum("ali,ami->lmi", slopes, np.einsum("abi,bmi->ami", blocks, slopes))
        masses = weak.copy()
        masses[crossed] += weights * costs
        local += np.eye(dimension + 1)[:, :, None] * (
            RESHAPING.mass / (dimension + 1) / subset.length**2 * masses
        )
        return self._assembled(domain.nodes[:, self.cells], local)

    def _at_walls(self) -> Sparse:
        """Where a contour of the curvature κ meets the boundary at the angle θ, it has the stiffness κ·|cot θ|.

        It meets a wall tangentially, so this all but holds its ends.
        """
        subset, domain, walls = self._subset, self._domain, self._subset.crossed_walls
        values, cells = subset.phi[domain.wall_nodes[:, walls]], domain.mesh.boundary_cells[walls]
        crossed = np.searchsorted(subset.crossed, cells)
        normals = self._normals[:, crossed]
        cosines = np.abs(np.einsum("ci,ci->i", normals, domain.wall_normals[:, walls]))
        units = (np.broadcast_to(unit[:, None], values.shape) for unit in np.eye(len(values)))
        shapes = np.array([positive_means(values, unit)[1] for unit in units])  # their means hold the 1/sin θ
        tension = domain.tension[:, cells].mean(axis=0) * domain.anisotropy(normals)
        weights = tension * domain.wall_areas[walls] * cosines / (self._steepness[crossed] * subset.length)
        local = weights * shapes[:, None] * (shapes / (shapes.sum(axis=0) + TINY))
        return self._assembled(domain.wall_nodes[:, walls], local)

    def _assembled(self, nodes: Array, local: Array) -> Sparse:
        rows, columns = np.broadcast_arrays(nodes[:, None], nodes[None])
        return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), (len(self.at_contour),) * 2)
