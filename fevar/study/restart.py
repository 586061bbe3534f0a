"""An earlier solution as the start of a run, on the same mesh or another."""

import os
from pathlib import Path

import numpy as np

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import node_points
from fevar.fem.space import Field
from fevar.fem.transfer import interpolate
from fevar.io.vtu import read_solution
from fevar.models.step import Initial
from fevar.study.solution import Solution

CORNERS = {6: 3, 10: 4}  # of quadratic cells, by their nodes
SAME_MESH, OTHER_MESH = 1e-4, 1e-2  # the relative error in the energy that such a start is taken to have


def initial_from(source: Solution | str | os.PathLike[str], unknown: Field, mesh: Mesh) -> Initial:
    field = unknown.name
    if isinstance(source, Solution):
        if field not in source.fields:
            raise InputError(
                f"This model starts from the field {field!r}, which a {source.model} solution lacks."
            )
        name, points, cells, values = "initial", source.points, source.cells, source.fields[field]
    else:
        name, (points, cells, values) = os.fspath(source), read_solution(Path(source), field)
    cells = cells[:, : CORNERS.get(cells.shape[1])]
    if cells.shape[1] != mesh.dimension + 1 or values.shape[1:] != ((3,) if unknown.is_vector else ()):
        raise InputError(
            f"{name}: its mesh is {cells.shape[1] - 1}D, and `{field}` does not fit this {mesh.dimension}D problem."
        )
    points = (points - mesh.origin) @ mesh.axes.T
    values = values @ mesh.axes.T if values.ndim == 2 else values
    nodes = node_points(mesh)
    if points.shape == nodes.shape and np.abs(points - nodes).max() <= 1e-9 * mesh.diameter:
        return Initial(values, SAME_MESH)
    apart = (points.min(axis=0) > mesh.points.max(axis=0)) | (points.max(axis=0) < mesh.points.min(axis=0))
    if apart.any() or not np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]).all():
        raise InputError(
            f"{name}: its mesh lies elsewhere than this one, so it gives no values to start from."
        )
    return Initial(interpolate(points, cells, values, mesh.points), OTHER_MESH)
