"""Legacy FEniCS's XML, with its markers. meshio reads neither those of facets nor those inside the file."""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import distinct_rows
from fevar.io.meshes.content import companion
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, Block, MalformedError, RawMesh, cut_off
from fevar.io.meshes.tables import FACET_SHAPES, FROM_TENSOR_ORDER, tag_groups, without_background

_SHAPES = {"interval": "line", "triangle": "triangle", "tetrahedron": "tetra"}
_SHAPES |= {"quadrilateral": "quad", "hexahedron": "hexahedron"}
_MARKERS = ("mesh_function", "meshfunction", "mesh_value_collection")
_UNSET = 2**31 - 1  # DOLFIN fills in the greatest number of its type


def read_dolfin(data: bytes, path: Path) -> RawMesh:
    """dolfin-convert leaves the markers of mesh.xml in mesh_physical_region.xml and mesh_facet_region.xml."""
    root = ElementTree.fromstring(data.lstrip())
    if (mesh := root.find(".//mesh")) is None:
        raise InputError(
            "it holds markers or a function, and no mesh. Give the mesh, and markers as `groups`."
        )
    if (kind := mesh.attrib["celltype"]) not in _SHAPES:
        raise unsupported(kind)
    shape = _SHAPES[kind]
    points = _indexed(mesh, "vertices", list("xyz"[: int(mesh.attrib["dim"])]), float)
    cells = _indexed(mesh, "cells", [f"v{k}" for k in range(CORNERS[shape])], int)
    raw = RawMesh(
        points, [Block(shape, cells[:, FROM_TENSOR_ORDER.get(shape, slice(None))], np.arange(len(cells)))]
    )
    for markers in mesh.iterfind("domains/*"):
        _add(raw, markers)
    for entry in mesh.iterfind("data/*"):
        if entry.get("name") == "global vertex indices":
            continue
        if found := [part for part in entry.iter() if part.tag in _MARKERS]:
            _add(raw, found[-1])
        else:
            raw.warnings.append(
                f"Its data {entry.get('name', entry.tag)!r} are left out. Save markers as a MeshFunction."
            )
    stem = path.name.removesuffix(".gz").removesuffix(".xml")
    for ending in ("_physical_region", "_facet_region"):
        for name in (f"{stem}{ending}.xml", f"{stem}{ending}.xml.gz"):
            if (path.parent / name).is_file():
                add_markers(raw, companion(path, name))
                raw.notes.append(f"Took groups from {name}.")
                break
    return raw


def add_markers(raw: RawMesh, data: bytes) -> None:
    """From a file with a MeshFunction or a MeshValueCollection, which counts the cells of the mesh's own file."""
    root = ElementTree.fromstring(data.lstrip())
    found = [part for part in root.iter() if part.tag in _MARKERS]
    if not found:
        raise InputError("it holds no MeshFunction or MeshValueCollection. Give the file of markers.")
    _add(raw, found[-1] if found[-1] in list(found[0]) else found[0])


def _indexed(mesh: Element, tag: str, keys: list[str], kind: type) -> Array:
    parent = mesh.findall(tag)[0]
    order = [int(item.attrib["index"]) for item in parent]
    if (size := int(parent.get("size", len(order)))) > len(order):
        raise cut_off(f"it claims {size:,} {tag}, and holds {len(order):,}")
    if sorted(order) != list(range(size)):
        raise MalformedError(f"its {tag} are not numbered from 0 up to their count")
    rows = np.array([[kind(item.attrib[key]) for key in keys] for item in parent]).reshape(-1, len(keys))
    return rows[np.argsort(order)]


def _add(raw: RawMesh, markers: Element) -> None:
    top = max(block.dimension for block in raw.blocks)
    block, *others = [block for block in raw.blocks if block.dimension == top]
    dimension, items = int(markers.attrib["dim"]), list(markers)
    if not items:
        return
    if others or dimension < top - 1 or (dimension < top and block.shape not in ("triangle", "tetra")):
        raw.warnings.append(
            f"Markers of dimension {dimension} are left out: only those of cells, and of simplices' facets, are read."
        )
        return
    values = np.array([float({"true": 1, "false": 0}.get(v := item.attrib["value"], v)) for item in items])
    values[values >= _UNSET] = -1
    is_by_cell = "cell_index" in items[0].attrib
    places = np.array([int(item.attrib["cell_index" if is_by_cell else "index"]) for item in items])
    corners = np.sort(block.nodes, axis=1)
    facets = np.stack(
        [np.delete(corners, k, axis=1) for k in range(corners.shape[1])], axis=1
    )  # opposite corner k
    count = len(corners) if is_by_cell or dimension == top else len(distinct_rows(facets.reshape(-1, top))[0])
    if places.max() >= count or (not is_by_cell and int(markers.get("size", count)) != count):
        raise InputError(
            f"its markers of dimension {dimension} are not as many as the mesh has. Give those of this mesh."
        )
    places, is_set = places[values != -1], values != -1
    if dimension == top:
        groups = tag_groups(values[is_set], zero=bool(values[is_set].any()))
        block.groups |= {label: places[rows] for label, rows in groups.items()}
        return
    if is_by_cell:
        nodes = facets[places, np.array([int(item.attrib["local_entity"]) for item in items])[is_set]]
    else:
        nodes = _numbered_facets(raw, block, facets, places, values[is_set])
    groups = without_background(tag_groups(values[is_set], zero=True), len(corners))
    raw.blocks.append(Block(FACET_SHAPES[top], nodes, places, groups))


def _numbered_facets(raw: RawMesh, block: Block, facets: Array, places: Array, values: Array) -> Array:
    """The file does not say how its facets are numbered: by their nodes, or as older versions first met them.

    In the right order, the marked ones lie on the boundary or between regions.
    """
    rows = facets.reshape(-1, facets.shape[2])
    by_nodes, numbers = distinct_rows(rows)
    regions = np.zeros(len(facets))
    for k, cells in enumerate(block.groups.values(), 1):
        regions[cells] = k
    sides = np.repeat(regions, facets.shape[1])
    counts, first = np.bincount(numbers), np.unique(numbers, return_index=True)[1]
    is_border = (counts == 1) | (np.bincount(numbers, sides) != counts * sides[first])
    tags, frequency = np.unique(values, return_counts=True)
    marked = places[values != tags[frequency.argmax()]]
    orders = np.arange(len(first)), np.argsort(first)
    shares = [is_border[order[marked]].mean() if len(marked) else 1.0 for order in orders]
    if max(shares) < 1:
        raw.warnings.append(
            "Its facets are marked by number, and some marked ones lie inside the mesh. DOLFIN's versions number "
            "facets differently, so check the groups, or save the markers as XDMF."
        )
    return by_nodes[orders[int(np.argmax(shares))][places]]
