"""Meshes as users save them, brought to checked simplices with named groups."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.io.meshes.formats import read_raw
from fevar.io.meshes.objects import from_object
from fevar.io.meshes.raw import RawMesh
from fevar.io.meshes.repair import repaired

__all__ = ["as_mesh", "read_mesh"]


def read_mesh(
    path: Path, *, groups: Sequence[Path] = (), merge_nodes: bool = False, may_overlap: bool = False
) -> Mesh:
    """Read a mesh file in any of the formats that docs/meshes.md lists.

    Parameters
    ----------
    path : Path
        The file, which may be gzipped.
    groups : list of Path
        Further files with tags for its cells and facets.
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
        return repaired(_with_groups(read_raw(Path(path)), groups), merge_nodes, may_overlap)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__


def as_mesh(
    mesh: Any, *, groups: Sequence[Path] = (), merge_nodes: bool = False, may_overlap: bool = False
) -> Mesh:
    """Convert a `skfem.Mesh` or a `meshio.Mesh`, with the repairs and checks of `read_mesh`.

    The argument is left as it was. A `Mesh` is returned as it is.
    """
    if isinstance(mesh, Mesh):
        return mesh
    try:
        return repaired(_with_groups(from_object(mesh), groups), merge_nodes, may_overlap)
    except InputError as error:
        raise InputError(f"The given mesh: {error}") from error.__cause__


def _with_groups(raw: RawMesh, paths: Sequence[Path]) -> RawMesh:
    for path in paths if raw.blocks and len(raw.points) else ():
        from fevar.io.meshes.tag_files import add_groups

        try:
            add_groups(raw, Path(path))
        except InputError as error:
            raise InputError(f"in {path}, which is to give groups: {error}") from error.__cause__
    return raw
