"""Conforming splits of polygons, pyramids, wedges and hexahedra into simplices."""

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import signed_volumes
from fevar.fem.topology import distinct_rows

# Each cell's faces, all turning the same way as seen from outside.
FACES = {
    "pyramid": [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    "wedge": [[0, 2, 1], [3, 4, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}


def has_repeats(rows: Array) -> Array:
    """Whether each row lists a node twice."""
    repeats = np.zeros(len(rows), dtype=bool)
    for second in range(rows.shape[1]):
        for first in range(second):
            repeats |= rows[:, first] == rows[:, second]
    return repeats


def split_faces(faces: Array) -> tuple[Array, Array]:
    """Triangles that fan out from each face's lowest node, and the face of each.

    The rule depends on the face alone, so that both of its cells and its boundary group agree.
    Triangles that vanish, because a face lists a node twice, are left out.
    """
    triangles, parents = _fans(faces, faces.argmin(axis=1))
    keep = ~has_repeats(triangles)
    return triangles[keep], parents[keep]


def split_solids(shape: str, cells: Array, points: Array) -> tuple[Array, Array, Array]:
    """Tetrahedra, the cell of each, and `points` with any nodes that had to be added.

    Each cell becomes the cone from its lowest node over the faces away from that node. A cell so
    distorted that this cone folds becomes the cone from a new node at its centre.
    """
    tetrahedra, parents = _cones(shape, cells, cells.min(axis=1))
    volumes = signed_volumes(points, tetrahedra)
    total = np.bincount(parents, volumes, len(cells))[parents]
    distorted = np.unique(parents[volumes * np.sign(total) <= 1e-4 * np.abs(total)])
    if len(distorted):
        distinct, centres = distinct_rows(cells[distorted])
        extra, owners = _cones(shape, cells[distorted], len(points) + centres)
        keep = ~np.isin(parents, distorted)
        tetrahedra, parents = np.vstack([tetrahedra[keep], extra]), np.r_[parents[keep], distorted[owners]]
        points = np.vstack([points, points[distinct].mean(axis=1)])
    order = np.argsort(parents, kind="stable")
    return tetrahedra[order], parents[order], points


def split_polygons(polygons: Array, points: Array) -> tuple[Array, Array]:
    """Triangles that fill plane polygons, convex or not, and the polygon of each."""
    count, corners = polygons.shape
    polygons = _turned(polygons, polygons.argmin(axis=1))  # so that copies of a cell are split alike
    areas = []
    for apex in range(2 if corners == 4 else min(corners, 8)):
        triangles, _ = _fans(polygons, np.full(count, apex))
        area = signed_volumes(points, triangles).reshape(count, -1)
        total = area.sum(axis=1, keepdims=True)
        share = area / np.where(total == 0, np.inf, total)
        areas.append(np.where(has_repeats(triangles).reshape(count, -1), 1, share).min(axis=1))
    smallest = np.round(areas, 6)  # round-off must not choose the diagonals of a regular grid
    triangles, parents = _fans(polygons, smallest.argmax(axis=0))
    if corners > 4:
        for row in np.flatnonzero(smallest.max(axis=0) <= 0):
            triangles[row * (corners - 2) : (row + 1) * (corners - 2)] = _ears(polygons[row], points)
    keep = ~has_repeats(triangles)
    return triangles[keep], parents[keep]


def _turned(polygons: Array, first: Array) -> Array:
    corners = polygons.shape[1]
    return np.take_along_axis(polygons, (first[:, None] + np.arange(corners)) % corners, axis=1)


def _fans(polygons: Array, apex: Array) -> tuple[Array, Array]:
    count, corners = polygons.shape
    pattern = [corner for k in range(1, corners - 1) for corner in (0, k, k + 1)]
    return _turned(polygons, apex)[:, pattern].reshape(-1, 3), np.repeat(np.arange(count), corners - 2)


def _cones(shape: str, cells: Array, apex: Array) -> tuple[Array, Array]:
    tetrahedra, parents = [], []
    for face in FACES[shape]:
        away = np.flatnonzero((cells[:, face] != apex[:, None]).all(axis=1))
        triangles, rows = split_faces(cells[away][:, face])
        tetrahedra.append(np.column_stack([apex[away[rows]], triangles]))
        parents.append(away[rows])
    return np.vstack(tetrahedra), np.concatenate(parents)


def _ears(polygon: Array, points: Array) -> Array:
    """Clip one ear after another. A polygon that crosses itself gets folded triangles."""
    triangles = []
    while len(polygon) > 3:
        z = (points[polygon] - points[polygon[0]]) @ [1, 1j]
        before, after = np.roll(z, 1), np.roll(z, -1)
        sign = np.sign((z.conj() * after).imag.sum())
        turn = sign * np.angle((after - z) * (z - before).conj())
        ear = 0
        for k in np.flatnonzero(turn > 1e-9):
            sides = [(before[k], z[k]), (z[k], after[k]), (after[k], before[k])]
            inside = [sign * ((b - a).conj() * (z - a)).imag >= -1e-9 * abs(b - a) ** 2 for a, b in sides]
            if np.all(inside, axis=0).sum() <= 3:
                ear = int(k)
                break
        triangles.append(polygon.take([ear - 1, ear, ear + 1], mode="wrap"))
        polygon = np.delete(polygon, ear)
    return np.array([*triangles, polygon])
