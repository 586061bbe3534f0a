"""A lower bound for meshes with slivers and necks, on which two-point fluxes make a field far too long.

The fields here are Raviart–Thomas fields with the divergence λ: in each cell, g + λ·(x − centre)/d with a constant
g. The one nearest to any given g comes from one Crouzeix–Raviart solve, whatever the cells' shapes. Douglas–Rachford
iterations between that and a bound on the length then even out the longest vectors, all with one factorisation.
"""

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.bounds.fields import Fields, corner_lengths
from fevar.energy.operator import Operator
from fevar.linalg import factorize

ITERATIONS = 20  # twice as many gain about a percent
AIM = 0.6  # the bound on the length lies this far from 1 to the best length so far, on a logarithmic scale


def evened_field(fields: Fields, guess: Array, divergence: float) -> Array:
    """`guess` has one vector for each cell. All cells weigh the same, since the longest vector counts in any."""
    dimension, corners, cells = fields.slopes.shape
    arms = fields.corners - fields.corners.mean(axis=1, keepdims=True)
    spread = divergence / dimension * arms
    # The outflow through the facet opposite a corner is g·normal, and an equal share of the cell's source.
    normals = Operator(fields.facets, -dimension * fields.slopes * fields.volumes, fields.facet_count)
    shares = np.broadcast_to(divergence * fields.volumes / corners, fields.facets.shape)
    sources, sides = np.bincount(fields.facets.ravel(), shares.ravel()), np.bincount(fields.facets.ravel())
    inner = np.flatnonzero(sides == 2)
    if not len(inner):
        return spread
    jumps = sparse.csr_array(normals.matrix[:, inner])
    centres = np.empty((fields.facet_count, dimension))
    centres[fields.facets] = (fields.corners - arms - arms / dimension).transpose(1, 2, 0)
    solve = factorize(sparse.csr_array(jumps.T @ jumps), centres[inner])

    def nearest(field: Array) -> Array:
        g = field.mean(axis=1).ravel()
        return (g - jumps @ solve(jumps.T @ g + sources[inner])).reshape(dimension, 1, cells) + spread

    best, least, iterate = spread, np.inf, guess[:, None] + spread
    for _ in range(ITERATIONS):
        field = nearest(iterate)
        if (longest := float(corner_lengths(field).max())) < least:
            best, least = field, longest
        mirrored, radius = 2 * field - iterate, least**AIM
        iterate += mirrored / np.maximum(corner_lengths(mirrored) / radius, 1) - field

    # The solve leaves jumps of the size of its errors. The mean flux through each facet has none.
    outflows = np.einsum("cli,ci->li", normals.entries, best.mean(axis=1)) + shares
    fluxes = np.bincount(fields.facets.ravel(), (fields.signs * outflows).ravel()) / sides
    return fields.with_fluxes(fluxes)
