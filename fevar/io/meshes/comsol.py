"""COMSOL's .mphtxt, with its selections."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.objects import unsupported
from fevar.io.meshes.raw import CORNERS, DIMENSIONS, Block, Label, RawMesh, cut_off
from fevar.io.meshes.tables import FROM_TENSOR_ORDER, table_of, tag_groups
from fevar.io.text import decode

_SHAPES = {"vtx": "vertex", "edg": "line", "tri": "triangle", "quad": "quad"}
_SHAPES |= {"tet": "tetra", "pyr": "pyramid", "prism": "wedge", "hex": "hexahedron"}
_WITH_PARAMETERS = 4  # older versions of the class Mesh also list parameters and neighbouring domains
_WITH_MODEL = 8  # this one may describe its geometry, and counts its nodes from 0


def read_comsol(data: bytes, path: Path) -> RawMesh:
    lines = _Lines(decode(data))
    lines.take(1)  # the version
    for _ in ("tags", "types"):
        lines.take(lines.number())
    raw: RawMesh | None = None
    tags: list[Array] = []
    while not lines.is_at_end:
        lines.take(1)
        kind, version = lines.text(), lines.number()
        if kind == "Mesh" and raw is None:
            raw, tags = _mesh(lines, version)
        elif kind == "Selection" and raw is not None:
            name, _, dimension, count = lines.text(), lines.text(), lines.number(), lines.number()
            entities, name = lines.table(count, 1, int), raw.new_name(name)
            for block, its_tags in zip(raw.blocks, tags):
                if block.dimension == dimension:
                    block.groups[Label(name)] = np.flatnonzero(np.isin(its_tags, entities))
        elif raw is not None:
            raw.warnings.append(
                f"What follows its first mesh, from a {kind} on, is left out. Export that on its own."
            )
            break
        else:
            raise InputError(f"it holds a COMSOL {kind}, not a mesh. Export the node Mesh instead.")
    if raw is None:
        raise cut_off("it ends before the mesh")
    return raw


class _Lines:
    def __init__(self, text: str) -> None:
        self._lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
        self._position = 0

    @property
    def is_at_end(self) -> bool:
        return self._position >= len(self._lines)

    def take(self, count: int) -> list[str]:
        if not 0 <= count <= len(self._lines) - self._position:
            raise cut_off(f"it ends where {count:,} more lines are due")
        self._position += count
        return self._lines[self._position - count : self._position]

    def number(self) -> int:
        return int(re.split(r"[\s#]", self.take(1)[0])[0])

    def text(self) -> str:
        """It follows its length."""
        length, *rest = self.take(1)[0].split(maxsplit=1)
        return "".join(rest)[: int(length)].rstrip()

    def table(self, count: int, columns: int, kind: type) -> Array:
        return table_of([line.partition("#")[0] for line in self.take(count)], count, columns, kind)


def _mesh(lines: _Lines, version: int) -> tuple[RawMesh, list[Array]]:
    """And the geometric entity of each block's cells."""
    if version > _WITH_PARAMETERS and version != _WITH_MODEL:
        raise InputError(
            f"version {version} of COMSOL's class Mesh is not read. Export the mesh as Nastran (.bdf)."
        )
    if not (dimension := lines.number()):
        return RawMesh(np.zeros((0, 3)), []), []
    if version == _WITH_MODEL and lines.number():
        _skip_geometric_model(lines, dimension)
    count, lowest = lines.number(), 0 if version == _WITH_MODEL else lines.number()
    raw, tags = RawMesh(lines.table(count, dimension, float), [], lowest + np.arange(count)), []
    for _ in range(lines.number()):
        kind, size, count = lines.text(), lines.number(), lines.number()
        if (shape := _SHAPES.get(kind.removesuffix("2"), "")) == "":
            raise unsupported(kind)
        nodes = lines.table(count, size, int)[:, _node_order(shape, size)] - lowest
        if version < _WITH_PARAMETERS:
            lines.number()
            lines.take(lines.number())
        tags.append(lines.table(lines.number(), 1, int).ravel())
        if version < _WITH_PARAMETERS:
            lines.take(lines.number())
        raw.blocks.append(Block(shape, nodes, np.arange(count)))
        if nodes.shape[1] == CORNERS[shape] < size:
            raw.warnings.append(
                f"The curved edges of its cells {kind} are left out. Use tetrahedra or hexahedra."
            )
    for block, entities in zip(raw.blocks, tags):
        block.groups = tag_groups(entities, zero=True) if block.dimension >= raw.dimension - 1 else {}
    if any(block.groups for block in raw.blocks if block.dimension == raw.dimension - 1):
        raw.notes.append(
            "Boundaries have the file's numbers, from 0. COMSOL's desktop shows each as one more."
        )
    return raw, tags


def _skip_geometric_model(lines: _Lines, dimension: int) -> None:
    lines.take(lines.number())  # the numbers of entities
    if lines.number():  # the voids are labelled, and their number follows
        lines.take(1)
    for _ in range(dimension):  # the domains beside each boundary; isolated vertices; in 3D, isolated edges
        lines.take(lines.number())


def _node_order(shape: str, size: int) -> list[int]:
    """The corners, and then the nodes on the edges. In a box, those stand among the nodes on the faces."""
    corners = FROM_TENSOR_ORDER.get(shape, list(range(CORNERS[shape])))
    if size == len(corners) or shape in ("pyramid", "wedge"):
        return corners
    if shape not in ("quad", "hexahedron"):
        return list(range(size))
    others = [place for place in product(range(3), repeat=DIMENSIONS[shape]) if 1 in place]
    return corners + [len(corners) + k for k, place in enumerate(others) if place.count(1) == 1]
