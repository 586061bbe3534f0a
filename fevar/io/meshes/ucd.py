"""AVS UCD, as deal.II and LaGriT write it. meshio takes neither blank lines nor a file without a last line end."""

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
        if kind not in _SHAPES:
            raise unsupported(kind)
        listed = table_of(rows, len(rows), 2 + CORNERS[_SHAPES[kind]], int)
        ordered = listed[:, [3, 4, 5, 6, 2]] if kind == "pyr" else listed[:, 2:]  # its tip comes first
        blocks.append(Block(_SHAPES[kind], ordered, listed[:, 0]))
        materials.append(listed[:, 1])
    top = max((block.dimension for block in blocks), default=0)
    are_marked = any(tags.any() for block, tags in zip(blocks, materials) if block.dimension == top)
    for block, tags in zip(blocks, materials):
        block.groups = tag_groups(tags, zero=are_marked or block.dimension < top)
    resolve_nodes(blocks, whole(table[:, 0]), table[:, 1:])
    return RawMesh(table[:, 1:], blocks, whole(table[:, 0]), precision=1e-6)
