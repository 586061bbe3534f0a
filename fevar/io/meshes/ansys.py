"""ANSYS Fluent's .msh. meshio reads cells that list their nodes, but none that are made of faces."""

import re
from pathlib import Path

import meshio
import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.guarded import read_stream
from fevar.io.meshes.numbers import Cursor, parse, record_starts
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import Block, Label, RawMesh, counted, cut_off, resolve_nodes, rows_by_value
from fevar.io.meshes.simplices import split_faces
from fevar.io.text import decode

# (index (zone first last type [size]) (body)): 10 is nodes, 12 cells, 13 faces; 20… and 30… are binary.
_SECTION = re.compile(rb"\(\s*(20|30)?(10|12|13)\s*\(([\s0-9a-fA-F]+)\)\s*(\(?)")
_ZONE = re.compile(rb"\(\s*(?:39|45)\s*\(\s*(\d+)\s+[^\s()]+\s+([^\s()]+)")
_INTERIOR = 2


def read_ansys(data: bytes, path: Path) -> RawMesh:
    names = {int(match[1]): decode(match[2]) for match in _ZONE.finditer(data)}
    dimension = int(match[1]) if (match := re.search(rb"\(\s*2\s+([23])\s*\)", data)) else 3
    points, numbers, faces, facets, zones, declared, position = [], [], [], [], [], {}, 0
    listed = False
    while match := _SECTION.search(data, position):
        zone, first, last, *rest = (int(word, 16) for word in match[3].split())
        count, position, label = last - first + 1, match.end(), Label(names.get(zone, str(zone)), zone)
        if count > len(data):
            raise cut_off(f"a header claims {count:,} entries, which the file does not hold")
        if zone == 0:
            declared[match[2]] = count
        elif match[2] == b"12":
            zones.append((label, first, last))
        if not match[4]:
            continue
        if (end := data.find(b")End of Binary" if match[1] else b")", position)) < 0:
            end = data.find(b"End of Binary", position) if match[1] else -1
        if end < 0:
            raise cut_off("it ends in the middle of a section")
        body, position = data[position:end], end
        if match[2] == b"10":
            width, code = [*rest[1:], dimension][0], "f4" if match[1] == b"20" else "f8"
            skip = match[1] and len(body) > count * width * int(code[1]) and body.startswith(b"\n")
            cursor = Cursor(body[bool(skip) :] if match[1] else parse(body, float))
            points.append(cursor.table(count, (code, width))[0])
            numbers.append(np.arange(first, last + 1))
        elif match[2] == b"12":
            listed |= rest[1] != 0 and bool(body.strip())
        else:
            if match[1]:
                values = Cursor(body).take(len(body) // 4, "i4")
            else:
                values = np.array([int(word, 16) for word in body.split()], dtype=np.int64)
            for table in _face_tables(values, count, rest[1]):
                faces.append(table)
                if rest[0] != _INTERIOR:
                    shape, every = (
                        {4: "line", 5: "triangle", 6: "quad"}.get(table.shape[1], "polygon"),
                        np.arange(len(table)),
                    )
                    facets.append(Block(shape, table[:, :-2], first + every, {label: every}))
    if listed:
        raw = from_meshio(read_stream(meshio.ansys.read, data))
        found = {b"12": sum(len(block.nodes) for block in raw.blocks)}
    else:
        raw = _from_faces(np.vstack(points), np.concatenate(numbers), faces, facets, zones)
        found = {b"13": sum(map(len, faces))}
    if any(found[index] < declared.get(index, 0) for index in found):
        raise cut_off("it holds fewer cells or faces than its header claims")
    return raw


def _face_tables(values: Array, count: int, size: int) -> list[Array]:
    """Rows of nodes and two cells, a table for each size. In a mixed zone each row starts with its size."""
    if size in (2, 3, 4):
        return Cursor(values).table(count, ("i4", size + 2))
    starts = record_starts(values, count, slice(0, 1), lambda nodes: (nodes + 3, 1))[:-1]
    return [
        values[starts[rows, None] + 1 + np.arange(n + 2)] for n, rows in rows_by_value(values[starts]).items()
    ]


def _from_faces(
    points: Array,
    numbers: Array,
    faces: list[Array],
    facets: list[Block],
    zones: list[tuple[Label, int, int]],
) -> RawMesh:
    """Each cell as the cone from its lowest node over the faces away from that node."""
    if not faces:
        raise InputError(
            "it holds neither cells nor faces: it is cut off, or not meshed. Mesh it and save again."
        )
    sides = [(table[table[:, k] > 0, :-2], table[table[:, k] > 0, k]) for table in faces for k in (-2, -1)]
    cells = np.unique(np.concatenate([owners for _, owners in sides]))
    apex = np.full(len(cells), np.iinfo(np.int64).max)
    for nodes, owners in sides:
        np.minimum.at(apex, np.searchsorted(cells, owners), nodes.min(axis=1))
    parts, parents = [], []
    for nodes, owners in sides:
        tip = apex[np.searchsorted(cells, owners)]
        away = np.flatnonzero((nodes != tip[:, None]).all(axis=1))
        base, rows = (nodes[away], np.arange(len(away))) if nodes.shape[1] == 2 else split_faces(nodes[away])
        parts.append(np.column_stack([tip[away[rows]], base]))
        parents.append(owners[away[rows]])
    owners = np.concatenate(parents)
    order = np.argsort(owners, kind="stable")
    simplices, owners = np.vstack(parts)[order], owners[order]
    groups = {label: np.flatnonzero((first <= owners) & (owners <= last)) for label, first, last in zones}
    blocks = [Block("triangle" if simplices.shape[1] == 3 else "tetra", simplices, owners, groups), *facets]
    order = np.argsort(numbers)  # faces are split by their lowest node, here by number and later by position
    raw = RawMesh(points[order], blocks, numbers[order])
    resolve_nodes(blocks, numbers[order], raw.points)
    if split := int((np.unique(owners, return_counts=True)[1] > 1).sum()):
        raw.notes.append(f"Split {counted(split, 'cell')} into simplices.")
    return raw
