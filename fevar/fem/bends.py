"""The curved edges of a second-order mesh."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.fem.topology import edge_keys

ROUNDING = 1e-12  # of an edge's length: with a lower bulge it is straight, even if its node is off the middle
PROJECTIONS = 3  # a parabola over 60° is 2e-3 of the radius off its circle, and each step squares that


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

    def arc_shift(self, points: Array, simplices: Array, barycentric: Array) -> Array:
        """The same for the map whose edges are circular arcs through their three nodes. `points` are the vertices.

        It is for new nodes. Parabolas meet in kinks, which a finer mesh would resolve as peaks of the pressure.
        """
        total, offsets = np.zeros((len(simplices), points.shape[1])), self.at(edge_keys(simplices))
        for edge, (a, b) in enumerate(combinations(range(simplices.shape[1]), 2)):
            nearness = barycentric[:, [a]] + barycentric[:, [b]]
            share = np.divide(barycentric[:, [b]], nearness, out=np.zeros_like(nearness), where=nearness > 0)
            total += nearness**2 * _off_chord(
                points[simplices[:, b]] - points[simplices[:, a]], offsets[:, edge], share
            )
        return total

    def without(self, keys: Array) -> "Bends | None":
        return Bends.of(self.keys, self.offsets * ~np.isin(self.keys, keys)[:, None])


def _off_chord(chords: Array, offsets: Array, shares: Array) -> Array:
    """From the point at a share of each chord to the arc: to the parabola, and on by Newton's method.

    With the chord c from 0, the circle is κ·p·(p − c) + n·p = 0, where n is the unit normal toward the middle node.
    """

    def dot(a: Array, b: Array) -> Array:
        return (a * b).sum(axis=1, keepdims=True)

    across = offsets - chords * dot(offsets, chords) / dot(chords, chords)
    height, middles = np.sqrt(dot(across, across)), chords / 2 + offsets
    is_arc = height > ROUNDING * np.sqrt(dot(chords, chords))
    normals = across / np.where(is_arc, height, np.inf)
    bending = is_arc * height / np.where(is_arc, dot(middles, chords - middles), 1)
    places = shares * chords + 4 * shares * (1 - shares) * offsets
    for _ in range(PROJECTIONS):
        misfit, slopes = (
            bending * dot(places, places - chords) + dot(normals, places),
            bending * (2 * places - chords) + normals,
        )
        places = places - misfit * slopes / np.where(is_arc, dot(slopes, slopes), 1)
    return places - shares * chords
