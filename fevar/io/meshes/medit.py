"""Medit's .mesh and .meshb, through meshio."""

import re
from itertools import product
from pathlib import Path

import meshio
import numpy as np

from fevar.arrays import Array
from fevar.io.meshes.guarded import on_disk
from fevar.io.meshes.numbers import parse
from fevar.io.meshes.objects import from_meshio
from fevar.io.meshes.raw import MalformedError, RawMesh, cut_off

_CORNERS = {b"Edges": 2, b"Triangles": 3, b"Quadrilaterals": 4, b"Tetrahedra": 4, b"Pyramids": 5}
_CORNERS |= {b"Prisms": 6, b"Hexahedra": 8}
_WITHOUT_CELLS = (
    rb"(?i:end|meshversion)|Corners|Ridges|Required|Normal|Tangent|Geometr|Identifier|SubDomain|Vert\w+On|EdgeOn|"
    rb"hVertices|Angle|Sol|Metric|Time|Iterations|BoundingBox|MeshSupport|ParallelV|PhysicsRef|\w+Ordering"
)
_SPELLINGS = {b"Hexaedra": b"Hexahedra", b"Pentahedra": b"Prisms", b"Quadrangles": b"Quadrilaterals"}


def read_medit(data: bytes, path: Path) -> RawMesh:
    binary = data[:4] in (b"\1\0\0\0", b"\0\0\0\1")
    plain, whole_cells, unknown = (data, [], []) if binary else _plain(data)
    with on_disk(plain, ".meshb" if binary else ".mesh") as copy:
        raw = from_meshio(meshio.medit.read(copy), first=1)
    for block, nodes in product(raw.blocks, whole_cells):
        if np.array_equal(block.nodes, nodes[:, : block.nodes.shape[1]]):
            block.nodes = nodes
    raw.warnings += [f"Its {keyword} are left out. Check that they fill no space." for keyword in unknown]
    # The keyword End is number 54; the position of a next keyword, 0, may follow it.
    ended = data.rstrip(b"\0").endswith(b"\x36") if binary else re.search(rb"(?i)\bEnd\b", data[-4096:])
    if not ended and (binary or not data[-1:].isspace()):
        raise cut_off("the keyword End is missing")
    return raw


def _has_more_nodes(name: bytes, count: int, rows: bytes) -> bool:
    """Gmsh lists some cells of higher order under the keyword of the linear ones."""
    width = len(rows[: rows.find(b"\n")].split())
    return name in _CORNERS and width > _CORNERS[name] + 1 and len(rows.split()) == count * width


def _plain(data: bytes) -> tuple[bytes, list[Array], list[str]]:
    """The nodes and linear cells, laid out as meshio expects them; the higher-order cells; and unknown keywords."""
    data = re.sub(rb'#.*|".*"', b"", data) if b"#" in data or b'"' in data else data
    _, *parts = re.split(rb"(?!(?i:nan|inf))(?<![A-Za-z])([A-Za-z]{3,}\d?[A-Za-z]*)", data)
    lines, whole_cells, unknown = [b"MeshVersionFormatted 2"], [], []
    for keyword, body in zip(parts[::2], parts[1::2]):
        name = re.sub(rb"[PQ]\d$", b"", _SPELLINGS.get(keyword, keyword))
        if name == b"Dimension":
            if (dimension := body.split()[0]) not in (b"2", b"3"):
                raise MalformedError("its Dimension is neither 2 nor 3")
            lines.append(b"Dimension " + dimension)
        elif name == b"Vertices" or name in _CORNERS:
            count, *rest = body.split(maxsplit=1)
            if 2 * int(count) > len(body) or (name == b"Vertices" and not rest):
                raise cut_off(f"{name.decode()} claims {int(count):,} entries, which the file does not hold")
            if int(count) > 0:
                if name != keyword or _has_more_nodes(
                    name, int(count), rest[0]
                ):  # the corners, and the reference
                    table = parse(rest[0], int).reshape(int(count), -1)
                    whole_cells.append(table[:, :-1] - 1)
                    table = table[:, [*range(_CORNERS[name]), -1]]
                    rest = [" ".join(map(str, table.ravel().tolist())).encode()]
                lines += [name, count, rest[0].strip()]
        elif not re.match(_WITHOUT_CELLS, name) and body.split()[:1] != [b"0"]:
            unknown.append(keyword.decode())
    return b"\n".join([*lines, b"End\n"]), whole_cells, unknown
