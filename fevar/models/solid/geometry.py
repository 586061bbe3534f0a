"""The user's mesh as the model `contact` takes it."""

from dataclasses import replace

import numpy as np

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import unfolded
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
    return unfolded(mesh.of_order(settings.order or mesh.order))


def _unexplained(settings: Settings, mesh: Mesh) -> tuple[str, ...]:
    """The mesh's warnings, less those of slits and hanging nodes that lie wholly on declared pairs."""
    sides = [
        side for contact in settings.contact if not contact.obstacle for side in (contact.on, contact.against)
    ]
    if not sides or not mesh.cracks:
        return mesh.warnings
    paired = np.concatenate([side.facets(mesh) for side in sides])
    return tuple(
        w for w in mesh.warnings if w not in mesh.cracks or not np.isin(mesh.cracks[w], paired).all()
    )
