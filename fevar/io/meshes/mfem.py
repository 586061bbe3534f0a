"""MFEM's conforming linear meshes."""

import re
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import Cursor, parse, record_starts
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, Block, Label, RawMesh, cut_off, rows_by_value
from fevar.io.meshes.tables import tag_groups
from fevar.io.text import decode

_SHAPES = ["vertex", "line", "triangle", "quad", "tetra", "hexahedron", "wedge", "pyramid"]
_CONVERT = "Save it as VTK, with Mesh::PrintVTK or MFEM's mesh-explorer."


def read_mfem(data: bytes, path: Path) -> RawMesh:
    text = re.sub(r'(?m)^([ \t]*".*"[^#\n]*)|#.*', r"\1", decode(data))  # a comment begins outside a name
    header, *lines = filter(None, map(str.strip, text.splitlines()))
    if not re.match(r"MFEM\s+mesh\s+v1\.", header):
        raise InputError(
            f"it is an {header[:40]}, and of MFEM's only conforming linear meshes are read. {_CONVERT}"
        )
    _, *parts = re.split(r"(?m)^([a-z_]+)\b(?!:)", "\n".join(lines))
    sections = dict(zip(parts[::2], parts[1::2]))
    if "vertex_parents" in sections:
        raise InputError(
            f"it is a nonconforming MFEM mesh, with hanging nodes. Refine it uniformly. {_CONVERT}"
        )
    if "vertices" not in sections:
        raise cut_off("it has no vertices")
    raw = RawMesh(_points(sections), [], precision=1e-6)
    for section, sets in (("elements", "attribute_sets"), ("boundary", "bdr_attribute_sets")):
        values = parse(sections.get(section, "0"), np.int64)
        starts = 1 + record_starts(values[1:], int(values[0]), slice(1, 2), _length)[:-1]
        for code, rows in rows_by_value(values[starts + 1]).items():
            shape, tags = _SHAPES[code], values[starts[rows]]
            block = Block(
                shape, values[starts[rows, None] + 2 + np.arange(CORNERS[shape])], rows, tag_groups(tags)
            )
            for name, members in re.findall(r'"(.*)"\s+\d+(.*)', sections.get(sets, "")):
                block.groups[Label(name)] = np.flatnonzero(np.isin(tags, parse(members, np.int64)))
            raw.blocks.append(block)
    if "communication_groups" in sections:
        raw.warnings.append(
            "It is one rank's part of a parallel mesh. Save the whole with ParMesh::PrintAsSerial."
        )
    return raw


def _length(code: int) -> tuple[int, int]:
    if not 0 <= code < len(_SHAPES):
        raise unsupported(f"{code} (in MFEM's numbering)")
    return 2 + CORNERS[_SHAPES[code]], 1


def _points(sections: dict[str, str]) -> Array:
    """They follow their count, or stand in a finite-element function `nodes`."""
    cursor = Cursor(parse(sections["vertices"], float))
    count = cursor.one("i4")
    if "nodes" not in sections:
        return cursor.table(count, ("f8", cursor.one("i4")))[0]
    pattern = r"Collection:\s*(\S+)\s+VDim:\s*(\d)\s+Ordering:\s*(\d)(.*)"
    space, dimension, ordering, values = re.findall(pattern, sections["nodes"], re.DOTALL)[0]
    if not re.fullmatch(r"Linear|H1_\dD_P1", space):
        raise InputError(f"it is a curved or periodic MFEM mesh, with its nodes in {space}. {_CONVERT}")
    coordinates = Cursor(parse(values, float)).take(count * int(dimension), "f8")
    return coordinates.reshape(count, -1, order="C" if ordering == "1" else "F")
