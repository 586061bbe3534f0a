"""Sites of a pair at which supports hold both sides along an axis, as on a mirror plane.

What the free nodes add to the relative motion along that axis is all but nothing, and a tie or sticking friction would
hold it with a huge force. So there the supports alone give that motion.
"""

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, unit
from fevar.models.solid.parameters import PAIRS


class Mirrors:
    """`other` gives the counterparts of the sites at these `nodes`. `is_fixed` has a row for each node of the mesh."""

    def __init__(self, nodes: Array, other: Sparse, is_fixed: Array) -> None:
        self._nodes, self._other, self._is_fixed = nodes, other, is_fixed
        self._shares = other @ is_fixed
        self._is_held = is_fixed[nodes] & (self._shares > PAIRS.supported)

    def in_plane(self, normals: Array) -> Array:
        """Normals that lie nearly in a mirror plane are turned into it."""
        is_slight = self._is_held & (np.abs(normals) < PAIRS.off_mirror)
        return np.where(is_slight.any(axis=1, keepdims=True), unit(normals * ~is_slight), normals)

    def between_supports(self, relative: list[Sparse]) -> list[Sparse]:
        """The matrices of `Placement.relative`, with those rows replaced."""
        diagonal, count, result = sparse.diags_array, len(self._nodes), list(relative)
        own = sparse.csr_array((np.ones(count), (np.arange(count), self._nodes)), self._other.shape)
        for axis in np.flatnonzero(self._is_held.any(axis=0)).tolist():
            is_held, shares = 1.0 * self._is_held[:, axis], np.maximum(self._shares[:, axis], TINY)
            other = diagonal(is_held / shares) @ self._other @ diagonal(1.0 * self._is_fixed[:, axis])
            rows = sparse.csr_array(
                sparse.kron(diagonal(is_held) @ own - other, np.eye(1, len(relative), axis))
            )
            rows.resize(relative[axis].shape)
            result[axis] = diagonal(1 - is_held) @ relative[axis] + rows
        return result
