"""The curved edges of a second-order mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.fem.topology import edge_keys


@dataclass(frozen=True, eq=False)
class Bends:
    """For the edges with the sorted `keys`, how far the middle lies off the straight edge's. There is at least one.

    They define a quadratic map of each straight cell onto the curved one, which leaves the vertices in place.
    """

    keys: Array
    offsets: Array

    @classmethod
    def of(cls, keys: Array, offsets: Array) -> "Bends | None":
        """From edges in any order, repeated or straight ones too; None if all are straight."""
        is_bent = offsets.any(axis=1)
        distinct, first = np.unique(keys[is_bent], return_index=True)
        return cls(distinct, offsets[is_bent][first]) if len(distinct) else None

    def at(self, keys: Array) -> Array:
        """The offsets of any edges."""
        places = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return self.offsets[places] * (self.keys[places] == keys)[..., None]

    def shift(self, simplices: Array, barycentric: Array) -> Array:
        """How far the map moves one point in each of these simplices."""
        first, second = zip(*combinations(range(simplices.shape[1]), 2))
        bubbles = 4 * barycentric[:, first] * barycentric[:, second]
        return np.einsum("se,sed->sd", bubbles, self.at(edge_keys(simplices)))

    def without(self, keys: Array) -> "Bends | None":
        return Bends.of(self.keys, self.offsets * ~np.isin(self.keys, keys)[:, None])
