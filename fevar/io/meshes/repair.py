"""From a mesh as its file states it to checked simplices."""

from collections import Counter

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.bends import Bends
from fevar.fem.mesh import Mesh, signed_volumes
from fevar.fem.topology import edge_keys, faces_of, row_keys
from fevar.io.meshes import checks, groups
from fevar.io.meshes.coincident import first_at_same_place, same_place_tolerance
from fevar.io.meshes.higher_order import bends_of
from fevar.io.meshes.node_groups import node_groups_of
from fevar.io.meshes.objects import is_tag_name
from fevar.io.meshes.plane import plane_frame
from fevar.io.meshes.raw import CORNERS, EXPORT_AGAIN, Block, RawMesh, absent_node, counted
from fevar.io.meshes.simplices import has_repeats, split_polygons, split_solids

_NOUNS = {"quad": "quadrilateral", "hexahedron": "hexahedral cell"}
_LARGEST = 1e50  # squares of volumes must stay within floating point


def repaired(raw: RawMesh, merge_nodes: bool, may_overlap: bool) -> Mesh:
    """Bring `raw`, which is used up, to a conforming mesh of positive simplices, or refuse it."""
    numbers = np.arange(len(raw.points)) if raw.node_numbers is None else raw.node_numbers
    blocks = _cell_blocks(raw)
    unused = int((~_used([block.nodes for block in blocks], len(numbers))).sum())
    loose = int((~_used([block.nodes for block in raw.blocks], len(numbers))).sum())
    corner = _used([block.corners for block in blocks], len(numbers))
    points, rounding = _coordinates(raw, corner, numbers)
    if unused:
        raw.notes.append(f"Dropped {counted(unused, 'node')} that no cell uses.")
    higher = [block for block in blocks if block.nodes.shape != block.corners.shape]
    if higher:
        raw.notes.append(
            f"It has {counted(sum(len(block.nodes) for block in higher), 'higher-order cell')}. The model contact "
            "keeps their curved edges; "
            "the other models take their corners, and follow the curves as they refine."
        )

    # Dropping nodes keeps their order, on which the split of a face depends.
    renumber = np.where(corner, np.cumsum(corner) - 1, -1)
    numbers = numbers[corner]
    if merge_nodes or raw.pieces is not None:
        tolerance = same_place_tolerance(points, [renumber[block.corners] for block in blocks], rounding)
        first = _merged(points, tolerance, None if merge_nodes or raw.pieces is None else raw.pieces[corner])
        kept = first == np.arange(len(first))
        renumber[corner] = (np.cumsum(kept) - 1)[first]
        points, numbers = points[kept], numbers[kept]
        if not kept.all():
            raw.notes.append(f"Merged {counted(int((~kept).sum()), 'node')} with others at the same place.")

    origin, axes = np.zeros(3), np.eye(3)
    if blocks[0].dimension == 2:
        origin, axes, notes = plane_frame(points, rounding)
        points = points @ axes.T
        raw.notes += notes

    bends = _bends(raw, higher, renumber, axes) if higher else None
    points, cells, cell_numbers, members = _simplices(raw, blocks, renumber, points, numbers)
    numbers = np.r_[numbers, np.full(len(points) - len(numbers), -1)]
    volumes = signed_volumes(points, cells)
    checks.refuse_flat_cells(points, cells, np.abs(volumes), cell_numbers)
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    facets = faces_of(cells)
    boundary = checks.boundary_rows(points, facets, cell_numbers)
    outer = boundary // cells.shape[1]
    if not may_overlap:
        checks.refuse_overlap(points, facets[boundary], cells[outer], cell_numbers[outer])
    cracks = checks.crack_warnings(points, facets[boundary], numbers, rounding)
    raw.warnings += cracks
    if raw.open_ended and loose > 2:  # one or two are usually reference points
        raw.warnings.append(
            f"The file may be cut off, since no cell uses {loose:,} of its nodes. Check the mesh's shape."
        )

    raw.notes += _unused_tags(raw.blocks)
    regions, region_numbers = groups.by_name(members, raw.notes)
    on_facets = groups.facet_members(raw, renumber, facets)
    taken = {label.name for label, rows in on_facets if len(rows)}
    node_sets = groups.own_node_sets(raw, renumber, on_facets, facets, regions, cells)
    sides, boundary_numbers = groups.by_name(
        on_facets + groups.node_set_members(node_sets, facets, boundary), raw.notes
    )
    boundaries = {name: facets[rows] for name, rows in sides.items()}
    node_groups, node_group_numbers = node_groups_of(
        raw, renumber, cells, node_sets, boundaries, taken | set(regions)
    )
    return Mesh(
        points,
        cells,
        boundaries=boundaries,
        regions=regions,
        boundary_numbers=boundary_numbers,
        region_numbers=region_numbers,
        origin=origin,
        axes=axes,
        notes=tuple(dict.fromkeys(raw.notes)),
        warnings=tuple(dict.fromkeys(raw.warnings)),
        order=2 if higher else 1,
        is_axisymmetric=raw.is_axisymmetric and points.shape[1] == 2,
        cracks=cracks,
        node_groups=node_groups,
        node_group_numbers=node_group_numbers,
        bends=bends and bends.without(np.setdiff1d(bends.keys, edge_keys(cells))),
    )


def _bends(raw: RawMesh, blocks: list[Block], renumber: Array, axes: Array) -> Bends | None:
    used = _used([block.nodes for block in blocks], len(raw.points))
    numbers = np.arange(len(used)) if raw.node_numbers is None else raw.node_numbers
    points = np.zeros((len(used), 3))
    points[used] = _coordinates(raw, used, numbers)[0]
    bends = bends_of(blocks, points, renumber)
    return bends and Bends.of(bends.keys, bends.offsets @ axes.T)


def _cell_blocks(raw: RawMesh) -> list[Block]:
    """The blocks of the highest dimension, once every block is known to use nodes that exist."""
    raw.blocks = [block for block in raw.blocks if len(block.nodes)]
    if raw.blocks and not len(raw.points):
        raise InputError(
            "it has cells, but no nodes. Give the file with the mesh, and a file of tags as `groups`."
        )
    for block in raw.blocks:
        if block.nodes.ndim != 2 or block.nodes.shape[1] < CORNERS.get(block.shape, 3):
            raise InputError(f"cell {block.numbers[0]} has too few nodes for a {block.shape}. {EXPORT_AGAIN}")
        if block.nodes.min() < 0 or block.nodes.max() >= len(raw.points):
            row, column = np.argwhere((block.nodes < 0) | (block.nodes >= len(raw.points)))[0]
            first = raw.node_numbers[0] if raw.node_numbers is not None and len(raw.points) else 0
            raise absent_node(block.numbers[row], block.nodes[row, column] + first)
    if raw.warnings and all(block.dimension < 2 for block in raw.blocks):
        raise InputError(
            " ".join(["it holds no cells of a kind that is read.", *dict.fromkeys(raw.warnings)])
        )
    if not raw.blocks:
        cause = "it is cut off, or was" if raw.open_ended else "it was"
        raise InputError(
            f"it holds no cells: {cause} saved before meshing, or in a format that lacks its kind of cell. Mesh it, "
            "and save it again."
        )
    dimension = max(block.dimension for block in raw.blocks)
    if dimension < 2:
        raise InputError(
            f"it holds {'lines' if dimension else 'points'} only, and no cells with an area or a volume. "
            "The usual cause is a missing Physical Surface (or Physical Volume), since Gmsh saves only what "
            "is in a physical group. Add one, mesh in 2D or 3D, and save again."
        )
    return [block for block in raw.blocks if block.dimension == dimension]


def _unused_tags(blocks: list[Block]) -> list[str]:
    names = [
        name
        for block in blocks
        for name, tags in block.other_fields.items()
        if is_tag_name(name) and tags.any()
    ]
    return [f"The field {name!r} gives no groups, since another field does." for name in dict.fromkeys(names)]


def _used(tables: list[Array], nodes: int) -> Array:
    used = np.zeros(nodes, dtype=bool)
    for table in tables:
        used[table] = True
    return used


def _coordinates(raw: RawMesh, used: Array, numbers: Array) -> tuple[Array, float]:
    """Three finite coordinates of each used node, and their absolute rounding in the file."""
    if raw.points.ndim != 2 or raw.points.shape[1] not in (2, 3):
        raise InputError(f"its nodes must have two or three coordinates each. {EXPORT_AGAIN}")
    points = np.zeros((int(used.sum()), 3))
    with np.errstate(invalid="ignore"):
        points[:, : raw.points.shape[1]] = raw.points[used]
        wild = ~(np.abs(points) < _LARGEST).all(axis=1)
    if wild.any():
        raise InputError(
            f"node {numbers[used][wild][0]} is at {checks.place(points[wild][0])}, but a coordinate must be "
            f"a finite number, not NaN, below {_LARGEST:g}. Correct it, or mesh again."
        )
    if np.abs(points - points[0]).max() < 1 / _LARGEST:
        raise InputError("all its nodes lie at one place. Export it with more digits, or in a smaller unit.")
    single = raw.points.dtype.kind == "f" and raw.points.dtype.itemsize < 8
    return points, max(raw.precision, 2.0**-23 if single else 2.0**-52) * float(np.abs(points).max())


def _merged(points: Array, tolerance: float, pieces: Array | None) -> Array:
    """The node that stands for each; with `pieces`, a slit within one piece stays open."""
    first = first_at_same_place(points, tolerance)
    if pieces is None:
        return first
    seam = np.zeros(len(points), dtype=bool)
    seam[first[pieces != pieces[first]]] = True
    return np.where(seam[first], first, np.arange(len(points)))


def _simplices(
    raw: RawMesh, blocks: list[Block], renumber: Array, points: Array, node_numbers: Array
) -> tuple[Array, Array, Array, groups.Members]:
    """The points, the distinct simplices, the file's number of each, and their groups."""
    parts, numbers, members, count, nodes = [], [], [], 0, len(points)
    split: Counter[str] = Counter()
    for block in blocks:
        corners = renumber[block.corners]
        if corners.shape[1] == block.dimension + 1:
            simplices, parents = corners, np.arange(len(corners))
            if (repeats := has_repeats(corners)).any():
                ordered = np.sort(corners[repeats.argmax()])
                raise InputError(
                    f"cell {block.numbers[repeats.argmax()]} is flat: it lists node "
                    f"{node_numbers[ordered[np.diff(ordered).argmin()]]} twice. Mesh that part again."
                )
        elif block.dimension == 2:
            simplices, parents = split_polygons(corners, points)
        else:
            simplices, parents, points = split_solids(block.shape, corners, points)
        if len(lost := np.flatnonzero(np.bincount(parents, minlength=len(corners)) == 0)):
            raise InputError(
                f"cell {block.numbers[lost[0]]} is flat: it repeats its nodes. Mesh that part again."
            )
        if simplices is not corners:
            split[_NOUNS.get(block.shape, block.shape)] += len(corners)
        members += groups.members_after_split(block, parents, count + np.arange(len(parents)))
        parts.append(simplices)
        numbers.append(block.numbers[parents])
        count += len(parents)
    if split:
        shapes = ", ".join(counted(number, noun) for noun, number in split.items())
        raw.notes.append(f"Split {shapes} into {'triangles' if points.shape[1] == 2 else 'tetrahedra'}.")
    if len(points) > nodes:
        raw.notes.append(f"Added a node at the centre of {counted(len(points) - nodes, 'distorted cell')}.")
    cells, cell_numbers = np.vstack(parts), np.concatenate(numbers)
    _, first, copy_of = np.unique(row_keys(cells), return_index=True, return_inverse=True)
    if len(first) < count:
        raw.notes.append(
            f"Dropped {counted(count - len(first), 'repeated cell')}; every group keeps its cells."
        )
        kept = _used([first], count)
        new = (np.cumsum(kept) - 1)[first][copy_of]
        cells, cell_numbers, members = cells[kept], cell_numbers[kept], [(k, new[v]) for k, v in members]
    return points, cells, cell_numbers, members
