"""Sites of a pair at which constraints hold both sides along some direction, as on a mirror plane.

What the free nodes add to the relative motion in that direction is all but nothing, and a tie or sticking friction
would hold it with a huge force. So there the constraints alone give that motion.
"""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, dots, unit
from fevar.models.solid.constraints.elimination import Elimination
from fevar.models.solid.parameters import GEOMETRY, PAIRS

Blocks = tuple[Array, Array, Array]  # sites, nodes, and a matrix for the displacement of each such node


class Mirrors:
    """`other` gives the counterparts of the sites at these `nodes`."""

    def __init__(self, nodes: Array, other: Sparse, elimination: Elimination) -> None:
        self._nodes, self._other, self._elimination = nodes, sparse.coo_array(other), elimination
        held = elimination.held
        theirs = (other @ held.reshape(len(held), -1)).reshape(-1, *held.shape[1:])
        shares, ways = np.linalg.eigh(held[nodes] @ theirs @ held[nodes])
        is_held = shares > PAIRS.supported
        self._ways, self._is_held = ways, is_held
        self._on_both = (ways * is_held[:, None]) @ ways.swapaxes(1, 2)
        self._to_means = (ways * (is_held / np.maximum(shares, PAIRS.supported))[:, None]) @ ways.swapaxes(
            1, 2
        )

    def in_plane(self, normals: Array) -> Array:
        """Normals that lie nearly in a mirror plane are turned into it."""
        parts = np.einsum("nij,ni->nj", self._ways, normals)
        is_slight = self._is_held & (np.abs(parts) < PAIRS.off_mirror)
        turned = unit(np.einsum("nij,nj->ni", self._ways, parts * ~is_slight))
        return np.where(is_slight.any(axis=1, keepdims=True), turned, normals)

    def unheld(self, vectors: Array) -> Array:
        """Without their parts along those directions."""
        return vectors - np.einsum("nij,nj->ni", self._on_both, vectors)

    def between_supports(
        self, relative: list[Sparse], own: Sparse, points: Array, normals: Array
    ) -> list[Sparse]:
        """The matrices of `Placement.relative`, with their parts along those directions replaced.

        `own` gives the sites' own means, from nodes that lie at these `points`.
        """
        if not self._on_both.any():
            return relative
        dimension, other, diagonal = len(relative), self._other, sparse.diags_array
        sites, nodes, blocks = np.arange(len(self._nodes)), self._nodes, self._on_both
        theirs = other.data[:, None, None] * self._to_means[other.row] @ self._elimination.held[other.col]
        parts = [(sites, nodes, blocks), (other.row, other.col, -theirs)]
        if dimension == 3:
            targets = own @ points
            parts += [
                self._shifts(part, near, points, targets, normals) for part, near in zip(parts, (own, other))
            ]
        sites, nodes, blocks = map(np.concatenate, zip(*parts))
        blocks *= ~self._is_within_a_hub()[sites, None, None]
        places = np.repeat(sites, dimension), (dimension * nodes[:, None] + np.arange(dimension)).ravel()
        rest = np.eye(dimension) - self._on_both
        rest *= np.abs(rest) > GEOMETRY.rounding
        return [
            sparse.csr_array((blocks[:, axis].ravel(), places), relative[0].shape)
            + sum(diagonal(shares) @ along for shares, along in zip(rest[:, axis].T, relative))
            for axis in range(dimension)
        ]

    def _shifts(self, means: Blocks, near: Sparse, points: Array, targets: Array, normals: Array) -> Blocks:
        """What moves one side's `means` along a mirror plane to the `targets`, so that no moment is lost.

        It takes the slope of the held nodes among those `near` each site.
        """
        count, on_both, pattern = len(self._nodes), self._on_both, sparse.coo_array(near)
        across = on_both[np.arange(count), np.einsum("nii->ni", on_both).argmax(axis=1)]
        along = unit(np.cross(across, normals)) * (np.round(np.einsum("nii->n", on_both)) == 1)[:, None]
        sites, nodes, blocks = means
        leads = np.bincount(
            sites, np.einsum("nii->n", blocks) * dots(points[nodes] - targets[sites], along[sites]), count
        )
        blocks = on_both[pattern.row] @ self._elimination.held[pattern.col]
        is_held = np.einsum("nii->n", blocks) > PAIRS.supported
        sites, nodes = pattern.row[is_held], pattern.col[is_held]
        offsets = dots(points[nodes] - targets[sites], along[sites])
        offsets -= np.bincount(sites, offsets, count)[sites] / np.bincount(sites, minlength=count)[sites]
        spreads = np.bincount(sites, offsets**2, count)
        weights = (leads / np.where(spreads > GEOMETRY.noticeable * leads**2, spreads, np.inf))[
            sites
        ] * offsets
        return sites, nodes, -weights[:, None, None] * blocks[is_held]

    def _is_within_a_hub(self) -> Array:
        """Whether both sides of each site follow the same hub, and so do not move against each other."""
        hubs, other = self._elimination.hub_numbers, self._other
        is_same = (hubs[other.col] >= 0) & (hubs[other.col] == hubs[self._nodes[other.row]])
        return np.bincount(other.row, other.data * is_same, len(self._nodes)) > PAIRS.supported
