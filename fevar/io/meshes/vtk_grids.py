"""The points and cells of VTK's structured XML formats: image data, rectilinear and structured grids."""

import math
from collections.abc import Callable
from itertools import product
from xml.etree.ElementTree import Element

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.numbers import parse
from fevar.io.meshes.raw import cut_off

GRIDS = ("ImageData", "RectilinearGrid", "StructuredGrid")
LARGEST_GRID = 20_000_000
_TYPES = [1, 3, 8, 11]  # by their dimension: vertex, line, pixel and voxel, whose first axis runs fastest


def require_size(nodes: int) -> None:
    if nodes > LARGEST_GRID:
        raise InputError(
            f"its grid has {nodes:,} nodes, over the limit of {LARGEST_GRID:,}. Use a coarser one."
        )


def grid_piece(grid: Element, piece: Element, read: Callable[[Element], Array]) -> tuple[Array, Array, int]:
    """The points, the nodes of each cell, and the cells' type."""
    low, high = parse(piece.attrib["Extent"], np.int64).reshape(3, 2).T
    counts = (high - low + 1).tolist()
    require_size(math.prod(counts))
    if grid.tag == "StructuredGrid":
        points = read(piece.findall("Points/DataArray")[0]).reshape(-1, 3)
    else:
        indices = [np.arange(first, last + 1) for first, last in zip(low, high)]
        axes = (
            indices
            if grid.tag == "ImageData"
            else [read(item) for item in piece.findall("Coordinates/DataArray")]
        )
        require_size(math.prod(map(len, axes)))
        points = np.column_stack([values.ravel() for values in np.meshgrid(*axes[::-1], indexing="ij")[::-1]])
    if len(points) != math.prod(counts):
        raise cut_off(f"a piece claims {math.prod(counts):,} points, which it does not hold")
    if grid.tag == "ImageData":
        origin, spacing = (
            parse(grid.get("Origin", "0 0 0"), float),
            parse(grid.get("Spacing", "1 1 1"), float),
        )
        points = (
            origin
            + (points * spacing) @ parse(grid.get("Direction", "1 0 0 0 1 0 0 0 1"), float).reshape(3, 3).T
        )
    numbers = np.arange(len(points)).reshape(counts[::-1]).squeeze()
    corners = product((slice(None, -1), slice(1, None)), repeat=numbers.ndim)
    return points, np.column_stack([numbers[corner].ravel() for corner in corners]), _TYPES[numbers.ndim]
