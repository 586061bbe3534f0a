"""Facts about a mesh's shape and its cells' shapes."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import Mesh, signed_volumes
from fevar.fem.topology import pieces


def quality(mesh: Mesh) -> dict[str, Any]:
    space, squares = mesh.to_space(mesh.points), _squared_edges(mesh.points, mesh.cells)
    ratios = cell_quality(mesh.points, mesh.cells)
    return {
        "pieces": pieces(mesh.cells, len(mesh.points))[0],
        "extent": [space.min(axis=0), space.max(axis=0)],
        "edge_length": {"min": math.sqrt(squares.min()), "max": math.sqrt(squares.max())},
        "quality": {"min": ratios.min(), "mean": ratios.mean()},
    }


def cell_quality(points: Array, cells: Array) -> Array:
    """A cell's measure over that of the regular simplex with the same mean square edge."""
    dimension, squares = points.shape[1], _squared_edges(points, cells).mean(axis=0)
    regular = (squares / 2) ** (dimension / 2) * math.sqrt(dimension + 1) / math.factorial(dimension)
    return np.abs(signed_volumes(points, cells)) / regular


def _squared_edges(points: Array, cells: Array) -> Array:
    edges = (points[cells[:, a]] - points[cells[:, b]] for a, b in combinations(range(cells.shape[1]), 2))
    return np.array([np.einsum("ij,ij->i", edge, edge) for edge in edges])
