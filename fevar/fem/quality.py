"""Facts about a mesh's shape and its cells' shapes."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from fevar.fem.mesh import Mesh
from fevar.fem.topology import pieces


def quality(mesh: Mesh) -> dict[str, Any]:
    """A cell's quality is its measure over that of the regular simplex with the same mean square edge."""
    dimension, space = mesh.dimension, mesh.to_space(mesh.points)
    edges = (
        mesh.points[mesh.cells[:, a]] - mesh.points[mesh.cells[:, b]]
        for a, b in combinations(range(dimension + 1), 2)
    )
    squares = np.array([np.einsum("ij,ij->i", edge, edge) for edge in edges])
    regular = (
        (squares.mean(axis=0) / 2) ** (dimension / 2) * math.sqrt(dimension + 1) / math.factorial(dimension)
    )
    ratios = mesh.volumes / regular
    return {
        "pieces": pieces(mesh.cells, len(mesh.points))[0],
        "extent": [space.min(axis=0), space.max(axis=0)],
        "edge_length": {"min": math.sqrt(squares.min()), "max": math.sqrt(squares.max())},
        "quality": {"min": ratios.min(), "mean": ratios.mean()},
    }
