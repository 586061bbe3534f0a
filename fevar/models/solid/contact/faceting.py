"""Contact surfaces whose nodes resolve how the mesh differs from the true shape.

Pressure answers to slopes: a kink of a thousandth adds about a thousandth of the modulus to it.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fevar.fem.topology import edge_ends, edge_keys
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.surface import Surface
from fevar.models.solid.contact.terms import Contact, Tractions
from fevar.models.solid.parameters import VALIDITY


def check_faceting(surface: Surface, tractions: Tractions, shear: float) -> Iterator[str]:
    """`shear` is the body's modulus, which the softest cell stands for."""
    mesh = surface.space.mesh
    if not (isinstance(surface, ObstacleSurface) and (tractions.pressure > 0).any()):  # a pair is smoothed
        return
    if not ((curves := mesh.bends or mesh.curves) and curves.at(edge_keys(surface.outer)).any()):
        if _presses_on_polygon(surface, tractions):
            yield (
                f"{surface.key}.on is a curved surface with straight facets, and has nodes between their corners. So "
                "it touches as a polygon does, and its forces may be far off. Save the mesh with second-order cells "
                "(Gmsh: -order 2) and take order = 2, or take a finer first-order mesh as it is."
            )
    elif shear * _patch_kink(surface, tractions) > VALIDITY.ripple * tractions.pressure.max():
        yield (
            f"{surface.key}.on was refined on the curved facets of the file, which meet in slight kinks. Those "
            "put false peaks into the pressure. Mesh that surface finer instead."
        )


def check_doubts(contact: Contact, tractions: Tractions, shear: float) -> Iterator[str]:
    """A pair's shapes are smoothed, but only quadrics exactly. A doubt over a facet's size is a kink."""
    surface, forces = contact.surface, contact.frame.weights * tractions.pressure
    if not isinstance(surface, PairSurface) or surface.is_tied or not forces.any():
        return
    own, is_closed = surface.pairing.own, contact.history.adjusted != 0
    sizes = np.zeros(len(forces))
    np.maximum.at(sizes, own.local_sites, own.sizes[:, None])
    ripples = 2 * shear * contact.frame.weights * (forces > 0) * surface.doubts / sizes / forces.sum()
    if ripples @ ~is_closed > VALIDITY.doubtful:
        yield (
            f"The meshes give the shapes of {surface.key} only to about {surface.doubts[forces > 0].max():.1g}, "
            "which puts false peaks into the pressure. Mesh both sides finer, with second-order cells. If they are "
            "meant to be one surface, set `adjust` above their gaps, and give any fit as `interference`."
        )
    elif ripples @ is_closed > VALIDITY.doubtful and not surface.settings.adjust:
        yield (
            f"The sides of {surface.key} are taken for one surface: their gaps, of up to "
            f"{np.abs(contact.history.adjusted).max():.1g}, are within the error of their meshes. Give any fit that "
            "is as slight as `interference`. Set `adjust` above those gaps to confirm that there are none."
        )


def _patch_kink(surface: ObstacleSurface, tractions: Tractions) -> float:
    """About the angle in which the first mesh's facets meet, where there is pressure: (κh)³/20."""
    mesh = surface.space.mesh
    if mesh.dimension == 2 or mesh.bends is None or mesh.ancestry is None:  # arcs meet smoothly enough
        return 0.0
    is_pressed = (tractions.pressure[np.searchsorted(surface.nodes, surface.outer)] > 0).any(axis=1)
    given, keys = (
        surface.points[surface.nodes < len(mesh.given.points)],
        edge_keys(surface.outer[is_pressed]).ravel(),
    )
    if not len(keys) or len(given) < mesh.dimension:
        return 0.0
    starts, ends = (mesh.points[nodes] for nodes in edge_ends(keys))
    curvatures = 8 * np.linalg.norm(mesh.bends.at(keys), axis=1) / ((ends - starts) ** 2).sum(axis=1)
    tree = KDTree(given)
    sizes = tree.query(given, [3])[0][tree.query(starts)[1], 0]
    return float(np.median(curvatures * sizes)) ** 3 / 20


def _presses_on_polygon(surface: ObstacleSurface, tractions: Tractions) -> bool:
    """Whether there is pressure beside one of several slight kinks, next to which nodes were added on the chords."""
    mesh, facets = surface.space.mesh, surface.outer
    is_added = surface.nodes >= len(mesh.given.points)
    if not is_added.any():
        return False
    rows = np.searchsorted(surface.nodes, facets)
    normals = mesh.facet_normals(facets) / mesh.facet_measures(facets)[:, None]
    angles, one_normal = np.zeros(len(surface.nodes)), np.zeros_like(surface.points)
    one_normal[rows] = normals[:, None]
    np.maximum.at(angles, rows, np.linalg.norm(normals[:, None] - one_normal[rows], axis=2))
    kinks = surface.points[(angles > VALIDITY.kinks[0]) & (angles < VALIDITY.kinks[1]) & ~is_added]
    if len(kinks) < VALIDITY.least_kinks:
        return False
    tree = KDTree(kinks)
    distances, nearest = tree.query(surface.points)
    is_beside = distances <= tree.query(kinks, [2])[0][nearest, 0]
    return bool(
        np.intersect1d(nearest[is_beside & is_added], nearest[is_beside & (tractions.pressure > 0)]).size
    )
