"""A coarser mesh of exactly the same polygon or polyhedron, by the collapse of edges.

A node moves onto a neighbour, and the cells that hold both vanish. The others at that node fill the same space if
none is turned over, and if a node on the boundary moves within the planes of all its facets. So a curved
surface keeps all its nodes. Each round moves nodes of which no two share a cell.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array, distinct, sorted_with_order
from fevar.fem.mesh import Mesh, normals_of
from fevar.fem.quality import cell_quality
from fevar.fem.topology import FACES, find_rows, is_proper


@dataclass(frozen=True)
class Collapse:
    """Pairs are for 2D and 3D."""

    flat: float = 1e-14
    """Of the greatest coordinate: a node that is no farther from a plane lies in it, but for rounding."""
    least_quality: tuple[float, float] = (0.3, 0.2)
    """Of a new cell, where a regular one has 1. So little lets the cells grow quickly away from nodes that stay."""
    few_slivers: float = 0.02
    """Of the cells. A mesher leaves fewer below that quality, and stretching or grading a grid leaves far more."""
    candidates: tuple[int, int] = (4, 7)
    """The nearest neighbours that a node tries: about half of all, for the others seldom leave good cells."""
    passes: int = 3
    """Of Luby's choice of independent nodes. Further ones add few."""
    least_gain: float = 0.005
    """Of the nodes. When a round has fewer to try, the rest is not worth the time."""
    crack: float = 1e-3
    """A facet whose normal has a smaller share in the sum of those at its node lies at the front of a crack."""


COLLAPSE = Collapse()
REGULAR = (4 * 3**0.5, 72 * 3**0.5)  # (Σ edge²)^(d/2) over the measure, for a regular simplex


def fixed_nodes(mesh: Mesh) -> Array:
    """A mask of the nodes that no collapse may move: at corners, on curves, and where a named boundary ends."""
    count, walls = len(mesh.points), mesh.boundary
    is_fixed = np.zeros(count, dtype=bool)
    is_fixed[walls] = True
    starts, _ = _flat_moves(mesh.points, walls, is_fixed)
    is_fixed[starts] = False

    normals = _unit_normals(mesh.points, walls)
    sums = np.zeros_like(mesh.points)
    np.add.at(sums, walls, normals[:, None])
    signs = np.einsum("fkc,fc->fk", sums[walls], normals)
    is_fixed[walls[signs < COLLAPSE.crack]] = True

    around = np.bincount(walls.ravel(), minlength=count)
    for facets in mesh.boundaries.values():
        named = np.bincount(facets.ravel(), minlength=count)
        is_fixed |= (named > 0) & (named != around)
    return is_fixed


def simplified(mesh: Mesh, enough: int, stays: Callable[[Array], Array]) -> Mesh:
    """With `enough` cells or fewer, and then without slivers, as far as that can be done.

    Its named boundaries must be parts of the boundary.
    `stays` is given the present cells in each round, and masks further nodes that must not move.
    """
    points, cells, walls = mesh.points, mesh.cells, mesh.boundary
    groups = {name: find_rows(walls, facets) >= 0 for name, facets in mesh.boundaries.items()}
    may_move, is_stuck = ~fixed_nodes(mesh), np.zeros(len(points), dtype=bool)
    rank, nodes_left = np.random.default_rng(0).permutation(len(points)) + 1, len(points)
    while True:
        may_move &= ~stays(cells)
        is_due = may_move & ~is_stuck
        if len(cells) <= enough:
            is_due &= np.bincount(cells[_are_slivers(points, cells)].ravel(), minlength=len(points)) > 0
        if np.count_nonzero(is_due) <= COLLAPSE.least_gain * nodes_left:
            break
        chosen = _independent(cells, rank * is_due)
        starts, ends = _best_moves(points, cells, walls, chosen)
        target = np.arange(len(points))
        target[starts], may_move[starts] = ends, False
        moved = target[cells]
        is_stuck |= chosen
        is_stuck[moved[(moved != cells).any(axis=1)]] = False
        is_kept, nodes_left = is_proper(target[walls]), nodes_left - len(starts)
        cells, walls = moved[is_proper(moved)], target[walls[is_kept]]
        groups = {name: is_member[is_kept] for name, is_member in groups.items()}
    return part_of(mesh, cells, {name: walls[is_member] for name, is_member in groups.items()})


def has_slivers(mesh: Mesh) -> bool:
    """Whether there are enough of them to matter."""
    return bool(_are_slivers(mesh.points, mesh.cells).mean() > COLLAPSE.few_slivers)


def _are_slivers(points: Array, cells: Array) -> Array:
    return cell_quality(points, cells) < COLLAPSE.least_quality[points.shape[1] - 2]


def part_of(mesh: Mesh, cells: Array, boundaries: dict[str, Array]) -> Mesh:
    """The mesh of these cells, with only the nodes that they use."""
    used, renumbered = distinct(cells.ravel())
    return Mesh(
        mesh.points[used],
        renumbered.reshape(cells.shape).astype(np.int64),
        {name: np.searchsorted(used, facets) for name, facets in boundaries.items()},
        origin=mesh.origin,
        axes=mesh.axes,
    )


def _independent(cells: Array, rank: Array) -> Array:
    """A mask of nodes with a positive rank, of which no two share a cell."""
    chosen, rank, corners = np.zeros(len(rank), dtype=bool), rank.copy(), np.ascontiguousarray(cells.T)
    for _ in range(COLLAPSE.passes):
        ranks = rank.take(corners)
        wins = rank > 0
        wins[corners[ranks < ranks.max(axis=0)]] = False
        chosen |= wins
        is_taken = wins.take(corners).any(axis=0)
        rank[corners[:, is_taken]] = 0
        corners = corners[:, ~is_taken]
    return chosen


def _best_moves(points: Array, cells: Array, walls: Array, chosen: Array) -> tuple[Array, Array]:
    """Those of the chosen nodes that can move, and for each the neighbour that leaves the best cells."""
    dimension = points.shape[1]
    cell, corner = np.nonzero(chosen[cells])
    tips, order = sorted_with_order(cells[cell, corner])
    bases = cells[cell[order, None], np.array(FACES[dimension + 1])[corner[order]]]

    is_on_wall = np.zeros(len(points), dtype=bool)
    is_on_wall[walls] = True
    is_inner = ~is_on_wall[tips]
    inner = _distinct_pairs(np.repeat(tips[is_inner], dimension), bases[is_inner].ravel(), len(points))
    starts, ends = np.hstack([inner, _flat_moves(points, walls, chosen)])
    starts, ends = _nearest(points, starts, ends, COLLAPSE.candidates[dimension - 2])
    if not len(starts):
        return starts, ends

    quality = _Cones(points, bases).quality
    move, star, first = _expanded(starts, tips)
    remains = (bases[star] != ends[move, None]).all(axis=1)
    new = np.minimum.reduceat(np.where(remains, quality(star, ends[move]), np.inf), first)
    old = np.minimum.reduceat(quality(np.arange(len(tips)), tips)[star], first)
    good = np.flatnonzero((new >= np.minimum(old, COLLAPSE.least_quality[dimension - 2])) & (new < np.inf))
    good = good[np.lexsort([-new[good], starts[good]])]
    best = good[np.unique(starts[good], return_index=True)[1]]
    return starts[best], ends[best]


class _Cones:
    """The cells that any node would form with some facets, whose normals point away from it."""

    def __init__(self, points: Array, bases: Array) -> None:
        self._points, self._dimension = points, points.shape[1]
        corners = points[bases]
        self._centres, self._normals = corners.mean(axis=1), normals_of(points, bases)
        self._spread = ((corners - self._centres[:, None]) ** 2).sum(axis=(1, 2))

    def quality(self, bases: Array, tips: Array) -> Array:
        """The signed measure, over that of a regular simplex with the same mean square edge."""
        dimension = self._dimension
        arms = self._centres.take(bases, axis=0) - self._points.take(tips, axis=0)
        measures = np.einsum("ic,ic->i", arms, self._normals.take(bases, axis=0)) / dimension
        squares = dimension * np.einsum("ic,ic->i", arms, arms) + (dimension + 1) * self._spread.take(bases)
        return REGULAR[dimension - 2] * measures / (squares * np.sqrt(squares) if dimension == 3 else squares)


def _flat_moves(points: Array, walls: Array, chosen: Array) -> tuple[Array, Array]:
    """The edges of the boundary from chosen nodes that lie in the planes of all the facets at their start."""
    facet, corner = np.nonzero(chosen[walls])
    tips, order = sorted_with_order(walls[facet, corner])
    facets = walls[facet[order]]
    starts, ends = _distinct_pairs(np.repeat(tips, walls.shape[1]), facets.ravel(), len(points))
    move, star, _ = _expanded(starts, tips)
    heights = np.einsum(
        "ic,ic->i", (points[ends] - points[starts])[move], _unit_normals(points, facets)[star]
    )
    leaves = np.bincount(
        move, np.abs(heights) > COLLAPSE.flat * np.abs(points[facets]).max(initial=0), len(starts)
    )
    is_flat = (leaves == 0) & (starts != ends)
    return starts[is_flat], ends[is_flat]


def _nearest(points: Array, starts: Array, ends: Array, count: int) -> tuple[Array, Array]:
    """The shortest of the edges from each start, sorted by their starts."""
    order = np.lexsort([((points[ends] - points[starts]) ** 2).sum(axis=1), starts])
    starts, ends = starts[order], ends[order]
    is_near = np.arange(len(starts)) - np.searchsorted(starts, starts) < count
    return starts[is_near], ends[is_near]


def _expanded(keys: Array, among: Array) -> tuple[Array, Array, Array]:
    """All pairs of places at which `keys` and the sorted `among` agree, and where each key's pairs begin."""
    low, high = (np.searchsorted(among, keys, side) for side in ("left", "right"))
    first = np.cumsum(high - low) - (high - low)
    own = np.repeat(np.arange(len(keys)), high - low)
    return own, np.arange(len(own)) + (low - first)[own], first


def _distinct_pairs(starts: Array, ends: Array, count: int) -> tuple[Array, Array]:
    if not len(starts):
        return starts, ends
    return np.divmod(distinct(starts.astype(np.int64) * count + ends)[0], count)


def _unit_normals(points: Array, facets: Array) -> Array:
    normals = normals_of(points, facets)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)
