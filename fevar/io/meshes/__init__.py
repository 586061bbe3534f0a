"""Meshes as users save them, brought to checked simplices with named groups."""

from pathlib import Path
from typing import Any

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.io.meshes.formats import read_raw
from fevar.io.meshes.objects import from_object
from fevar.io.meshes.repair import repaired

__all__ = ["as_mesh", "read_mesh"]


def read_mesh(path: Path, *, merge_nodes: bool = False, may_overlap: bool = False) -> Mesh:
    """Read a mesh file in any of the formats that docs/meshes.md lists.

    Parameters
    ----------
    path : Path
        The file, which may be gzipped.
    merge_nodes : bool
        Join nodes that lie at the same place. Otherwise they stay apart, as a slit, with a warning.
    may_overlap : bool
        Accept parts that overlap, as those of an interference fit do.

    Raises
    ------
    InputError
        If the file cannot be read, or its cells do not fill a plane domain or a volume.
    """
    try:
        return repaired(read_raw(Path(path)), merge_nodes, may_overlap)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def as_mesh(mesh: Any, *, merge_nodes: bool = False, may_overlap: bool = False) -> Mesh:
    """Convert a `skfem.Mesh` or a `meshio.Mesh`, with the repairs and checks of `read_mesh`.

    The argument is left as it was. A `Mesh` is returned as it is.
    """
    if isinstance(mesh, Mesh):
        return mesh
    try:
        return repaired(from_object(mesh), merge_nodes, may_overlap)
    except InputError as error:
        raise InputError(f"The given mesh: {error}") from error.__cause__
