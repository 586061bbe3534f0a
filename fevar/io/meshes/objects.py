"""The mesh objects of meshio and scikit-fem, and the cell fields that mean groups."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import whole
from fevar.io.meshes.raw import DIMENSIONS, Block, Label, RawMesh, rows_by_value

# Names of integer cell fields that hold tags, likeliest first. Other fields are results.
_TAG_NAMES = [
    r"physical|cellentityids|name_to_read",
    r":ref$|(^|[^a-z])(mat|ref|tag|pid|part|zone|block|label|entity|attr(ibute)?)_?(id)?s?([^a-z]|$)",
    r"material|region|marker|domain|boundar|group|tags$|^f$",
]
_SHAPES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
# scikit-fem numbers a hexahedron's corners by their distance from the first.
_SKFEM_HEXAHEDRON = [0, 1, 4, 2, 3, 5, 7, 6]


def from_object(mesh: Any) -> RawMesh:
    try:
        if hasattr(mesh, "doflocs") and hasattr(mesh, "t"):
            return _from_skfem(mesh)
        if hasattr(mesh, "points") and hasattr(mesh, "cell_data"):
            return from_meshio(mesh)
    except InputError:
        raise
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"its arrays or groups do not fit together ({error}). Build it again.") from error
    raise InputError(f"a {type(mesh).__name__} is no mesh. Give a path, a skfem.Mesh or a meshio.Mesh.")


def add_tags(blocks: list[Block], fields: dict[str, list[Array]], names: dict[str, Any]) -> None:
    """Give `blocks` the groups in the likeliest of the cell `fields`, named by name → (tag, dimension)."""
    fields = {
        name: [_as_tags(name, part) for part in parts]
        for name, parts in fields.items()
        if len(parts) == len(blocks)
    }
    integer = [
        name
        for name, parts in fields.items()
        if all(p.dtype.kind in "iu" and p.size == len(b.nodes) for p, b in zip(parts, blocks) if len(b.nodes))
    ]
    likely = [name for pattern in _TAG_NAMES for name in integer if re.search(pattern, name.lower())]
    if len({block.dimension for block in blocks}) > 1:  # facets are saved for the sake of their tags
        likely += [name for name in integer if name != "gmsh:geometrical"] * (len(integer) == 1)
    for k, block in enumerate(blocks):
        block.other_fields = {name: fields[name][k].ravel() for name in integer if [name] != likely[:1]}
    if not likely or not blocks:
        return
    pairs = {name: np.ravel(pair) for name, pair in names.items()}
    known = {tuple(p.tolist()): name for name, p in pairs.items() if p.size == 2 and p.dtype.kind in "iu"}
    tags = [part.ravel() for part in fields[likely[0]]]
    top = max(block.dimension for block in blocks)
    # 0 mostly means "no group", but materials are also counted from 0.
    zero = not re.search(_TAG_NAMES[0], likely[0].lower()) and any(
        part.any() for part, block in zip(tags, blocks) if block.dimension == top
    )
    for block, part in zip(blocks, tags):
        for tag, rows in rows_by_value(part).items():
            if tag > 0 or (tag == 0 and zero and block.dimension == top):
                block.groups[Label(known.get((tag, block.dimension), str(tag)), tag)] = rows


def is_tag_name(name: str) -> bool:
    """Whether a field of this name holds tags, even if its type is not an integer one. `f` may be anything."""
    return name.lower() != "f" and any(re.search(pattern, name.lower()) for pattern in _TAG_NAMES)


def _as_tags(name: str, values: Array) -> Array:
    is_whole = values.dtype.kind == "f" and is_tag_name(name) and (np.abs(values) < 2**31).all()
    return values.astype(np.int64) if is_whole and (values == values.round()).all() else values


def from_meshio(mesh: Any, first: int = 0) -> RawMesh:
    """`first` is the number that the format gives its first node and cell."""
    blocks, node_numbers = [], getattr(mesh, "points_id", first + np.arange(len(mesh.points)))
    for k, cells in enumerate(mesh.cells):
        shape = re.sub(r"^vtk_(lagrange|bezier)_|\d+$", "", cells.type.lower())
        if (shape := _SHAPES.get(shape, shape)) not in (*DIMENSIONS, "pixel"):
            raise unsupported(cells.type)
        nodes = whole(np.array(cells.data))
        numbers = mesh.cells_id[k] if hasattr(mesh, "cells_id") else first + np.arange(len(nodes))
        blocks.append(
            Block("quad", nodes[:, [0, 1, 3, 2]], numbers)
            if shape == "pixel"
            else Block(shape, nodes, numbers, has_control_points="bezier" in cells.type.lower())
        )
        first += len(nodes)
    raw = RawMesh(np.asarray(mesh.points), blocks, node_numbers)
    if hasattr(mesh, "cell_tags") and "cell_tags" in mesh.cell_data:  # MED: a family lists its groups
        for block, families in zip(blocks, mesh.cell_data["cell_tags"]):
            block.groups = {Label(k): v for k, v in _families(families, mesh.cell_tags).items()}
    else:
        fields = {name: [np.asarray(part) for part in parts] for name, parts in mesh.cell_data.items()}
        add_tags(blocks, fields, mesh.field_data)
    for name, parts in mesh.cell_sets.items():
        for block, rows in zip(blocks, parts):
            if rows is not None and len(rows) and not name.startswith("gmsh:"):
                block.groups[Label(name)] = np.arange(len(block.nodes))[whole(np.asarray(rows))]
    if getattr(mesh, "point_tags", None) and "point_tags" in mesh.point_data:
        raw.node_sets = _families(mesh.point_data["point_tags"], mesh.point_tags)
    for name, nodes in mesh.point_sets.items():
        raw.node_sets[name] = np.arange(len(raw.points))[whole(np.asarray(nodes))]
    raw.blocks = _joined(blocks)
    return raw


def unsupported(kind: str) -> InputError:
    return InputError(
        f"cells of type {kind} are not supported. Export triangles, quadrilaterals, tetrahedra, pyramids, "
        "wedges or hexahedra (in ParaView: the Tetrahedralize filter)."
    )


def _families(families: Array, names: dict[int, list[str]]) -> dict[str, Array]:
    parts = defaultdict(list)
    for family, rows in rows_by_value(np.asarray(families)).items():
        for name in names.get(family, []):
            parts[name].append(rows)
    return {name: np.concatenate(rows) for name, rows in parts.items()}


def _joined(blocks: list[Block]) -> list[Block]:
    """One block for each shape and size, where meshio starts a new one at every change of shape."""
    alike = defaultdict(list)
    for block in blocks:
        alike[block.shape, block.nodes.shape[1:], block.has_control_points].append(block)
    joined = []
    for (shape, _, has_control_points), parts in alike.items():
        members, first = defaultdict(list), 0
        for part in parts:
            for label, rows in part.groups.items():
                members[label].append(first + rows)
            first += len(part.nodes)
        nodes, numbers = np.concatenate([p.nodes for p in parts]), np.concatenate([p.numbers for p in parts])
        groups = {label: np.concatenate(rows) for label, rows in members.items()}
        others = {
            name: np.concatenate([part.other_fields[name] for part in parts])
            for name in parts[0].other_fields
        }
        joined.append(Block(shape, nodes, numbers, groups, others, has_control_points))
    return joined


def _from_skfem(mesh: Any) -> RawMesh:
    dimension, cells = mesh.refdom.dim(), np.array(mesh.t.T, dtype=np.int64)
    shapes = {(2, 3): "triangle", (2, 4): "quad", (3, 4): "tetra", (3, 6): "wedge", (3, 8): "hexahedron"}
    shape = shapes.get((dimension, cells.shape[1]), "line")
    if "DG" in type(mesh).__name__:
        raise InputError(
            "periodic and discontinuous meshes are not supported. Give the mesh it was made from."
        )
    if shape == "hexahedron":
        cells = cells[:, _SKFEM_HEXAHEDRON]
    numbers = np.arange(len(cells))
    regions = {Label(str(name)): numbers[rows] for name, rows in (mesh.subdomains or {}).items()}
    if mesh.elem.__name__.endswith("2"):  # of second order
        cells = np.hstack([cells, mesh.dofs.element_dofs[cells.shape[1] :].T])
    raw = RawMesh(mesh.doflocs.T[: cells.max(initial=-1) + 1], [Block(shape, cells, numbers, regions)])
    for name, rows in (mesh.boundaries or {}).items():
        if len(rows := np.arange(mesh.facets.shape[1])[np.asarray(rows, dtype=None if len(rows) else int)]):
            # `mesh.facets` does not always list a face's nodes in turn; its cell does.
            owners = mesh.f2t[0, rows]
            corners = np.array(mesh.refdom.facets)[(mesh.t2f[:, owners] == rows).argmax(axis=0)]
            facets = mesh.t[corners, owners[:, None]].astype(np.int64)
            shape = {2: "line", 3: "triangle", 4: "quad"}.get(facets.shape[1], "vertex")
            raw.blocks.append(Block(shape, facets, rows, {Label(str(name)): np.arange(len(rows))}))
    return raw
