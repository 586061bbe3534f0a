"""FreeFEM's .msh: three counts, then the nodes, the cells and the facets, each with a label at its end."""

from pathlib import Path

import numpy as np

from fevar.io.meshes.numbers import Cursor, parse
from fevar.io.meshes.raw import Block, RawMesh, cut_off
from fevar.io.meshes.tables import FACET_SHAPES, tag_groups

_KINDS = [
    (2, "triangle", 3),
    (3, "tetra", 4),
    (3, "triangle", 3),
]  # coordinates, the cells' shape, and its corners


def read_freefem(data: bytes, path: Path) -> RawMesh:
    values = parse(data, float)
    cursor = Cursor(values)
    nodes, cells, facets = cursor.take(3, "i4").tolist()
    for dimension, shape, corners in _KINDS:
        if 3 + nodes * (dimension + 1) + cells * (corners + 1) + facets * corners == len(values):
            points = cursor.table(nodes, ("f8", dimension), ("f8", 1))[0]
            raw = RawMesh(points, [], 1 + np.arange(nodes), precision=1e-6)
            for count, kind, size in (
                (cells, shape, corners),
                (facets, FACET_SHAPES[corners - 1], corners - 1),
            ):
                table, labels = cursor.table(count, ("i4", size), ("i4", 1))
                groups = tag_groups(labels.ravel(), zero=bool(labels.any()))
                raw.blocks.append(Block(kind, table - 1, 1 + np.arange(count), groups))
            return raw
    raise cut_off(
        f"it does not hold the {nodes:,} nodes, {cells:,} cells and {facets:,} facets that FreeFEM's header claims"
    )
