"""AVS UCD, as deal.II and LaGriT write it, or with steps. meshio takes neither those nor blank lines."""

from collections import defaultdict
from pathlib import Path

from fevar.io.meshes.numbers import whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, Block, RawMesh, cut_off, resolve_nodes
from fevar.io.meshes.tables import content_lines, table_of, tag_groups
from fevar.io.text import decode

_SHAPES = {"pt": "vertex", "line": "line", "tri": "triangle", "quad": "quad"}
_SHAPES |= {"tet": "tetra", "pyr": "pyramid", "prism": "wedge", "hex": "hexahedron"}


def read_ucd(data: bytes, path: Path) -> RawMesh:
    header, *lines = content_lines(decode(data))
    if len(header.split()) == 1:  # the number of steps. Their kind and the first one's title follow
        header, *lines = lines[2:]
    nodes, cells = map(int, header.split()[:2])
    if nodes + cells > len(lines):
        raise cut_off(
            f"its header claims {nodes:,} nodes and {cells:,} cells, and {len(lines):,} lines follow"
        )
    table, by_kind = table_of(lines, nodes, 4), defaultdict(list)
    for line in lines[nodes : nodes + cells]:
        number, material, kind, *corners = line.split()
        by_kind[kind.lower()].append(" ".join([number, material, *corners]))
    blocks, materials = [], []
    for kind, rows in by_kind.items():
        if (shape := _SHAPES.get(kind.removesuffix("2"))) is None:  # that ending marks the second order
            raise unsupported(kind)
        width = len(rows[0].split()) if kind.endswith("2") else 2 + CORNERS[shape]
        listed = table_of(rows, len(rows), width, int)
        order = (
            [3, 4, 5, 6, 2, *range(7, width)] if shape == "pyramid" else range(2, width)
        )  # its tip comes first
        blocks.append(Block(shape, listed[:, order], listed[:, 0]))
        materials.append(listed[:, 1])
    top = max((block.dimension for block in blocks), default=0)
    are_marked = any(tags.any() for block, tags in zip(blocks, materials) if block.dimension == top)
    for block, tags in zip(blocks, materials):
        block.groups = tag_groups(tags, zero=are_marked or block.dimension < top)
    resolve_nodes(blocks, whole(table[:, 0]), table[:, 1:])
    return RawMesh(table[:, 1:], blocks, whole(table[:, 0]), precision=1e-6)
