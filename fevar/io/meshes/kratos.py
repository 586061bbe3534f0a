"""Kratos's .mdpa. meshio takes the nodes' numbers for positions, guesses the shapes, and drops the sub-model parts."""

import re
from pathlib import Path

import numpy as np

from fevar.io.meshes.numbers import parse, whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import Block, Label, RawMesh, cut_off, resolve_nodes
from fevar.io.meshes.tables import content_lines, table_of, tag_groups
from fevar.io.text import decode

_FLAT = {
    1: "vertex",
    2: "line",
    3: "triangle",
    6: "triangle",
    4: "quad",
    8: "quad",
    9: "quad",
}  # by their nodes
_SOLID = {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLID |= dict.fromkeys((8, 20, 27), "hexahedron")
_LISTS = "Elements|Conditions|Geometries"


def read_kratos(data: bytes, path: Path) -> RawMesh:
    text = "\n".join(content_lines(decode(data), "//"))
    if len(re.findall(r"(?m)^Begin\b", text)) != len(re.findall(r"(?m)^End\b", text)):
        raise cut_off("a section has no End")
    nodes = parse(" ".join(re.findall(r"(?ms)^Begin Nodes$(.*?)^End", text)), float).reshape(-1, 4)
    raw, kinds = RawMesh(nodes[:, 1:], [], whole(nodes[:, 0]), has_structures=True), []
    for kind, name, body in re.findall(rf"(?ms)^Begin ({_LISTS}) +(\S+)[^\n]*(.*?)^End", text):
        if lines := content_lines(body):
            table = table_of(lines, len(lines), len(lines[0].split()), int)
            cells = table[:, 1 if kind == "Geometries" else 2 :]
            raw.blocks.append(Block(_shape(kind, name, cells.shape[1]), cells, table[:, 0]))
            raw.blocks[-1].groups = tag_groups(table[:, 1]) if kind == "Elements" else {}
            kinds.append(kind)
    resolve_nodes(raw.blocks, whole(nodes[:, 0]), raw.points)
    for part in re.split(r"(?m)^Begin SubModelPart +", text)[1:]:
        name = part.partition("\n")[0].strip()
        for kind, body in re.findall(rf"(?ms)^Begin SubModelPart(Nodes|{_LISTS})$(.*?)^End", part):
            members = parse(body, np.int64)
            if kind == "Nodes":
                raw.node_sets[name] = np.flatnonzero(np.isin(nodes[:, 0], members))
            for block in (block for block, its_kind in zip(raw.blocks, kinds) if its_kind == kind):
                if len(rows := np.flatnonzero(np.isin(block.numbers, members))):
                    block.groups[Label(name)] = rows
    return raw


def _shape(kind: str, name: str, nodes: int) -> str:
    is_line = re.search("Line|Beam|Truss|Cable", name) and not re.search("Linear", name)
    if nodes <= 3 and (is_line or (kind == "Conditions" and "2D" in name)):
        return "line" if nodes > 1 else "vertex"
    is_flat = kind == "Conditions" or re.search("2D|Triangle|Quadrilateral|Shell|Membrane|Surface", name)
    shapes = _FLAT if is_flat else _FLAT | _SOLID
    if nodes not in shapes:
        raise unsupported(name)
    return shapes[nodes]
