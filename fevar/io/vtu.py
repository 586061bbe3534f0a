"""VTU and PVD files for ParaView, in the user's own coordinates."""

import html
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError

SIMPLICES = {2: "line", 3: "triangle", 4: "tetra", 6: "triangle6", 10: "tetra10"}  # by their nodes
_COMPRESS_UP_TO = 100_000  # cells; beyond that zlib would take longer than the solve


def write_vtu(
    path: Path,
    points: Array,
    cells: Array,
    point_data: Mapping[str, Array],
    cell_data: Mapping[str, Array],
    kind: str | None = None,
) -> None:
    import meshio

    def prepared(data: Mapping[str, Array]) -> dict[str, Array]:
        return {
            _attribute(name): np.ascontiguousarray(values, dtype=np.int8 if values.dtype == bool else None)
            for name, values in data.items()
        }

    by_block = {name: [values] for name, values in prepared(cell_data).items()}
    blocks = [(kind or SIMPLICES[cells.shape[1]], cells.astype(np.int32))]
    mesh = meshio.Mesh(points, blocks, prepared(point_data), by_block)
    meshio.vtu.write(path, mesh, compression="zlib" if len(cells) <= _COMPRESS_UP_TO else None)


def write_pvd(path: Path, files: Sequence[tuple[float, str]]) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in files:
        ElementTree.SubElement(collection, "DataSet", timestep=repr(time), part="0", file=name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def read_solution(path: Path, name: str) -> tuple[Array, Array, Array]:
    """The points, cells and point field `name` of a solution.vtu, of a series' last step, or of a folder's."""
    import meshio

    if path.is_dir():
        path = path / "solution.pvd" if (path / "solution.pvd").exists() else path / "solution.vtu"
    if not path.is_file():
        raise InputError(f"{path}: there is no such file to start from.")
    try:
        if path.suffix.lower() == ".pvd":
            path = path.parent / ElementTree.parse(path).findall(".//DataSet")[-1].attrib["file"]
        mesh = meshio.vtu.read(path)
        cells = next(block.data for block in mesh.cells if block.type.startswith(("triangle", "tetra")))
    except Exception as error:  # meshio's reader raises whatever its parsing runs into
        raise InputError(f"{path}: this is no solution.vtu as fevar writes it, or it is cut off.") from error
    if name not in mesh.point_data or not np.isfinite(mesh.point_data[name]).all():
        fields = ", ".join(mesh.point_data) or "none"
        raise InputError(
            f"{path}: this model starts from a finite point field {name!r}. The file has: {fields}."
        )
    return mesh.points, cells, np.asarray(mesh.point_data[name], dtype=float)


def _attribute(name: str) -> str:
    """meshio puts names between quotes as they are."""
    name = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "?", name)
    return html.escape(name).encode("ascii", "xmlcharrefreplace").decode()
