"""Kratos's .mdpa. meshio takes the nodes' numbers for positions, guesses the shapes, and drops the sub-model parts."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array, dots, unit
from fevar.io.meshes.numbers import parse, whole
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import Block, Label, RawMesh, cut_off, resolve_nodes
from fevar.io.meshes.tables import content_lines, table_of, tag_groups
from fevar.io.text import decode

# The number of a cell's nodes → the shapes that have so many, the one of the lower dimension first.
_SHAPES = {
    1: ["vertex"],
    2: ["line"],
    3: ["line", "triangle"],
    4: ["quad", "tetra"],
    6: ["triangle", "wedge"],
}
_SHAPES |= {8: ["quad", "hexahedron"], 9: ["quad"], 10: ["tetra"], 5: ["pyramid"], 13: ["pyramid"]}
_SHAPES |= {15: ["wedge"], 20: ["hexahedron"], 27: ["hexahedron"]}
_LISTS = "Elements", "Conditions", "Geometries"
OFF_MIDDLE = (
    0.2  # of an edge's length. The middle node of an arc of 90° lies that far from its chord's middle
)
WARPED = 0.7  # the least cosine between the normals of the two halves of a quadrilateral


class _Section(NamedTuple):
    """`Begin kind name`, the lines up to the next Begin or End, and the names of the parts in which it lies."""

    kind: str
    name: str
    body: str
    parts: tuple[str, ...]


def read_kratos(data: bytes, path: Path) -> RawMesh:
    sections = list(_sections("\n".join(content_lines(decode(data), "//"))))
    nodes = parse(" ".join(one.body for one in sections if one.kind == "Nodes"), float).reshape(-1, 4)
    raw = RawMesh(nodes[:, 1:], [], numbers := whole(nodes[:, 0]), has_structures=True)
    lists = [one for one in sections if one.kind in _LISTS and one.body.strip()]
    for kind, _, body, _ in lists:
        lines = content_lines(body)
        table = table_of(lines, len(lines), len(lines[0].split()), int)
        groups = tag_groups(table[:, 1]) if kind == "Elements" else {}
        raw.blocks.append(Block("", table[:, 1 if kind == "Geometries" else 2 :], table[:, 0], groups))
    resolve_nodes(raw.blocks, numbers, raw.points)
    for block, section in zip(raw.blocks, lists):
        block.shape = _shape(section, block.nodes, raw.points)
    for (name, kind), members in _members(sections).items():
        if kind == "Nodes":
            raw.node_sets[name] = np.flatnonzero(np.isin(numbers, members))
        for block, section in zip(raw.blocks, lists):
            if section.kind == kind and len(rows := np.flatnonzero(np.isin(block.numbers, members))):
                block.groups[Label(name)] = rows
    return raw


def _sections(text: str) -> Iterator[_Section]:
    _, *pieces = re.split(r"(?m)^(Begin|End)\s+(\w+)[ \t]*(.*)", text)
    around = list[str]()  # for each section that is open, its name as a part, if it is one
    for word, kind, name, body in zip(*[iter(pieces)] * 4):
        if word == "End":
            around = around[:-1]
        else:
            around.append({"SubModelPart": name, "Mesh": f"mesh {name}"}.get(kind, ""))
            yield _Section(kind, name, body, tuple(filter(None, around)))
    if around:
        raise cut_off("a section has no End")


def _members(sections: list[_Section]) -> dict[tuple[str, str], Array]:
    """For each name and kind of list. A part holds all that its own parts hold.

    A part within another is called outer.inner, as in Kratos, and also just inner if no other part is.
    """
    paths = {section.parts for section in sections if section.parts}
    uses, found = Counter(path[-1] for path in paths), defaultdict(list)
    for kind, _, body, parts in sections:
        if listed := re.fullmatch(rf"(?:SubModelPart|Mesh)(Nodes|{'|'.join(_LISTS)})", kind):
            names = {".".join(parts[:depth]) for depth in range(1, len(parts) + 1)}
            for name in sorted(names | {part for part in parts if uses[part] == 1}):
                found[name, listed[1]].append(parse(body, np.int64))
    return {key: np.concatenate(members) for key, members in found.items()}


def _shape(section: _Section, nodes: Array, points: Array) -> str:
    """Each application names its own elements, so only the places of the nodes tell a shell from a solid."""
    if (count := nodes.shape[1]) not in _SHAPES:
        raise unsupported(section.name)
    lower, higher = _SHAPES[count][0], _SHAPES[count][-1]
    if lower == higher or (section.kind == "Conditions" and count > 3):
        return lower
    fits = _are_quadrilaterals(points[nodes]) if count == 4 else _have_middle_nodes(nodes, points)
    return lower if fits.mean() > 0.5 else higher


def _are_quadrilaterals(corners: Array) -> Array:
    a, b, c, d = corners.swapaxes(0, 1)
    return np.asarray(dots(unit(np.cross(b - a, c - a)), unit(np.cross(c - a, d - a))) > WARPED)


def _have_middle_nodes(nodes: Array, points: Array) -> Array:
    """Whether each cell's last nodes lie amid the edges between its first ones, and are no corners of other cells."""
    corners, middles = np.split(nodes, [max(nodes.shape[1] // 2, 2)], axis=1)
    starts, ends = points[corners], points[np.roll(corners, -1, axis=1)]
    offsets = np.linalg.norm(points[middles] - (starts + ends) / 2, axis=2)
    are_amid = (offsets < OFF_MIDDLE * np.linalg.norm(ends - starts, axis=2)).all(axis=1)
    return np.asarray(are_amid & ~np.isin(middles, corners).any(axis=1))
