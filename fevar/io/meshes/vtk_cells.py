"""VTK's lists of cells, which its legacy and XML formats share, as blocks."""

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.io.meshes.objects import add_tags, unsupported
from fevar.io.meshes.raw import DIMENSIONS, Block, MalformedError, rows_by_value

_TYPES = {
    "vertex": [1, 2],
    "line": [3, 4, 21, 35, 68, 75],
    "triangle": [5, 6, 22, 34, 69, 76],
    "polygon": [7],
    "quad": [8, 9, 23, 28, 30, 70, 77],
    "tetra": [10, 24, 71, 78],
    "hexahedron": [11, 12, 25, 29, 33, 72, 79],
    "wedge": [13, 26, 31, 32, 73, 80],
    "pyramid": [14, 27, 37, 74, 81],
}
_SHAPES = {code: shape for shape, codes in _TYPES.items() for code in codes}
_EMPTY, _POLYLINE, _STRIP, _POLYGON, _PIXEL, _VOXEL, _POLYHEDRON = 0, 4, 6, 7, 8, 11, 42
_BEZIER, _ANY_DEGREE = range(75, 82), (70, 72, 73, 77, 79, 80)
DEGREES = "HigherOrderDegrees"  # the cell field with the degrees of those cells along their axes
RATIONAL = "The weights of its Bézier cells are left out, so curved edges are off. Save Lagrange cells."
_HIDDEN = 8 | 32  # in vtkGhostType: a cell that finer ones replace, or that is blanked
# The lists of a polygonal data set, in the order of its cell data: XML name, legacy name, cell type.
POLYDATA = [("Verts", "VERTICES", 2), ("Lines", "LINES", 4), ("Polys", "POLYGONS", 7)]
POLYDATA += [("Strips", "TRIANGLE_STRIPS", 6)]


def vtk_blocks(
    connectivity: Array, sizes: Array, types: Array, fields: dict[str, Array], names: dict[str, Array]
) -> list[Block]:
    """Blocks from the nodes of all cells in a row, with each cell's number of nodes, type and fields."""
    if len(sizes) != len(types) or (sizes < 0).any() or sizes.sum() != len(connectivity):
        raise MalformedError("its lists of cells and cell types do not agree")
    starts = np.cumsum(sizes) - sizes
    if (ghosts := fields.get("vtkGhostType")) is not None and ghosts.size == len(types):
        types = np.where(ghosts.ravel().astype(np.int64) & _HIDDEN, _EMPTY, types)
    fields = {name: values for name, values in fields.items() if name != "vtkGhostType"}
    blocks = []
    for code, of_type in rows_by_value(types).items():
        if code == _EMPTY:
            continue
        if code not in _SHAPES:
            raise unsupported("polyhedron" if code == _POLYHEDRON else f"{code} (in VTK's numbering)")
        for size, rows in rows_by_value(sizes[of_type]).items():
            shape, cells = _SHAPES[code], of_type[rows]
            nodes = connectivity[starts[cells, None] + np.arange(size)]
            if code in (_POLYLINE, _STRIP):
                width = 2 if code == _POLYLINE else 3
                nodes = np.lib.stride_tricks.sliding_window_view(nodes, width, axis=1).reshape(-1, width)
                cells = np.repeat(cells, size - width + 1)
            elif code in (_PIXEL, _VOXEL):
                nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
            elif code == _POLYGON:
                shape = {3: "triangle", 4: "quad"}.get(size, shape)
            if code in _ANY_DEGREE and _has_uneven_degrees(fields, cells, DIMENSIONS[shape]):
                raise InputError(
                    "its cells have a different degree along each axis, which is not read. Save them with one degree "
                    "(in ParaView: the Tetrahedralize filter)."
                )
            blocks.append(Block(shape, nodes, cells, has_control_points=code in _BEZIER))
    complete = {name: values.ravel() for name, values in fields.items() if values.size == len(types)}
    add_tags(blocks, {name: [v[block.numbers] for block in blocks] for name, v in complete.items()}, names)
    return blocks


def _has_uneven_degrees(fields: dict[str, Array], cells: Array, dimension: int) -> bool:
    return DEGREES in fields and bool(np.ptp(fields[DEGREES].reshape(-1, 3)[cells, :dimension], axis=1).any())


def unpacked(values: Array, bounds: Array) -> tuple[Array, Array]:
    """The connectivity and sizes of records (size, nodes) that start at `bounds`."""
    return np.delete(values[: bounds[-1]], bounds[:-1]), np.diff(bounds) - 1
