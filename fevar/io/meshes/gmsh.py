"""Gmsh's MSH 1, 2.2, 4.0 and 4.1, as text or binary."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import Cursor, parse, record_starts, whole
from fevar.io.meshes.raw import (
    DIMENSIONS,
    Block,
    Label,
    MalformedError,
    RawMesh,
    cut_off,
    listing,
    resolve_nodes,
    rows_by_value,
)
from fevar.io.text import decode

# Shape → Gmsh's element type → its number of nodes, complete and serendipity.
_NODES = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
    | {42: 28, 43: 36, 44: 45, 45: 55, 46: 66, 52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20}
    | {47: 49, 48: 64, 49: 81, 50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16}
    | {71: 84, 72: 120, 73: 165, 74: 220, 75: 286, 79: 34, 80: 40, 81: 46, 82: 52, 83: 58},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44, 101: 56}
    | {95: 343, 96: 512, 97: 729, 98: 1000, 102: 68, 103: 80, 104: 92, 105: 104},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 111: 24, 112: 33, 113: 42}
    | {107: 196, 108: 288, 109: 405, 110: 550, 114: 51, 115: 60, 116: 69, 117: 78},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37}
    | {121: 140, 122: 204, 123: 285, 124: 385, 128: 45, 129: 53, 130: 61, 131: 69},
}
ELEMENTS = {code: (shape, nodes) for shape, codes in _NODES.items() for code, nodes in codes.items()}
_VERSION_1 = {"NOD": "Nodes", "NOE": "Nodes", "ELM": "Elements 1"}
_SECTION = re.compile(rb"\$(\w+)[ \t]*\r?\n")


def read_gmsh(data: bytes, path: Path) -> RawMesh:
    return _Reader(data).mesh()


def _element(code: int) -> tuple[str, int]:
    if code not in ELEMENTS:
        raise InputError(
            f"Gmsh's element type {code} is not supported. Mesh again with Mesh.ElementOrder = 1."
        )
    return ELEMENTS[code]


class _Reader:
    """What the sections read so far have said."""

    def __init__(self, data: bytes) -> None:
        self.version, self.binary, self.order, self.size = 0.0, False, "<", "u8"
        self.names: dict[tuple[int, int], str] = {}
        self.physicals: dict[tuple[int, int], list[int]] = {}
        self.numbers: list[Array] = []
        self.points: list[Array] = []
        self.tables: list[tuple[int, int, Array]] = []  # type, entity, and rows of number and nodes
        self.tagged: list[tuple[Block, Array]] = []  # MSH 2 gives each element its physical tag
        self.notes: list[str] = []
        position = 0
        while match := _SECTION.search(data, position):
            name = match[1].decode()
            end = data.find((b"$END" if name in _VERSION_1 else b"$End") + match[1], match.end())
            if end < 0:
                raise cut_off(f"${name} has no $End{name}")
            self.section(_VERSION_1.get(name, name), data[match.end() : end])
            position = end + 4

    def section(self, name: str, body: bytes) -> None:
        if name == "MeshFormat":
            self.header(body)
        elif name == "PhysicalNames":
            for line in body.splitlines():
                if match := re.match(r'\s*(\d+)\s+(\d+)\s+(?:"(.*)"|(.*))', decode(line)):
                    self.names[int(match[1]), int(match[2])] = match[3] or (match[4] or "").strip()
        elif name in ("Entities", "PartitionedEntities") and self.version >= 4:
            self.entities(self.cursor(body, float), partitioned=name != "Entities")
        elif name in ("Nodes", "ParametricNodes", "Elements"):
            count, _, rest = body.partition(b"\n") if self.version < 4 else (b"0", b"", body)
            cursor = self.cursor(rest, np.int64 if name == "Elements" else float)
            if self.version >= 4:
                (self.elements if name == "Elements" else self.nodes)(cursor)
            elif name == "Elements":
                self.elements_2(cursor, int(count))
            else:
                self.nodes_2(cursor, int(count), parametric=name != "Nodes")
            left = cursor.source[cursor.position :]
            if len(left.strip() if isinstance(left, bytes) else left):
                raise MalformedError(f"${name} holds more than its header counts")
        elif name == "Elements 1":
            self.elements_1(parse(body, np.int64))
        elif name == "Periodic":
            self.notes.append("The file's periodic links are not used: the linked sides stay boundaries.")

    def cursor(self, body: bytes, dtype: type) -> Cursor:
        return Cursor(body if self.binary else parse(body, dtype), order=self.order)

    def header(self, body: bytes) -> None:
        line, _, rest = body.partition(b"\n")
        version, binary, size = line.split()
        self.version, self.binary = float(version), binary != b"0"
        if not (2 <= self.version < 3 or 4 <= self.version <= 4.1):
            raise InputError(f"MSH version {self.version:g} is not supported. Save as version 4.1 or 2.2.")
        self.order = ">" if rest.startswith(b"\0\0\0\1") else "<"
        self.size = "u4" if size == b"4" else "u8"

    def entities(self, cursor: Cursor, partitioned: bool) -> None:
        if partitioned:
            cursor.one(self.size)
            cursor.table(cursor.one(self.size), ("i4", 2))  # ghost entities
        for dimension, count in enumerate(cursor.take(4, self.size)):
            for _ in range(count):
                tag, parent = cursor.one("i4"), dimension
                if partitioned:
                    parent = int(cursor.take(2, "i4")[0])
                    cursor.take(cursor.one(self.size), "i4")
                cursor.take(3 if dimension == 0 and self.version > 4 else 6, "f8")
                physicals = np.abs(cursor.take(cursor.one(self.size), "i4"))  # the sign is an orientation
                # The seam between two partitions may carry the tags of the volume that it cuts.
                self.physicals[dimension, tag] = physicals.tolist() if parent == dimension else []
                if dimension > 0:
                    cursor.take(cursor.one(self.size), "i4")

    def nodes(self, cursor: Cursor) -> None:
        blocks, total, *_ = cursor.take(4 if self.version > 4 else 2, self.size).tolist()
        found = 0
        for _ in range(blocks):
            first, second, parametric = cursor.take(3, "i4").tolist()
            count, dimension = cursor.one(self.size), first if self.version > 4 else second
            width = 3 + (dimension if parametric and 0 <= dimension <= 3 else 0)
            if self.version > 4:
                numbers, points = cursor.take(count, self.size), cursor.table(count, ("f8", width))[0]
            else:
                numbers, points = cursor.table(count, ("i4", 1), ("f8", width))
            self.numbers.append(numbers.ravel())
            self.points.append(points[:, :3])
            found += count
        if found < total:
            raise cut_off(f"its header claims {total:,} nodes, and it holds {found:,}")

    def elements(self, cursor: Cursor) -> None:
        blocks, total, *_ = cursor.take(4 if self.version > 4 else 2, self.size).tolist()
        found = 0
        for _ in range(blocks):
            first, second, code = cursor.take(3, "i4").tolist()
            count = cursor.one(self.size)
            (rows,) = cursor.table(count, (self.size if self.version > 4 else "i4", 1 + _element(code)[1]))
            self.tables.append((code, second if self.version > 4 else first, rows))
            found += count
        if found < total:
            raise cut_off(f"its header claims {total:,} elements, and it holds {found:,}")

    def nodes_2(self, cursor: Cursor, count: int, parametric: bool) -> None:
        if parametric and count * 6 > len(cursor.source):
            raise cut_off(f"its header claims {count:,} nodes, which it does not hold")
        for rows in [1] * count if parametric else [count]:
            numbers, points = cursor.table(rows, ("i4", 1), ("f8", 3))
            self.numbers.append(numbers.ravel())
            self.points.append(points)
            if parametric:
                cursor.take(int(cursor.take(2, "i4")[0]) % 3, "f8")  # curves have u, surfaces u and v

    def elements_1(self, values: Array) -> None:
        """After their count, each has its number, type, physical and elementary tag, and its count of nodes."""
        bounds = 1 + record_starts(
            values[1:], int(values[0]), slice(1, 2), lambda code: (5 + _element(code)[1], 1)
        )
        for code, rows in rows_by_value(values[bounds[:-1] + 1]).items():
            (shape, width), starts = ELEMENTS[code], bounds[rows]
            block = Block(shape, values[starts[:, None] + 5 + np.arange(width)], values[starts])
            self.tagged.append((block, np.abs(values[starts + 2])))

    def elements_2(self, cursor: Cursor, count: int) -> None:
        if isinstance(cursor.source, bytes):
            # Runs of elements (number, tags, nodes) follow a header (type, elements, tags).
            values = cursor.take(len(cursor.source) // 4, "i4")
            bounds = record_starts(
                values, count, slice(0, 3), lambda code, n, tags: (3 + n * (1 + tags + _element(code)[1]), n)
            )
            heads, cursor.position = bounds[:-1], 4 * bounds[-1]
            sizes = values[heads + 1]
            run = np.repeat(np.arange(len(heads)), sizes)
            within = np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]
            starts = heads[run] + 3 + within * ((np.diff(bounds) - 3) // sizes)[run]
            codes, tags, first_tag = values[heads][run], values[heads + 2][run], starts + 1
        else:
            values = whole(cursor.source)
            bounds = record_starts(
                values, count, slice(1, 3), lambda code, tags: (3 + tags + _element(code)[1], 1)
            )
            starts, cursor.position = bounds[:-1], bounds[-1]
            codes, tags, first_tag = values[starts + 1], values[starts + 2], starts + 3
        for code, rows in rows_by_value(codes).items():
            shape, width = ELEMENTS[code]
            nodes = values[(first_tag + tags)[rows, None] + np.arange(width)]
            physical = np.where(tags[rows] > 0, np.abs(values[first_tag[rows]]), 0)
            self.tagged.append((Block(shape, nodes, values[starts[rows]]), physical))

    def label(self, shape: str, tag: int) -> Label:
        return Label(self.names.get((DIMENSIONS[shape], tag)) or str(tag), tag)

    def mesh(self) -> RawMesh:
        if self.points and not (self.tables or self.tagged):
            raise InputError(
                "it has nodes and no cells: it is cut off, or was saved before meshing. Mesh and save again."
            )
        blocks = []
        for block, physical in self.tagged:
            block.groups = {
                self.label(block.shape, t): rows for t, rows in rows_by_value(physical).items() if t
            }
            blocks.append(block)
        for code in dict.fromkeys(code for code, _, _ in self.tables):
            shape, first, members = ELEMENTS[code][0], 0, defaultdict(list)
            tables = [(entity, rows) for other, entity, rows in self.tables if other == code]
            for entity, rows in tables:
                for tag in self.physicals.get((DIMENSIONS[shape], entity), []):
                    members[self.label(shape, tag)].append(np.arange(first, first + len(rows)))
                first += len(rows)
            table = np.concatenate([rows for _, rows in tables])
            groups = {label: np.concatenate(parts) for label, parts in members.items()}
            blocks.append(Block(shape, table[:, 1:], table[:, 0], groups))
        points = np.concatenate([np.zeros((0, 3)), *self.points])
        numbers = np.concatenate([np.zeros(0, dtype=np.int64), *self.numbers])
        resolve_nodes(blocks, numbers, points)
        raw = RawMesh(points, blocks, numbers, notes=self.notes)
        if self.names and blocks and not any(block.groups for block in blocks):
            raw.warnings.append(
                "The file names physical groups but puts no element in them, as version 2.2 does with "
                "Mesh.SaveAll = 1. To use the groups, save without that option or as version 4.1."
            )
        else:
            held = {(block.dimension, label.number) for block in blocks for label in block.groups}
            if empty := [name for key, name in self.names.items() if key not in held]:
                raw.notes.append(f"Left out groups that hold no element: {listing(empty)}.")
        return raw
