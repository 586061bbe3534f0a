"""Fields on any scikit-fem basis, as a VTU file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import skfem

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.mesh import oriented
from fevar.io.folder import replacing
from fevar.io.vtu import write_vtu


def write_on_basis(path: Path, basis: Any, fields: Mapping[str, Array]) -> None:
    """Cells are written apart where a field jumps between them, and subdivided for higher degrees."""
    from skfem.io.meshio import to_meshio

    mesh, count = basis.mesh, basis.mesh.nelements
    subdivided = basis.elem.maxdeg > basis.elem.refdom.dim() ** isinstance(
        mesh, skfem.MeshQuad | skfem.MeshHex
    )
    kind = next(
        k
        for k in (skfem.MeshLine1, skfem.MeshTri, skfem.MeshQuad, skfem.MeshTet, skfem.MeshHex)
        if isinstance(mesh, k)
    )
    cell = kind.init_refdom().refined(int(subdivided))
    at_corners = skfem.Basis(mesh, basis.elem, quadrature=(cell.p, np.ones(cell.nvertices)))

    def by_point(values: Any) -> Array:
        return np.asarray(values).reshape(-1, count * cell.nvertices).T

    points, point_data, cell_data = by_point(at_corners.global_coordinates()), {}, {}
    for name, values in fields.items():
        if values.shape == (basis.N,):
            point_data[name] = by_point(at_corners.interpolate(values.astype(float)))
        elif values.ndim in (1, 2) and values.size and values.shape[-1] % count == 0:
            means = np.atleast_2d(values).reshape(-1, count, values.shape[-1] // count).mean(axis=2)
            cell_data[name] = np.repeat(means.T, cell.nelements, axis=0)
        else:
            raise InputError(
                f"The field {name!r} has shape {values.shape}, for {basis.N} unknowns and {count} cells."
            )
    cells = (cell.nvertices * np.arange(count)[:, None, None] + cell.t.T).reshape(-1, len(cell.t))

    places = mesh.t.T.ravel() if not subdivided else np.round((points - points[0]) / np.ptp(points), 11) + 0.0
    _, first, numbers = np.unique(places, axis=0, return_index=True, return_inverse=True)
    if all(
        np.allclose(v, v[first][numbers.ravel()], 0, 1e-10 * np.abs(v).max()) for v in point_data.values()
    ):
        points, cells = points[first], numbers.ravel()[cells]
        point_data = {name: values[first] for name, values in point_data.items()}
    block = to_meshio(kind(points.T.copy(), cells.T.copy(), validate=False), encode_cell_data=False).cells[0]
    cells = oriented(points, block.data) if block.type in ("triangle", "tetra") else block.data
    point_data, cell_data = (
        {name: _padded(v) for name, v in data.items()} for data in (point_data, cell_data)
    )
    with replacing(path) as scratch:
        write_vtu(
            scratch,
            np.pad(points, [(0, 0), (0, 3 - points.shape[1])]),
            cells,
            point_data,
            cell_data,
            block.type,
        )


def _padded(values: Array) -> Array:
    return (
        values[:, 0] if values.shape[1] == 1 else np.pad(values, [(0, 0), (0, max(3 - values.shape[1], 0))])
    )
