"""The user's mesh as the model `contact` takes it."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array, dots
from fevar.errors import InputError
from fevar.fem.box_tree import BoxTree
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import unfolded
from fevar.fem.topology import find_rows
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Settings

BY_ELEMENTS = "Its elements are axisymmetric, so the model is too. The key `plane` overrides that."


def body_of(settings: Settings, mesh: Mesh) -> Mesh:
    if settings.plane and mesh.dimension == 3:
        raise InputError(f'plane = "{settings.plane}" is for 2D meshes, and this one is 3D. Remove the key.')
    is_axisymmetric = settings.plane == "axisymmetric" if settings.plane else mesh.is_axisymmetric
    if is_axisymmetric and (least := mesh.radii(mesh.points).min()) < -GEOMETRY.on_axis * mesh.diameter:
        raise InputError(
            f"An axisymmetric mesh must lie on one side of the axis, but {mesh.axis_names[0]}, which is the radius, "
            f"reaches {least:g}. Mesh only the half with {mesh.axis_names[0]} ≥ 0."
        )
    notes = (*mesh.notes, BY_ELEMENTS) if is_axisymmetric and not settings.plane else mesh.notes
    warnings = _unexplained(settings, mesh)
    if (is_axisymmetric, notes, warnings) != (mesh.is_axisymmetric, mesh.notes, mesh.warnings):
        mesh = replace(mesh, is_axisymmetric=is_axisymmetric, notes=notes, warnings=warnings)
    if settings.order == 1 and mesh.bends and any(not contact.obstacle for contact in settings.contact):
        # The gaps of a pair are those between the file's curves.
        return replace(mesh.of_order(1), curves=mesh.bends)
    return unfolded(mesh.of_order(settings.order or (2 if settings.has_rubber else mesh.order)))


def _unexplained(settings: Settings, mesh: Mesh) -> tuple[str, ...]:
    """The mesh's warnings, less those of slits and hanging nodes that lie wholly on declared pairs.

    Where parts are drawn with their overlap, the nodes within that belong to the pair too.
    """
    pairs = [(contact.on, contact.against) for contact in settings.contact if not contact.obstacle]
    if not pairs or not mesh.cracks:
        return mesh.warnings
    nodes = np.concatenate(list(mesh.cracks.values()))
    for pair in pairs:
        sides = [mesh.boundary[find_rows(mesh.boundary, side.facets(mesh)) >= 0] for side in pair]
        nodes = np.setdiff1d(nodes, np.concatenate(sides))
        if len(nodes) and all(map(len, sides)):
            nodes = nodes[~np.all([_lie_behind(mesh, nodes, facets) for facets in sides], axis=0)]
    return tuple(w for w in mesh.warnings if w not in mesh.cracks or np.isin(mesh.cracks[w], nodes).any())


def _lie_behind(mesh: Mesh, nodes: Array, facets: Array) -> Array:
    nearest = facets[BoxTree(mesh.points, facets).nearest(mesh.points[nodes]).facets]
    return dots(mesh.points[nodes] - mesh.points[nearest[:, 0]], mesh.facet_normals(nearest)) < 0
