"""I-DEAS universal files, as Salome, NX and Gmsh write them."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import parse, record_starts, whole
from fevar.io.meshes.raw import CORNERS, Block, Label, RawMesh, cut_off, resolve_nodes, rows_by_value
from fevar.io.meshes.tables import tag_groups
from fevar.io.text import decode

# Shape and number of nodes → where its corners stand: at second order, they alternate with the nodes on the edges.
_CORNERS = {
    ("line", 2): [0, 1],
    ("line", 3): [0, 2],
    ("triangle", 3): [0, 1, 2],
    ("triangle", 6): [0, 2, 4],
    ("quad", 4): [0, 1, 2, 3],
    ("quad", 8): [0, 2, 4, 6],
    ("quad", 9): [0, 2, 4, 6],
    ("tetra", 4): [0, 1, 2, 3],
    ("tetra", 10): [0, 2, 4, 9],
    ("pyramid", 5): [0, 1, 2, 3, 4],
    ("pyramid", 13): [0, 2, 4, 6, 12],
    ("wedge", 6): [0, 1, 2, 3, 4, 5],
    ("wedge", 15): [0, 2, 4, 9, 11, 13],
    ("hexahedron", 8): [0, 1, 2, 3, 4, 5, 6, 7],
    ("hexahedron", 20): [0, 2, 4, 6, 12, 14, 16, 18],
}
_TYPES = {
    "line": [11, 21, 22, 23, 24, 25, 31, 32],
    "triangle": [41, 42, 51, 52, 61, 62, 72, 74, 81, 82, 91, 92],
    "quad": [44, 45, 54, 55, 64, 65, 71, 75, 84, 85, 94, 95, 300],
    "tetra": [111, 118],
    "pyramid": [114, 312],
    "wedge": [101, 102, 112, 113],
    "hexahedron": [104, 105, 115, 116],
}
_SHAPES = {code: shape for shape, codes in _TYPES.items() for code in codes}
# Types of the first order. Gmsh writes its cells of higher orders as these, with the corners first.
_LINEAR = {21, 41, 44, 91, 94, 111, 112, 115}
_RINGS = (81, 82, 84, 85)
_GROUPS = {
    2417: 2,
    2429: 2,
    2430: 2,
    2432: 2,
    2435: 4,
    2452: 4,
    2467: 4,
    2477: 4,
}  # data set → numbers for a member
_OLD = {15: "nodes", 71: "elements", 780: "elements", 752: "groups"}
_NODE, _ELEMENT = 7, 8


def read_unv(data: bytes, path: Path) -> RawMesh:
    parts = re.split(r"(?m)^(?! {8}-1)[ \t]*-1[ \t\r]*$", decode(data))  # a number fills ten columns
    if len(parts) % 2 == 0 or parts[-1].strip() == "-":  # any other text outside the sets is a comment
        raise cut_off("its last data set has no end")
    sets = defaultdict(list)
    for part in parts[1::2]:
        number, _, body = part.lstrip().partition("\n")
        sets[int(re.split(r"\D", number)[0])].append(body)
    if old := [number for number in _OLD if number in sets]:
        raise InputError(
            f"it has {_OLD[old[0]]} in the old data set {old[0]}. Export it with the sets 2411, 2412 and 2467."
        )
    nodes = parse(" ".join(sets[2411] + sets[781]).upper().replace("D", "E"), float).reshape(-1, 7)
    raw = RawMesh(nodes[:, 4:], [], whole(nodes[:, 0]), has_structures=True)
    properties = _read_elements(raw, parse(" ".join(sets[2412]), np.int64))
    resolve_nodes(raw.blocks, whole(nodes[:, 0]), raw.points)
    for number, width in _GROUPS.items():
        for body in sets[number]:
            _read_groups(raw, body.splitlines(), width)
    top = max((block.dimension for block in raw.blocks), default=0)
    cells = [(block, tags) for block, tags in zip(raw.blocks, properties) if block.dimension == top]
    if (
        not any(block.groups for block in raw.blocks)
        and len({t for _, tags in cells for t in np.unique(tags)}) > 1
    ):
        for block, tags in cells:
            block.groups = tag_groups(tags)
    return raw


def _read_elements(raw: RawMesh, values: Array) -> list[Array]:
    """Return each block's property numbers. A beam has three more numbers between its header and its nodes."""

    def first_node(code: int) -> int:
        return 9 if _SHAPES.get(code) == "line" else 6

    starts = record_starts(values, -1, slice(1, 6), lambda code, *rest: (first_node(code) + rest[-1], 1))[:-1]
    properties = []
    for key, rows in rows_by_value(values[starts + 1] * 1000 + values[starts + 5]).items():
        (code, size), heads = divmod(key, 1000), starts[rows]
        shape = _SHAPES.get(code, "")
        is_raised = code in _LINEAR and size > CORNERS[shape]
        if (corners := list(range(CORNERS[shape])) if is_raised else _CORNERS.get((shape, size))) is None:
            raw.warnings.append(f"Elements of type {code} are left out. Check that they fill no space.")
            continue
        order = np.r_[corners, np.setdiff1d(np.arange(size), corners)]
        raw.blocks.append(
            Block(_SHAPES[code], values[heads[:, None] + first_node(code) + order], values[heads])
        )
        raw.is_axisymmetric |= code in _RINGS
        properties.append(values[heads + 2])
    return properties


def _read_groups(raw: RawMesh, lines: list[str], width: int) -> None:
    """Each has a header that ends in its size, a name, and its members, eight numbers to a line."""
    position = 0
    while position < len(lines):
        if not lines[position].strip():
            position += 1
            continue
        number, *_, count = map(int, lines[position].split())
        name, end = lines[position + 1].strip() or str(number), position + 2 + -(-count * width // 8)
        members = parse(" ".join(lines[position + 2 : end]), np.int64)
        if len(members) != count * width:
            raise cut_off(f"group {name!r} does not have its {count:,} members")
        name = raw.new_name(name) if count else name
        kinds, numbers = members.reshape(-1, width).T[:2]
        for block in raw.blocks:
            if len(rows := np.flatnonzero(np.isin(block.numbers, numbers[kinds == _ELEMENT]))):
                block.groups[Label(name, number)] = rows
        if (kinds == _NODE).any() or not (kinds == _ELEMENT).any():
            raw.node_sets[name] = np.flatnonzero(
                np.isin(np.asarray(raw.node_numbers), numbers[kinds == _NODE])
            )
        position = end
