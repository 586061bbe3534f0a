"""The smooth surface that a mesh's nodes lie on, from quadrics that are fitted to them piece by piece.

A chord lies off its circle by as much as a shrink fit's whole interference, and two meshes of one circle differ by
that. A quadric gives planes, circles, cylinders, cones and spheres exactly.
"""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.fem.mesh import tangents

NEIGHBOURS = {2: 8, 3: 20}  # by dimension: about twice a quadric's unknowns, so that a wrong fit shows
MISFIT = 0.01  # of the nodes' heights. With more, they lie on no smooth surface, and the facets stand
RANK = 1e-8  # a term that the nodes determine less than this is left out
PLANAR = 100.0  # the weight of the linear terms, so that of two fits the flatter one is taken
MOST_SHIFT = 0.13  # of the neighbours' radius: the bulge of a chord over 60°
LEAST_COSINE = (
    0.94  # between the fit's normal and the facets' mean, which at a rim is half a facet's angle off
)
PROJECTIONS = 12  # of the iteration for the shift, each of which gains a digit or more


def onto_surface(nodes: Array, targets: Array, normals: Array) -> tuple[Array, Array]:
    """The `targets` moved along their rough `normals` onto the surface of these `nodes`, and its normals there."""
    dimension = targets.shape[1]
    powers = [
        p
        for k in range(3)
        for p in combinations_with_replacement(range(dimension), k)
        if p != (dimension - 1,)
    ]
    if len(nodes) <= len(powers) or not len(targets):
        return targets, normals
    distances, near = KDTree(nodes).query(targets, min(NEIGHBOURS[dimension], len(nodes)))
    radii, axes = distances[:, -1], np.concatenate([tangents(normals), normals.T[None]])
    local = np.einsum("adi,ikd->ika", axes, nodes[near] - targets[:, None]) / radii[:, None, None]
    scales = np.array([PLANAR if len(power) < 2 else 1.0 for power in powers])
    terms, heights = (
        np.stack([local[:, :, list(power)].prod(axis=2) for power in powers], axis=2),
        local[:, :, -1],
    )
    factors = scales * np.einsum("ipk,ik->ip", np.linalg.pinv(terms * scales, rcond=RANK / PLANAR), heights)
    misfits = np.abs(np.einsum("ikp,ip->ik", terms, factors) - heights).max(axis=1)

    # The surface is height = Σ factor·term. On the normal through the target, only the height is not 0.
    of, last, shifts = dict(zip(powers, factors.T)), dimension - 1, np.zeros(len(targets))
    for _ in range(PROJECTIONS):
        shifts = np.clip(of[()] + of[last, last] * shifts**2, -1, 1)
    slopes = np.array(
        [*(-of[(a,)] - of[a, last] * shifts for a in range(last)), 1 - 2 * of[last, last] * shifts]
    )
    fitted = np.einsum("adi,ai->id", axes, slopes / np.linalg.norm(slopes, axis=0))
    is_smooth = (misfits <= MISFIT * np.ptp(heights, axis=1)) & (np.abs(shifts) <= MOST_SHIFT)
    steepness = 1 - 2 * of[last, last][:, None] * heights
    steepness -= sum(of[a, last][:, None] * local[:, :, a] for a in range(last))
    is_smooth &= (
        steepness.min(axis=1) > 0
    )  # a quadric has two sheets, and could pass through both sides of a thin part
    is_smooth &= (fitted * normals).sum(axis=1) >= LEAST_COSINE
    return targets + (is_smooth * shifts * radii)[:, None] * normals, np.where(
        is_smooth[:, None], fitted, normals
    )
