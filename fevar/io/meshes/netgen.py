"""Netgen's .vol. meshio stops at sections that it does not know, and in 2D takes the wrong names."""

import re
from pathlib import Path

import numpy as np

from fevar.io.meshes.numbers import whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import Block, RawMesh, cut_off, rows_by_value
from fevar.io.meshes.tables import content_lines, rows_of, table_of, tag_groups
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
_UNUSED = r"mesh3d|geomtype|pointelements|identificationtypes|identificationnames|cd[23]names|face_?\w+|singular_\w+"


def read_netgen(data: bytes, path: Path) -> RawMesh:
    text, *ended = re.split(r"(?m)^\s*endmesh\b", decode(data), maxsplit=1)  # a geometry may follow
    if not ended and not text[-1].isspace():
        raise cut_off("endmesh is missing")
    _, *parts = re.split(r"(?m)^([A-Za-z]\w*)[ \t]*$", "\n".join(content_lines(text)))
    sections = {name: content_lines(body) for name, body in zip(parts[::2], parts[1::2])}
    if "points" not in sections:
        raise cut_off("it has no points")
    dimension = int(sections.pop("dimension", ["3"])[0])
    materials, conditions = (_names(sections.pop(key, ["0"])) for key in ("materials", "bcnames"))
    count, *lines = sections.pop("points")
    raw = RawMesh(table_of(lines, int(count), min(len(lines[0].split()), 3)), [])
    raw.node_numbers = 1 + np.arange(len(raw.points))
    if not ended:  # the names of the groups come last
        raw.warnings.append("It has no endmesh. Check that nothing is missing from its end.")
    for name, lines in sections.items():
        if name == "volumeelements":
            raw.blocks += _cells(lines, 0, 1, _VOLUMES, materials)
        elif re.fullmatch("surfaceelements(gi|uv)?", name):
            raw.blocks += _cells(lines, 1, 4, _SURFACES, materials if dimension == 2 else conditions)
        elif re.fullmatch(_SEGMENTS, name) and dimension == 2:
            raw.blocks.append(_segments(lines, name.endswith("gi3"), conditions))
        elif name == "identifications" and lines[0] != "0":
            raw.notes.append("The file's periodic links are not used: the linked sides stay boundaries.")
        elif not re.fullmatch(f"{_UNUSED}|identifications|edgedescriptors|{_SEGMENTS}", name):
            raw.warnings.append(f"Its section {name!r} is left out. Check the mesh's shape and groups.")
    return raw


def _names(lines: list[str]) -> dict[int, str]:
    """Netgen calls all that has no name `default`."""
    pairs = (line.partition("\t" if "\t" in line else " ") for line in lines[1 : 1 + int(lines[0])])
    return {int(number): name.strip() for number, _, name in pairs if name.strip() != "default"}


def _segments(lines: list[str], is_new: bool, names: dict[int, str]) -> Block:
    """The newest layout has the nodes first and the boundary last, counted from 0. The others start with that."""
    table = table_of(lines[1:], int(lines[0]), 7 if is_new else 4)
    nodes, tags = (table[:, :2], table[:, 6] + 1) if is_new else (table[:, 2:], table[:, 0])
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
