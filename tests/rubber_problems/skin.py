"""The judge's own surfaces: dense points on the deformed boundary, and what each of them faces."""

from itertools import product
from typing import NamedTuple

import numpy as np
import skfem
from scipy import sparse
from scipy.spatial import KDTree

from fevar.fem.quadrature import positive_rule

FACES = {
    2: [[0, 1, 3], [1, 2, 4], [2, 0, 5]],
    3: [[0, 1, 2, 4, 5, 6], [0, 1, 3, 4, 8, 7], [1, 2, 3, 5, 9, 8], [0, 2, 3, 6, 9, 7]],
}
DIVISIONS = {2: 16, 3: 8}  # of a facet's edges
OPPOSED = -0.5  # the greatest cosine between the normals of two points that face each other
THROUGH = 4  # two points of one part that lay so many times as far apart at rest have no gap between them


class Facing(NamedTuple):
    """For each point: its gap, the normal of what it faces, and how far that has moved in the load step."""

    gaps: np.ndarray
    normals: np.ndarray
    moves: np.ndarray


class Skin:
    """Its arrays begin with the axes (facets, points). `hats` sums nodal forces under each corner's linear function."""

    def __init__(self, body):
        self._body, dimension = body, body.dimension
        faces = body.cells[:, FACES[dimension]].reshape(-1, len(FACES[dimension][0]))
        _, first, uses = np.unique(np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True)
        self.facets, cells = faces[first[uses == 1]], body.cells[first[uses == 1] // (dimension + 1)]
        self._element = skfem.ElementLineP2() if dimension == 2 else skfem.ElementTriP2()
        steps = range(DIVISIONS[dimension] + 1)
        grid = np.array([p for p in product(steps, repeat=dimension - 1) if sum(p) in steps]).T / steps[-1]
        self._shapes, self._signs = self._functions(grid), 1.0
        outward = body.points[self.facets].mean(axis=1) - body.points[cells].mean(axis=1)
        self._signs = np.sign(np.einsum("fd,fd->f", self.normals(body.points).mean(axis=1), outward))[
            :, None, None
        ]
        self.size = np.median(np.linalg.norm(np.ptp(body.points[self.facets], axis=1), axis=1))
        corners, middles = self.facets[:, :dimension], self.facets[:, dimension:]
        halves = {
            (end, middle)
            for shift in (0, -1)
            for end, middle in zip(np.roll(corners, shift, axis=1)[:, : middles.shape[1]].flat, middles.flat)
        }
        count, self.corners = len(body.points), np.unique(corners)
        halving = sparse.csr_array((np.full(len(halves), 0.5), tuple(zip(*halves))), (count, count))
        self.hats = (sparse.eye_array(count, format="csr") + halving)[self.corners]

    def _functions(self, places):
        return tuple(
            map(np.array, zip(*(self._element.lbasis(places, k) for k in range(self.facets.shape[1]))))
        )

    def at_points(self, nodal):
        return np.einsum("fnd,nq->fqd", nodal[self.facets], self._shapes[0])

    def _areas(self, points, slopes):
        ways = np.einsum("fnd,neq->efqd", points[self.facets], slopes)
        return self._signs * (ways[0][..., ::-1] * [1, -1] if len(ways) == 1 else np.cross(*ways))

    def normals(self, points):
        areas = self._areas(points, self._shapes[1])
        return areas / np.linalg.norm(areas, axis=2, keepdims=True)

    def pressure_forces(self, points, pressures):
        """From a pressure for each facet."""
        places, weights = positive_rule(self._body.dimension - 1, 5)
        values, slopes = self._functions(places)
        circles = 2 * np.pi * points[self.facets, 0] @ values if self._body.is_round else 1.0
        pushes = -self._areas(points, slopes) * (pressures[:, None] * weights * circles)[:, :, None]
        forces = np.zeros_like(points)
        np.add.at(forces, self.facets, np.einsum("fqd,nq->fnd", pushes, values))
        return forces

    def facing_obstacle(self, obstacle, points, t_before, t):
        def at(key, t):
            return np.array([eval(str(part).replace("^", "**"), {"t": t}) for part in obstacle[key]])

        key = "point" if obstacle["shape"] == "plane" else "center"
        arms = self.at_points(points) - at(key, t)
        moves = np.broadcast_to(at(key, t) - at(key, t_before), arms.shape)
        if obstacle["shape"] == "plane":
            return Facing(arms @ at("normal", t), np.broadcast_to(at("normal", t), arms.shape), moves)
        lengths = np.linalg.norm(arms, axis=2)
        return Facing(lengths - obstacle["radius"], arms / lengths[:, :, None], moves)

    def facing_itself(self, points, move):
        """The gap is infinite where nothing opposed lies within a cell."""
        shape = (len(self.facets), self._shapes[0].shape[1])
        places, normals, moves, at_rest = (
            values.reshape(np.prod(shape), -1)
            for values in (
                self.at_points(points),
                self.normals(points),
                self.at_points(move),
                self.at_points(self._body.points),
            )
        )
        # In this space, the nearest point is one whose normal is opposed.
        scaled = self.size * normals
        other = KDTree(np.hstack([places, scaled])).query(
            np.hstack([places, -scaled]), distance_upper_bound=2 * self.size
        )[1]
        other = np.where(other < len(places), other, np.arange(len(places)))
        apart = places - places[other]
        gaps, distances = np.einsum("pd,pd->p", apart, normals[other]), np.linalg.norm(apart, axis=1)
        is_faced = (np.einsum("pd,pd->p", normals, normals[other]) < OPPOSED) & (distances < self.size)
        is_faced &= distances < np.abs(gaps) + self.size / 4
        is_faced &= np.linalg.norm(at_rest - at_rest[other], axis=1) > THROUGH * -gaps
        is_faced |= (distances < self.size / 4) & (gaps > 0) & (other != np.arange(len(places)))
        return Facing(
            np.where(is_faced, gaps, np.inf).reshape(shape),
            normals[other].reshape(*shape, -1),
            moves[other].reshape(*shape, -1),
        )
