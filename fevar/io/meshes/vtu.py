"""VTK's XML formats. meshio decodes the arrays; it keeps one piece only, so they are joined here."""

import lzma
import re
import zlib
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from meshio.vtu._vtu import VtuReader, vtu_to_numpy_type

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.content import companion
from fevar.io.meshes.numbers import Cursor, parse, whole
from fevar.io.meshes.objects import is_tag_name
from fevar.io.meshes.raw import MalformedError, RawMesh, cut_off
from fevar.io.meshes.vtk_cells import DEGREES, POLYDATA, RATIONAL, vtk_blocks
from fevar.io.meshes.vtk_grids import GRIDS, grid_piece

CellList = tuple[Array, Array, Array]  # the nodes of all cells in a row, and each cell's size and type
_KINDS = ("UnstructuredGrid", "PolyData", *GRIDS)
_BLANKED = 2  # in the vtkGhostType of a point
_UNPACK: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


def read_vtu(data: bytes, path: Path) -> RawMesh:
    files = [_File(data)]
    if files[0].root.get("type") in [f"P{kind}" for kind in _KINDS]:
        files = [_File(companion(path, piece.attrib["Source"])) for piece in files[0].root.iter("Piece")]
    points, parts, fields, first = [], [], [], 0
    names: dict[str, Array] = {}
    for file in files:
        if (kind := file.root.get("type")) not in _KINDS:
            raise InputError(
                f"it holds a VTK {kind}, not one grid. In ParaView, merge its blocks and save them as .vtu."
            )
        names |= file.integer_fields(file.root.findall("*/FieldData/DataArray"))
        for piece in file.root.iter("Piece"):
            found, lists = _grid(file, piece) if kind in GRIDS else _unstructured(file, piece)
            if len(found):
                points.append(found)
                parts += [(nodes + first, sizes, types) for nodes, sizes, types in lists]
                fields.append(file.tag_fields(piece.findall("CellData/DataArray")))
                first += len(found)
    if not parts:
        return RawMesh(np.zeros((0, 3)), [])
    shared = [name for name in fields[0] if all(name in piece for piece in fields)]
    joined = {name: np.concatenate([piece[name] for piece in fields]) for name in shared}
    connectivity, sizes, types = (np.concatenate(arrays) for arrays in zip(*parts))
    raw = RawMesh(np.vstack(points), vtk_blocks(connectivity, sizes, types, joined, names))
    raw.warnings += [RATIONAL] * (b"RationalWeights" in data)
    if len(points) > 1:
        raw.pieces = np.repeat(np.arange(len(points)), [len(piece) for piece in points])
    return raw


def _unstructured(file: "_File", piece: Element) -> tuple[Array, list[CellList]]:
    if (count := int(piece.attrib["NumberOfPoints"])) == 0:
        return np.zeros((0, 3)), []
    array = piece.findall("Points/DataArray")[0]
    values, parts = file.array(array), []
    if len(values) != count * int(array.get("NumberOfComponents") or 3):
        raise cut_off(f"a piece claims {count:,} points, which it does not hold")
    for tag, _, code in [("Cells", "", 0), *POLYDATA]:
        if (cells := int(piece.get(f"NumberOf{tag}", 0))) == 0:
            continue
        lists = file.integer_fields(piece.findall(f"{tag}/DataArray"), floats=True)
        nodes, sizes = lists["connectivity"], np.diff(lists["offsets"], prepend=0)
        if len(sizes) != cells:
            raise cut_off(f"a piece claims {cells:,} cells, which it does not hold")
        if len(absent := nodes[(nodes < 0) | (nodes >= count)]):
            raise MalformedError(f"a cell uses node {absent[0]} of a piece that has {count:,}")
        parts.append((nodes, sizes, np.full(cells, code) if code else lists["types"]))
    return values.reshape(count, -1), parts


def _grid(file: "_File", piece: Element) -> tuple[Array, list[CellList]]:
    points, cells, code = grid_piece(file.root.findall(file.root.attrib["type"])[0], piece, file.array)
    types = np.full(len(cells), code)
    for ghosts in piece.findall("PointData/DataArray[@Name='vtkGhostType']"):
        types[(file.array(ghosts)[cells] & _BLANKED).any(axis=1)] = 0
    return points, [(cells.ravel(), np.full(len(cells), cells.shape[1]), types)]


class _File(VtuReader):
    """One XML file with its appended data."""

    def __init__(self, data: bytes) -> None:
        self.appended, self.raw = b"", False
        if match := re.search(rb"<AppendedData([^>]*)>\s*_", data):  # raw bytes are no XML
            end = data.rfind(b"</AppendedData>")
            if end < 0:
                raise cut_off("its appended data have no end")
            self.appended, self.raw = data[match.end() : end], b"raw" in match[1]
            data = data[: match.start()] + b"</VTKFile>"
        self.root = ElementTree.fromstring(data.lstrip())
        self.compression = self.root.get("compressor") or None
        self.header_type = self.root.get("header_type", "UInt32")
        self.byte_order = self.root.get("byte_order", "LittleEndian")
        self.offsets = sorted(int(item.attrib["offset"]) for item in self.root.iterfind(".//*[@offset]"))
        if self.compression and self.compression not in _UNPACK:
            raise InputError(f"{self.compression} is not supported. Save with ZLib or without compression.")

    def integer_fields(self, items: list[Element], floats: bool = False) -> dict[str, Array]:
        wanted = [item for item in items if floats or "Int" in item.get("type", "")]
        return {item.get("Name", ""): whole(self.array(item)) for item in wanted}

    def tag_fields(self, items: list[Element]) -> dict[str, Array]:
        """The integer fields, and those of other types whose names say that they hold tags."""
        floats = [item for item in items if "Float" in item.get("type", "")]
        named = [item for item in floats if is_tag_name(item.get("Name", "")) or item.get("Name") == DEGREES]
        return {item.attrib["Name"]: self.array(item) for item in named} | self.integer_fields(items)

    def array(self, item: Element) -> Array:
        dtype, form = vtu_to_numpy_type[item.attrib["type"]], item.get("format", "ascii")
        text = "".join([item.text or "", *(child.tail or "" for child in item)])
        if form == "ascii":
            return parse(text, dtype if dtype.kind == "f" else np.int64)
        if form == "appended":
            start = int(item.attrib["offset"])
            data = self.appended[start : next((other for other in self.offsets if other > start), None)]
            if self.raw:
                return self.unpack(data, dtype)
            text = data.decode()
        read = self.read_compressed_binary if self.compression else self.read_uncompressed_binary
        return np.ravel(read("".join(text.split()), dtype))

    def unpack(self, data: bytes, dtype: np.dtype) -> Array:
        order = ">" if self.byte_order == "BigEndian" else "<"
        cursor, code = Cursor(data, order=order), "u8" if self.header_type == "UInt64" else "u4"
        count = cursor.one(code)
        if self.compression:
            sizes = cursor.take(2 + count, code)[2:]
            bounds = cursor.position + np.r_[0, np.cumsum(sizes)]
            data = b"".join(_UNPACK[self.compression](data[a:b]) for a, b in pairwise(bounds))
        else:
            data = data[cursor.position : cursor.position + count]
        return np.frombuffer(data, dtype.newbyteorder(order))  # type: ignore[arg-type]
