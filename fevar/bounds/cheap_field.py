"""A lower bound from the solver's own dual field, for when the sharp one is too dear or the time is up."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from fevar.arrays import Array, Sparse
from fevar.bounds.fields import Fields
from fevar.bounds.parameters import CHEAP_FIELD
from fevar.fem.recovery import vertex_means
from fevar.linalg import factorize


def cheap_field(fields: Fields, guess: Array, estimate: float) -> Array:
    """A field with the divergence estimate·f, near `guess`, which has one vector with φ°(z) ≤ g for each cell.

    It is the nodal mean of the guess, plus a Raviart–Thomas correction from a two-point flux scheme
    whose conductivity is low where the guess has no length to spare.
    """
    domain = fields.domain
    field = _within_walls(fields, vertex_means(domain.mesh, guess)[:, domain.nodes])
    used = (domain.anisotropy.dual(field) / domain.tension).max(axis=0)
    room = (np.maximum(1 - used**2, 0) + CHEAP_FIELD.room) * domain.tension.min(axis=0)
    resistances = 1 / (domain.volumes * fields.steepness**2 * room)
    conductances = 1 / np.bincount(fields.facets.ravel(), resistances.ravel())
    conductances[fields.wall_facets] *= domain.wall_factors

    starts = np.arange(len(domain.volumes) + 1) * len(domain.nodes)
    outflow = sparse.csr_array((fields.signs.T.ravel(), fields.facets.T.ravel(), starts))
    laplacian = outflow @ sparse.diags_array(conductances) @ outflow.T
    least = CHEAP_FIELD.least_density * np.average(domain.density, weights=domain.volumes)
    sources = estimate * np.maximum(domain.density, least) * domain.volumes
    missing = sources - fields.divergence(field) * domain.volumes
    if domain.dimension == 2:
        potential = factorize(laplacian, domain.corners.mean(axis=1).T)(missing)
    else:
        potential = _iterated(laplacian, missing, sources)
    return field + fields.with_fluxes(conductances * (outflow.T @ potential))


def _within_walls(fields: Fields, field: Array) -> Array:
    """Less what flows out through a free or a Robin boundary beyond its bound."""
    domain = fields.domain
    if (domain.wall_factors == 1).all():
        return field
    beyond = np.maximum(fields.outflow(field) - domain.wall_tension, 0).max(axis=0)
    fluxes = np.zeros(fields.facet_count)
    fluxes[fields.wall_facets] = beyond * domain.wall_areas * (domain.wall_factors < 1)
    return field - fields.with_fluxes(fluxes)


def _iterated(laplacian: Sparse, missing: Array, sources: Array) -> Array:
    """In 3D a factorisation would cost more than the run. The bound holds however exact the solve is."""
    scales = laplacian.diagonal() ** -0.5
    balanced = sparse.diags_array(scales) @ laplacian @ sparse.diags_array(scales)
    enough = CHEAP_FIELD.accuracy * float((scales * sources).min())
    return (
        scales * cg(balanced, scales * missing, rtol=0, atol=enough, maxiter=CHEAP_FIELD.most_iterations)[0]
    )
