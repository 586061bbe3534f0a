"""Gaps at rest that may be nothing but the error with which the meshes give the two shapes.

Planes, cylinders, cones and spheres are known exactly. A fillet or a torus is not, and two meshes of one may differ by
more than the parts yield under their load.
"""

import numpy as np

from fevar.arrays import TINY, Array
from fevar.fem.mortar import Mortar
from fevar.models.solid.contact.pairing import Pairing
from fevar.models.solid.parameters import PAIRS


def doubts_of(pairing: Pairing, found: Mortar) -> Array:
    """For each site, about how far its gap at rest may be off."""
    own, other = pairing.own, pairing.other
    doubts = (found.own_facets @ own.doubts + found.other_facets @ other.doubts) / np.maximum(
        found.weights, TINY
    )
    return doubts * (doubts > PAIRS.rounding * own.space.diameter)


def coinciding(pairing: Pairing, doubts: Array, gaps: Array, weights: Array) -> Array:
    """A mask of the sites in doubt, on each face that lies on the other side as far as the meshes can tell."""
    own = pairing.own
    faces, around = own.site_faces, np.zeros(len(gaps))
    np.maximum.at(around, own.local_sites, doubts[own.local_sites].max(axis=1, keepdims=True))
    is_within = (np.abs(gaps) <= PAIRS.doubts * around) & (weights > 0)
    areas = weights * (doubts > 0)
    is_one = np.bincount(faces, areas * is_within) > PAIRS.coinciding * np.bincount(faces, areas)
    return is_within & is_one[faces]
