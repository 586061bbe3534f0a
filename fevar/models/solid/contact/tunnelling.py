"""Nodes that an obstacle has passed within one load step, so that its distance no longer tells of them."""

from typing import NamedTuple

import numpy as np

from fevar.arrays import Array, dots
from fevar.errors import InputError
from fevar.models.solid.contact.obstacles import RigidObstacle
from fevar.models.solid.parameters import TUNNELLING


class Path(NamedTuple):
    """Points that go straight from `start` to `end` between two load factors. The mesh has these `sizes` at them."""

    start: Array
    end: Array
    sizes: Array
    t_before: float
    t: float

    def distances(self, obstacle: RigidObstacle, chosen: Array, share: float) -> tuple[Array, Array]:
        points = self.start[chosen] + share * (self.end - self.start)[chosen]
        return obstacle.distances(
            points, self.sizes[chosen], self.t_before + share * (self.t - self.t_before)
        )


def passed_through(obstacle: RigidObstacle, path: Path, normals: Array) -> tuple[Array, Array, Array]:
    """The points that have, their gaps to the tangent plane through which they went in, and its normals.

    `normals` are the obstacle's at the path's end.
    """
    every, hits = np.arange(len(normals)), [(np.zeros(0, dtype=int), np.zeros(0), normals[:0])]
    try:
        suspects = every[dots(path.distances(obstacle, every, 0.0)[1], normals) < TUNNELLING.turned]
        for share in np.arange(TUNNELLING.samples) / TUNNELLING.samples:
            if not len(suspects):
                break
            gaps, ways_in = path.distances(obstacle, suspects, share)
            rates = (
                path.distances(obstacle, suspects, share + TUNNELLING.difference)[0] - gaps
            ) / TUNNELLING.difference
            is_hit = gaps + rates / TUNNELLING.samples < 0
            hits.append((suspects[is_hit], (gaps + (1 - share) * rates)[is_hit], ways_in[is_hit]))
            suspects = suspects[~is_hit]
    except InputError:  # a formula need not be defined at t = 0, nor have a normal in its middle
        pass
    sites, gaps, ways_in = map(np.concatenate, zip(*hits))
    return sites, gaps, ways_in
