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
from fevar.io.meshes.raw import RawMesh, cut_off
from fevar.io.meshes.vtk_cells import POLYDATA, vtk_blocks

_UNPACK: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


def read_vtu(data: bytes, path: Path) -> RawMesh:
    files = [_File(data)]
    if files[0].root.get("type") in ("PUnstructuredGrid", "PPolyData"):
        files = [_File(companion(path, piece.attrib["Source"])) for piece in files[0].root.iter("Piece")]
    points, parts, fields, first = [], [], [], 0
    names: dict[str, Array] = {}
    for file in files:
        if (kind := file.root.get("type")) not in ("UnstructuredGrid", "PolyData"):
            raise InputError(
                f"it holds a VTK {kind}, not an unstructured grid. Save the mesh itself as .vtu."
            )
        names |= file.integer_fields(file.root.findall("*/FieldData/DataArray"))
        for piece in file.root.iter("Piece"):
            if (count := int(piece.attrib["NumberOfPoints"])) == 0:
                continue
            array = piece.findall("Points/DataArray")[0]
            values = file.array(array)
            if len(values) != count * int(array.get("NumberOfComponents") or 3):
                raise cut_off(f"a piece claims {count:,} points, which it does not hold")
            points.append(values.reshape(count, -1))
            for tag, _, code in [("Cells", "", 0), *POLYDATA]:
                if (cells := int(piece.get(f"NumberOf{tag}", 0))) == 0:
                    continue
                lists = file.integer_fields(piece.findall(f"{tag}/DataArray"), floats=True)
                nodes, sizes = lists["connectivity"], np.diff(lists["offsets"], prepend=0)
                if len(sizes) != cells:
                    raise cut_off(f"a piece claims {cells:,} cells, which it does not hold")
                if len(absent := nodes[(nodes < 0) | (nodes >= count)]):
                    raise cut_off(f"a cell uses node {absent[0]} of a piece that has {count:,}")
                parts.append((nodes + first, sizes, np.full(cells, code) if code else lists["types"]))
            fields.append(file.integer_fields(piece.findall("CellData/DataArray")))
            first += count
    if not parts:
        return RawMesh(np.zeros((0, 3)), [])
    shared = [name for name in fields[0] if all(name in piece for piece in fields)]
    joined = {name: np.concatenate([piece[name] for piece in fields]) for name in shared}
    connectivity, sizes, types = (np.concatenate(arrays) for arrays in zip(*parts))
    raw = RawMesh(np.vstack(points), vtk_blocks(connectivity, sizes, types, joined, names))
    if len(points) > 1:
        raw.pieces = np.repeat(np.arange(len(points)), [len(piece) for piece in points])
    return raw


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
