"""XDMF. meshio reads the arrays; the grids, of which it takes only a lone one, are chosen here."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import h5py
import numpy as np
from meshio.xdmf.main import XdmfReader

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import companion_path
from fevar.io.meshes.numbers import parse, record_starts, stored, whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import RawMesh, cut_off
from fevar.io.meshes.vtk_cells import vtk_blocks

# XDMF's name → its number in a mixed topology, VTK's cell type, and the nodes (0: stated with each cell).
_TOPOLOGIES = {
    "polyvertex": (1, 2, 0),
    "polyline": (2, 4, 0),
    "polygon": (3, 7, 0),
    "triangle": (4, 5, 3),
    "quadrilateral": (5, 9, 4),
    "tetrahedron": (6, 10, 4),
    "pyramid": (7, 14, 5),
    "wedge": (8, 13, 6),
    "hexahedron": (9, 12, 8),
    "edge_3": (34, 21, 3),
    "quadrilateral_9": (35, 28, 9),
    "triangle_6": (36, 22, 6),
    "quadrilateral_8": (37, 23, 8),
    "tetrahedron_10": (38, 24, 10),
    "pyramid_13": (39, 27, 13),
    "wedge_15": (40, 26, 15),
    "wedge_18": (41, 32, 18),
    "hexahedron_20": (48, 25, 20),
    "hexahedron_24": (49, 33, 24),
    "hexahedron_27": (50, 29, 27),
}
_MIXED = {number: (code, nodes) for number, code, nodes in _TOPOLOGIES.values()}
_SHORT = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}


def read_xdmf(data: bytes, path: Path) -> RawMesh:
    """The first grid with a geometry, and the grids of tags that borrow its nodes or share its collection."""
    root = ElementTree.fromstring(data.lstrip())
    file = _File(root, path)
    for series in root.iterfind(".//Grid[@CollectionType='Temporal']"):
        for later in series.findall("Grid")[1:]:
            series.remove(later)
    grids = [grid for grid in root.iter("Grid") if _has_cells(grid)]
    if not grids:
        raise InputError("it has no grid with a Topology and a Geometry. Give the file that holds the mesh.")
    own = [grid for grid in grids if grid.find("Geometry/DataItem") is not None]
    spatial = [grid for grid in root.iterfind(".//Grid[@CollectionType='Spatial']/Grid") if grid in own]
    pieces = spatial if own and own[0] in spatial else own[:1]
    raw, first = RawMesh(np.zeros(0), []), 0
    points: list[Array] = []
    for grid in pieces + [grid for grid in grids if grid not in own and len(pieces) <= 1]:
        if grid in own:
            first += len(points[-1]) if points else 0
            points.append(file.points(grid.findall("Geometry")[0]))
        connectivity, sizes, types = file.cells(grid.findall("Topology")[0])
        blocks = vtk_blocks(connectivity + first, sizes, types, file.fields(grid), _names(grid))
        raw.blocks += blocks
    raw.points = np.vstack(points) if points else np.zeros((0, 3))  # a file of tags may borrow another's
    if len(points) > 1:
        raw.pieces = np.repeat(np.arange(len(points)), [len(piece) for piece in points])
    if root.find(".//Set") is not None:
        raw.notes.append("Its sets are not read: groups come from a field of tags.")
    if len(own) > len(pieces):
        raw.notes.append("The file holds several meshes; the first was read.")
    return raw


def _has_cells(grid: Element) -> bool:
    topologies = grid.findall("Topology")[:1]
    return any(item.get("TopologyType", item.get("Type", "")).lower() != "notopology" for item in topologies)


def _names(grid: Element) -> dict[str, Array]:
    """The names of Gmsh's groups, as meshio records them."""
    texts = [item.text for item in grid.findall("Information") if item.text and "<map" in item.text]
    entries = [entry for text in texts for entry in ElementTree.fromstring(text)]
    return {
        entry.attrib["key"]: np.array([int(entry.text or 0), int(entry.attrib["dim"])]) for entry in entries
    }


class _File(XdmfReader):
    def __init__(self, root: Element, path: Path) -> None:
        super().__init__(path)
        self.root = root

    def _read_data_item(self, item: Element, root: Element | None = None) -> Array:
        text, form = (item.text or "").strip(), item.get("Format", "XML")
        if "Reference" not in item.attrib:
            if form == "XML":
                integer = item.get("DataType", item.get("NumberType", "Float")) != "Float"
                shape = [int(size) for size in item.attrib["Dimensions"].split()]
                return parse(text, np.int64 if integer else float).reshape(shape)
            name, _, inner = text.rpartition(":") if form == "HDF" else (text, "", "")
            found = companion_path(self.filename, name)
            if form == "HDF":
                with h5py.File(found, "r") as file:
                    return stored(file[inner])
            if math.prod(map(int, item.attrib["Dimensions"].split())) > found.stat().st_size:
                raise cut_off(f"{found.name} holds fewer numbers than are claimed for it")
            item = Element(item.tag, item.attrib)
            item.text = str(found)  # meshio would look in the working folder
            return np.asarray(XdmfReader(found)._read_data_item(item))
        return np.asarray(super()._read_data_item(item, self.root))

    def array(self, parent: Element) -> Array:
        return self._read_data_item(parent.findall("DataItem")[0])

    def points(self, geometry: Element) -> Array:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if kind in ("X_Y", "X_Y_Z"):
            return np.column_stack([self._read_data_item(item).ravel() for item in geometry])
        if kind not in ("XY", "XYZ"):
            raise InputError(f"the geometry type {kind} is not supported. Save it as an unstructured grid.")
        return self.array(geometry).reshape(-1, len(kind))

    def fields(self, grid: Element) -> dict[str, Array]:
        fields = [field for field in grid.findall("Attribute") if field.get("Center") == "Cell"]
        return {field.get("Name", ""): self.array(field) for field in fields}

    def cells(self, topology: Element) -> tuple[Array, Array, Array]:
        """The connectivity, and each cell's size and VTK type."""
        name = topology.get("TopologyType", topology.get("Type", "")).lower()
        name = re.sub("^[a-z]+", lambda match: _SHORT.get(match[0], match[0]), name)
        if name != "mixed" and name not in _TOPOLOGIES:
            raise unsupported(name)
        values = whole(self.array(topology))
        if name != "mixed":
            _, code, size = _TOPOLOGIES[name]
            size = size or int(topology.get("NodesPerElement") or values.shape[-1])
            count = values.size // size
            if int(topology.get("NumberOfElements", count)) > count:
                raise cut_off("its topology claims more cells than it holds")
            return (
                values.ravel() - int(topology.get("BaseOffset", 0)),
                np.full(count, size),
                np.full(count, code),
            )
        values = values.ravel()
        # A record's second entry is its size, or else a node: as a key it must not break up the runs.
        keys = np.column_stack([values, np.r_[values[1:], 0] * (values <= 3)])
        bounds = record_starts(keys[:, 0] + 64 * keys[:, 1], -1, slice(0, 1), _mixed_length)
        starts = bounds[:-1]
        sized = values[starts] <= 3
        codes = np.array([_MIXED.get(number, (0, 0))[0] for number in range(64)])
        connectivity = np.delete(values, np.r_[starts, starts[sized] + 1])
        return connectivity, np.diff(bounds) - 1 - sized, codes[values[starts]]


def _mixed_length(key: int) -> tuple[int, int]:
    size, number = divmod(key, 64)
    if number not in _MIXED:
        raise unsupported(f"{number} (in XDMF's numbering)")
    return 1 + (_MIXED[number][1] or 1 + size), 1
