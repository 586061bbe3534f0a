"""How far a set's ratio with the weights as they are sampled may lie from that with the formulas. An estimate."""

import numpy as np

from fevar.arrays import Array
from fevar.bounds.domain import near_corners
from fevar.bounds.parameters import SAMPLING
from fevar.bounds.subsets import Subset
from fevar.fem.cutting import positive_means
from fevar.fem.mesh import normals_of
from fevar.fem.topology import find_rows

MEAN_BULGE = (2 / 3, 3 / 4)  # of the greatest, under a parabola and under a paraboloid on a triangle


def sampling_errors(subset: Subset) -> Array:
    """Each cell's share of it, relative to the ratio. Cells anywhere that may hide a better set count too."""
    domain = subset.domain
    if not domain.weights.vary_in_space:
        return np.zeros(len(domain.volumes))
    in_perimeter = _in_perimeter(subset) + _in_wall_factors(subset) + _unresolved(subset)
    return _in_measure(subset) / subset.measure + in_perimeter / (subset.ratio * subset.measure)


def curve_errors(subset: Subset) -> Array:
    """The same for curved edges that are taken as straight: the measure between the two, over that of the set."""
    domain, mesh = subset.domain, subset.domain.mesh
    touches = (subset.phi[domain.wall_nodes] > 0).any(axis=0)
    between = touches * MEAN_BULGE[domain.dimension - 2] * mesh.bulges() * domain.wall_areas
    return np.bincount(mesh.boundary_cells, between, len(domain.volumes)) / (subset.shares @ domain.volumes)


def _unresolved(subset: Subset) -> Array:
    """For cells in which g is far from linear, or f has a peak that the field would feel, what a contour costs there.

    Off the set's contour, they count until they are small. Beside it, a jump of g puts the contour off by a cell.
    """
    domain, weights = subset.domain, subset.domain.weights
    misfits, tension = np.zeros(len(domain.volumes)), domain.tension.mean(axis=0)
    for shapes, _ in zip(*domain.rule(SAMPLING.degree)):
        points = domain.points_at(shapes)
        given, sampled = weights.perimeter_at(domain.mesh, points), shapes @ domain.tension
        misfits = np.maximum(misfits, np.abs(given - sampled) / np.maximum(given, sampled))
        sources = subset.ratio * (weights.volume_at(domain.mesh, points) - domain.density)
        misfits = np.maximum(misfits, sources * domain.sizes / (domain.dimension * tension))
    is_near = np.zeros(len(subset.phi), dtype=bool)
    is_near[domain.nodes[:, subset.crossed]] = True
    sizes = domain.sizes / subset.length
    counts = (misfits > SAMPLING.unresolved) & (is_near[domain.nodes].any(axis=0) | (sizes > SAMPLING.small))
    shares = np.where(sizes > SAMPLING.small, np.minimum(misfits, 1), sizes)
    return counts * shares * domain.tension.min(axis=0) * domain.sizes ** (domain.dimension - 1)


def _in_measure(subset: Subset) -> Array:
    """The error of each cell's mean, by a second rule; and in a crossed cell, that of taking f for a constant."""
    domain, crossed = subset.domain, subset.crossed
    errors = subset.shares * np.abs(domain.density - domain.mean_density(SAMPLING.degree // 2))
    nodes = domain.nodes[:, crossed]
    at_corners = domain.weights.volume_at(domain.mesh, near_corners(domain.mesh.points, nodes))
    errors[crossed] += np.abs(positive_means(subset.phi[nodes], at_corners - at_corners.mean(axis=0))[0])
    return errors * domain.volumes


def _in_perimeter(subset: Subset) -> Array:
    """At a jump of g within a cell the misfit never falls. But the contour is then off by a cell at the most."""
    domain, surface = subset.domain, subset.surface
    cells = surface.cells
    sampled = domain.tension[:, cells].mean(axis=0)
    given = domain.weights.perimeter_at(domain.mesh, domain.corners[:, :, cells].mean(axis=1).T)
    misfits = np.minimum(np.abs(given - sampled), given * domain.sizes[cells] / subset.length)
    costs = surface.wall_factors * domain.anisotropy(normals_of(surface.points, surface.simplices).T)
    return np.bincount(cells, misfits * costs, len(domain.volumes))


def _in_wall_factors(subset: Subset) -> Array:
    domain, mesh = subset.domain, subset.domain.mesh
    misfits = np.zeros(len(mesh.boundary))
    for name, formula in domain.weights.walls:
        walls = find_rows(mesh.boundaries[name], mesh.boundary)
        at_corners = formula(mesh.to_space(near_corners(mesh.points, domain.wall_nodes[:, walls])))
        spread = np.abs(at_corners.mean(axis=0) - domain.wall_factors[walls])
        misfits[walls] = np.where((subset.phi[domain.wall_nodes[:, walls]] > 0).any(axis=0), spread, 0)
    costs = (
        domain.wall_areas
        * domain.at_walls(domain.tension).mean(axis=0)
        * domain.anisotropy(domain.wall_normals)
    )
    return np.bincount(mesh.boundary_cells, misfits * costs, len(domain.volumes))
