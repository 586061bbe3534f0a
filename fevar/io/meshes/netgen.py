"""Netgen's .vol. meshio stops at sections that it does not know, and in 2D takes the wrong names."""

import re
from collections import deque
from itertools import islice
from pathlib import Path

import numpy as np

from fevar.io.meshes.numbers import whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import Block, RawMesh, cut_off, rows_by_value
from fevar.io.meshes.tables import rows_of, table_of, tag_groups
from fevar.io.text import decode

_SURFACES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"}  # by their nodes
_VOLUMES = {
    4: "tetra",
    10: "tetra",
    5: "pyramid",
    13: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
}
_SEGMENTS = "edgesegments(gi[23]?)?"
_NAMES = (
    "materials",
    "bcnames",
    "cd2names",
    "cd3names",
)  # of groups, by how far their dimension is below the space's
_UNUSED = r"mesh3d|geomtype|identificationtypes|identifications|edgedescriptors|face_?\w+|singular_\w+"
_CURVED = (
    "Its curved edges are lost, since Curve() stores them in Netgen's own basis. To keep them, call SecondOrder() "
    "before saving."
)


def read_netgen(data: bytes, path: Path) -> RawMesh:
    text, *ended = re.split(r"(?m)^\s*endmesh\b", decode(data), maxsplit=1)  # a geometry may follow
    if not ended and not text[-1].isspace():
        raise cut_off("endmesh is missing")
    text, *curved = re.split(r"(?m)^\s*curvedelements\s*$", text, maxsplit=1)  # it is the last section
    sections = _sections(text)
    if "points" not in sections:
        raise cut_off("it has no points")
    dimension = int(sections.pop("dimension", ["3"])[0])
    names = {dimension - lower: _names(sections.pop(key, ["0"])) for lower, key in enumerate(_NAMES)}
    count, *lines = sections.pop("points")
    raw = RawMesh(table_of(lines, int(count), min(len(lines[0].split()), 3) if lines else 3), [])
    raw.node_numbers, raw.warnings = 1 + np.arange(len(raw.points)), [_CURVED] * len(curved)
    if not ended:  # the names of the groups come last
        raw.warnings.append("It has no endmesh. Check that nothing is missing from its end.")
    for name, lines in sections.items():
        if name == "volumeelements":
            raw.blocks += _cells(lines, 0, 1, _VOLUMES, names.get(3, {}))
        elif re.fullmatch("surfaceelements(gi|uv)?", name):
            raw.blocks += _cells(lines, 1, 4, _SURFACES, names.get(2, {}))
        elif re.fullmatch(_SEGMENTS, name):
            raw.blocks.append(_segments(lines, name, dimension, names[1]))
        elif name == "pointelements":
            nodes, tags = whole(table_of(lines[1:], int(lines[0]), 2)).T
            raw.blocks.append(Block("vertex", nodes[:, None] - 1, nodes, tag_groups(tags, names[0])))
        elif name == "identifications" and lines[0] != "0":
            raw.notes.append("The file's periodic links are not used: the linked sides stay boundaries.")
        elif not re.fullmatch(_UNUSED, name):
            raw.warnings.append(f"Its section {name!r} is left out. Check the mesh's shape and groups.")
    for block in raw.blocks:
        if block.dimension < raw.dimension - 1:  # every edge and vertex of the geometry has a number
            named = names[block.dimension]
            block.groups = {label: rows for label, rows in block.groups.items() if label.number in named}
    return raw


def _sections(text: str) -> dict[str, list[str]]:
    """The lines of each. A name is the rest of its line, and those of periodic links have lines of their own."""
    sections: dict[str, list[str]] = {}
    lines, name = iter(text.splitlines()), ""
    for line in map(str.strip, lines):
        if name not in _NAMES or not line[:1].isdigit():
            line = line.partition("#")[0].rstrip()
        if line == "identificationnames":
            count = int(next(filter(str.strip, lines), 0))
            deque(islice(lines, count), maxlen=0)
        elif line[:1].isalpha() and line.isidentifier():
            sections[name := line] = []
        elif line and name:
            sections[name].append(line)
    return sections


def _names(lines: list[str]) -> dict[int, str]:
    """Netgen calls all that has no name `default`."""
    rows = (line.split(maxsplit=1) for line in lines[1 : 1 + int(lines[0].split()[0])])
    return {int(row[0]): row[1] for row in rows if row[1:] not in ([], ["default"])}


def _segments(lines: list[str], section: str, dimension: int, names: dict[int, str]) -> Block:
    """The newest layout has the nodes first and the edge last, counted from 0.

    The others start with the boundary of a plane mesh, and one of them also has the edge of a mesh in space.
    """
    is_new, has_edges = section.endswith("gi3"), section.endswith("gi2") and dimension == 3
    column = 6 if is_new else 8 if has_edges else 0
    table = table_of(lines[1:], int(lines[0]), max(column + 1, 4))
    nodes, tags = (table[:, :2], table[:, column] + 1) if is_new else (table[:, 2:4], table[:, column])
    return Block("line", whole(nodes) - 1, 1 + np.arange(len(table)), tag_groups(tags, names))


def _cells(
    lines: list[str], tag: int, size: int, shapes: dict[int, str], names: dict[int, str]
) -> list[Block]:
    """`tag` and `size` are the columns of a cell's group and of the count of its nodes, which follow that."""
    blocks = []
    for table, positions in rows_of(lines[1:], int(lines[0]), float):
        for nodes, rows in rows_by_value(whole(table[:, size])).items():
            if nodes not in shapes:
                raise unsupported(f"Netgen's with {nodes} nodes")
            cells = whole(table[rows, size + 1 : size + 1 + nodes]) - 1
            blocks.append(
                Block(shapes[nodes], cells, 1 + positions[rows], tag_groups(table[rows, tag], names))
            )
    return blocks
