"""Groups from further files, as FEniCS keeps its tags: cells and facets of the same mesh, with a number each."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.topology import find_rows
from fevar.io.meshes.content import content
from fevar.io.meshes.formats import explained, format_of, read_raw
from fevar.io.meshes.raw import Block, Label, RawMesh
from fevar.io.meshes.tables import tag_groups, without_background

SAME_PLACE = 1e-6  # of the mesh's extent; another file may have kept only single precision


def add_groups(raw: RawMesh, path: Path) -> None:
    data = content(path)
    if format_of(path, data) == "DOLFIN XML" and b"<cells" not in data:
        from fevar.io.meshes.dolfin import add_markers

        with explained("DOLFIN XML", data):
            return add_markers(raw, data)
    tags, top = read_raw(path), max(block.dimension for block in raw.blocks)
    ours, theirs = _common_numbers(raw, tags)
    cells = sum(len(block.nodes) for block in raw.blocks if block.dimension == top)
    blocks = [replace(block, groups=_groups(block, top, cells)) for block in tags.blocks]
    if not any(block.groups for block in blocks) and not tags.node_sets:
        raise InputError(
            "it holds no groups: no integer field with a tag for each cell or facet. Give the file of tags."
        )
    for block in (block for block in blocks if block.groups):
        if block.nodes.max() >= len(theirs) or (theirs[block.corners] < 0).any() or block.dimension > top:
            raise InputError("its cells do not lie on the mesh's nodes. Give the tags of this very mesh.")
        if block.dimension < top:
            raw.blocks.append(replace(block, nodes=theirs[block.corners]))
        else:
            _tag_cells(raw, ours, replace(block, nodes=theirs[block.corners]))
    for name, nodes in tags.node_sets.items():
        raw.node_sets[name] = np.union1d(
            raw.node_sets.get(name, nodes[:0]), theirs[nodes][theirs[nodes] >= 0]
        )
    raw.warnings += tags.warnings
    return None


def _common_numbers(raw: RawMesh, tags: RawMesh) -> tuple[Array, Array]:
    """For the nodes of both, the mesh's node at the same place, or −1. A file without nodes counts the mesh's."""
    same = np.arange(len(raw.points))
    ours, theirs = (
        np.pad(points, [(0, 0), (0, 3 - points.shape[1])]) for points in (raw.points, tags.points)
    )
    tolerance = SAME_PLACE * float(np.ptp(ours, axis=0).max()) + np.finfo(np.float32).eps * np.abs(ours).max()
    if not len(theirs) or (ours.shape == theirs.shape and np.abs(ours - theirs).max() <= tolerance):
        return same, same
    tree = KDTree(ours)
    distances, nearest = tree.query(theirs)
    return tree.query(ours)[1], np.where(distances <= tolerance, nearest, -1)


def _groups(block: Block, top: int, cells: int) -> dict[Label, Array]:
    """In such a file, a lone integer field holds the tags whatever its name. Negative ones mean none."""
    groups = block.groups
    if not groups and len(block.other_fields) == 1:
        (values,) = block.other_fields.values()
        groups = {
            k: v for k, v in tag_groups(values, zero=bool(values.any())).items() if (k.number or 0) >= 0
        }
    return groups if block.dimension == top else without_background(groups, cells)


def _tag_cells(raw: RawMesh, numbers: Array, tagged: Block) -> None:
    is_found = np.zeros(len(tagged.nodes), dtype=bool)
    for block in (block for block in raw.blocks if block.shape == tagged.shape):
        found = find_rows(tagged.nodes, numbers[block.corners])
        is_found |= found >= 0
        for label, rows in tagged.groups.items():
            block.groups[label] = np.r_[block.groups.get(label, rows[:0]), found[rows][found[rows] >= 0]]
    if not is_found.all():
        raise InputError(
            f"{(~is_found).sum():,} of its cells are none of the mesh's. Give the tags of this very mesh."
        )
