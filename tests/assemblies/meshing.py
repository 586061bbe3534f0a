"""Parts that are drawn as a section, and meshed in a plane or swept into 3D, with any kind of cell."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise, permutations, product

import meshio
import numpy as np

from harness.meshes import Rung

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
HALVES = [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]
# The cells that fill a square or a cube, by their corners.
FILLINGS = {
    "triangle": HALVES,
    "quad": [SQUARE],
    "tetra": [np.cumsum([(0, 0, 0), *steps], axis=0) for steps in permutations(np.eye(3, dtype=int))],
    "hexahedron": [[(*corner, z) for z in (0, 1) for corner in SQUARE]],
    "wedge": [[(*corner, z) for z in (0, 1) for corner in half] for half in HALVES],
}
# By the numbers of their corners: the faces, and the edges in VTK's order.
FACES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 013 023 123",
    "hexahedron": "0123 4567 0154 1265 2376 3047",
    "wedge": "012 345 0143 1254 2035",
}
EDGES = (
    FACES
    | {
        "tetra": "01 12 20 03 13 23",
        "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
        "wedge": "01 12 20 34 45 53 03 14 25 04 15 23",  # with the middles of its sides, since meshio has no wedge15
    }
)
FACET_KINDS = {2: "line", 3: "triangle", 4: "quad"}


@dataclass(frozen=True)
class Part:
    """A grid with lines at these `breaks` along x, y and the sweep, and with cells of about these `sizes`.

    `hollow` masks the cells to leave out, by their centres. `faces` choose boundary facets by their centres and their
    outward normals, and `warp` then moves the section's points.
    """

    name: str
    breaks: tuple
    sizes: tuple
    faces: dict[str, Callable] = field(default_factory=dict)
    hollow: Callable = lambda centres: np.zeros(centres.shape[1], dtype=bool)
    warp: Callable = lambda x, y: (x, y)


@dataclass(frozen=True)
class Meshing:
    """`is_revolved` sweeps a section round the y axis, by an angle. `lone_axis` is the one of one-sided refinement."""

    kind: str
    order: int = 1
    is_revolved: bool = False
    lone_axis: int = 0

    @property
    def dimension(self):
        return len(FILLINGS[self.kind][0][0])

    def mesh(self, parts, rung):
        """Each part is a region. Faces of one name are joined, and each part's whole boundary is NAME_all."""
        points, blocks, sets = [], [], []
        for part in parts:
            places, cells, facets = self._part(part, rung)
            first = sum(map(len, points))
            points.append(places)
            blocks.append((self.kind + (str(cells.shape[1]) if self.order == 2 else ""), first + cells))
            sets.append({part.name: np.arange(len(cells))})
            for nodes, groups in facets:
                blocks.append((FACET_KINDS[nodes.shape[1]], first + nodes))
                sets.append(groups)
        nothing = np.zeros(0, dtype=int)
        named = {name: [own.get(name, nothing) for own in sets] for groups in sets for name in groups}
        return meshio.Mesh(
            np.vstack(points),
            blocks,
            cell_sets={name: rows for name, rows in named.items() if any(map(len, rows))},
        )

    def _part(self, part, rung):
        """The grid has a node in the middle of each edge, face and cell too."""
        lines = [self._lines(part, axis, rung) for axis in range(self.dimension)]
        shape = [len(line) for line in lines]
        grid = np.reshape(np.meshgrid(*lines, indexing="ij"), (self.dimension, -1)).T
        origins = np.array(list(product(*(range(0, count - 1, 2) for count in shape))))
        origins = origins[~part.hollow(grid[np.ravel_multi_index((origins + 1).T, shape)].T)]
        corners = (origins[:, None, None] + 2 * np.array(FILLINGS[self.kind])).reshape(
            -1, len(FILLINGS[self.kind][0]), self.dimension
        )
        if self.order == 2:
            corners = np.hstack([corners, corners[:, _table(EDGES[self.kind])].sum(axis=2) // 2])
        used, cells = np.unique(np.ravel_multi_index(corners.T, shape).T, return_inverse=True)
        cells, grid = cells.reshape(corners.shape[:2]), grid[used]
        x, y = part.warp(*grid.T[:2])
        places = (
            [x * np.cos(grid[:, 2]), y, x * np.sin(grid[:, 2])] if self.is_revolved else [x, y, *grid.T[2:]]
        )
        return np.column_stack(places), cells, list(self._boundary(part, grid, cells))

    def _lines(self, part, axis, rung):
        own = Rung(1 if rung.is_one_sided and axis != self.lone_axis else rung.factor, rung.is_graded)
        pieces = [
            own.axes([max(round((high - low) / part.sizes[axis]), 1)], [(low, high)])[0][:-1]
            for low, high in pairwise(part.breaks[axis])
        ]
        ends = np.r_[np.concatenate(pieces), part.breaks[axis][-1]]
        return np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)

    def _boundary(self, part, grid, cells):
        for size in FACET_KINDS:
            if not (faces := [face for face in _table(FACES[self.kind]) if len(face) == size]):
                continue
            facets = cells[:, faces].reshape(-1, size)
            _, first, uses = np.unique(np.sort(facets, axis=1), axis=0, return_index=True, return_counts=True)
            lone = first[uses == 1]
            corners = grid[facets[lone]]
            centres = corners.mean(axis=1)
            normals = np.sign(centres - grid[cells[lone // len(faces)]].mean(axis=1)) * (
                np.ptp(corners, axis=1) == 0
            )
            groups = {name: np.flatnonzero(test(centres.T, normals.T)) for name, test in part.faces.items()}
            yield facets[lone], groups | {f"{part.name}_all": np.arange(len(lone))}


def _table(text):
    return [list(map(int, word)) for word in text.split()]
