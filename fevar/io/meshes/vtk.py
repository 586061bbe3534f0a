"""Legacy VTK. meshio reads the structured grids; POLYDATA and unstructured grids share one small reader."""

import math
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from fevar.arrays import Array
from fevar.io.meshes.guarded import read_stream
from fevar.io.meshes.numbers import Cursor, parse, record_starts, whole
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import MalformedError, RawMesh, cut_off
from fevar.io.meshes.vtk_cells import POLYDATA, RATIONAL, unpacked, vtk_blocks
from fevar.io.meshes.vtk_grids import require_size
from fevar.io.text import decode

_CODES = {
    "float": "f4",
    "double": "f8",
    "char": "i1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "idtype": "i4",
}
_CODES |= {"bit": "u1"} | {f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)}
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_NEXT_WORD = re.compile(rb"\n[ \t]*(?!(?i:nan|inf)\b)[A-Za-z_%]")
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n|\Z")


def read_vtk(data: bytes, path: Path) -> RawMesh:
    scanner = _Scanner(data)
    kind = scanner.words()[1].upper()
    if kind not in ("POLYDATA", "UNSTRUCTURED_GRID"):
        return _structured(data)
    points, lists, types = np.zeros((0, 3)), {}, None
    fields: dict[str, Array] = {}
    names: dict[str, Array] = {}
    owner, count = "", 0
    while words := scanner.words():
        keyword, found = words[0].upper(), {}
        if keyword == "POINTS":
            points = scanner.array(3 * int(words[1]), words[2]).reshape(-1, 3)
        elif keyword in ("CELLS", *(name for _, name, _ in POLYDATA)):
            lists[keyword] = scanner.cells(int(words[1]), int(words[2]))
        elif keyword == "CELL_TYPES":
            types = scanner.array(int(words[1]), "int")
        elif keyword in ("POINT_DATA", "CELL_DATA"):
            owner, count = keyword, int(words[1])
        else:
            found = scanner.attribute(words, count)
        (fields if owner == "CELL_DATA" else {} if owner else names).update(found)
    if not scanner.binary and not data[-1:].isspace():
        warnings = ["The file may be cut off, since its last line has no end. Check the mesh's shape."]
    else:
        warnings = []
    if kind == "POLYDATA":
        parts = [
            (*lists[name], np.full(len(lists[name][1]), code)) for _, name, code in POLYDATA if name in lists
        ]
    elif types is None or "CELLS" not in lists:
        raise cut_off("it lacks CELLS or CELL_TYPES")
    else:
        parts, warnings = [(*lists["CELLS"], types)], []
    if not parts:
        return RawMesh(points, [])
    connectivity, sizes, types = (np.concatenate(arrays) for arrays in zip(*parts))
    blocks = vtk_blocks(connectivity, sizes, types, fields, names)
    warnings += [RATIONAL] * (b"RationalWeights" in data)
    return RawMesh(points, blocks, precision=0 if scanner.binary else 1e-6, warnings=warnings)


def _structured(data: bytes) -> RawMesh:
    import meshio

    match = re.search(rb"(?i)DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)", data)
    require_size(math.prod(map(int, match.groups())) if match else 0)
    # The two versions differ only in lists of cells, and meshio reads grids as version 4.2 alone.
    data = b"# vtk DataFile Version 4.2\n" + data.partition(b"\n")[2]
    return from_meshio(read_stream(meshio.vtk._main.read_buffer, data))


class _Scanner:
    """Lines of keywords, and the arrays between them."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = data.index(b"\n", data.index(b"\n") + 1)  # the title may be blank
        self.binary = self.words()[0].upper() == "BINARY"

    def words(self) -> list[str]:
        while match := _LINE.match(self.data, self.position):
            self.position = match.end()
            if not match[1].upper().startswith(b"METADATA"):
                return decode(match[1]).split()
            blank = _BLANK_LINE.search(self.data, self.position - 1)
            self.position = blank.end() if blank else len(self.data)
        return []

    def next_is(self, keyword: bytes) -> bool:
        return self.data[self.position : self.position + 40].lstrip().upper().startswith(keyword)

    def array(self, count: int, kind: str) -> Array:
        name = re.sub(r"^(un)?signed_|^vtk(typeu?)?", "", kind.lower())
        code = _CODES[name].replace("i", "u") if "unsigned" in kind or "uint" in kind else _CODES[name]
        if self.binary:
            cursor = Cursor(self.data, self.position, ">")
            values = cursor.take(-(-count // 8) if name == "bit" else count, code)
            self.position = cursor.position
            return values
        match = _NEXT_WORD.search(self.data, self.position - 1)
        stop = match.start() + 1 if match else len(self.data)
        values = parse(self.data[self.position : stop], float if code[0] == "f" else np.int64)
        if len(values) != count:
            raise cut_off(f"a header claims {count:,} numbers, and {len(values):,} follow")
        self.position = stop
        return values

    def cells(self, count: int, size: int) -> tuple[Array, Array]:
        """The connectivity, and the size of each cell."""
        if self.next_is(b"OFFSETS"):
            offsets = whole(self.array(count, self.words()[1]))
            return whole(self.array(size, self.words()[1])), np.diff(offsets)
        values = self.array(size, "int")
        return unpacked(values, record_starts(values, count, slice(0, 1), lambda nodes: (nodes + 1, 1)))

    def attribute(self, words: list[str], count: int) -> dict[str, Array]:
        """The arrays under one keyword, which describe `count` points or cells."""
        keyword, colour = words[0].upper(), "unsigned_char" if self.binary else "float"
        if keyword == "SCALARS":
            if self.next_is(b"LOOKUP_TABLE"):
                self.words()
            kind = re.sub(r"^(int|float|double)1$", r"\1", words[2])  # FreeFEM leaves out the space
            return {unquote(words[1]): self.array(count * int([*words, "1"][3]), kind)}
        if keyword == "FIELD":
            found = {}
            for _ in range(int(words[2])):
                name, components, tuples, kind = self.words()
                if kind.lower() == "string":
                    self.skip_strings(int(components) * int(tuples))
                else:
                    found[unquote(name)] = self.array(int(components) * int(tuples), kind)
            return found
        if keyword in _COMPONENTS:
            self.array(count * _COMPONENTS[keyword], words[2])
        elif keyword == "TEXTURE_COORDINATES":
            self.array(count * int(words[2]), words[3])
        elif keyword in ("COLOR_SCALARS", "LOOKUP_TABLE"):
            self.array(int(words[2]) * (count if keyword == "COLOR_SCALARS" else 4), colour)
        else:
            raise MalformedError(f"{words[0][:20]!r} is no keyword of VTK")
        return {}

    def skip_strings(self, count: int) -> None:
        for _ in range(count):
            if self.binary:  # the top two bits tell how many bytes hold the length
                size = 8 >> (self.data[self.position] >> 6)
                length = int.from_bytes(self.data[self.position : self.position + size], "big")
                self.position += size + length % 2 ** (8 * size - 2)
            else:
                self.position = self.data.index(b"\n", self.position) + 1
