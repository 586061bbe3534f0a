"""Nodes that lie at the same place."""

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.fem.topology import pieces


def same_place_tolerance(points: Array, cells: list[Array], rounding: float) -> float:
    """A distance above the file's round-off, and far below the shortest edge of `cells`."""
    tolerance = 1e-6 * float(np.linalg.norm([np.ptp(coordinate) for coordinate in points.T])) + 4 * rounding
    for corners in cells:
        for k in range(corners.shape[1]):
            lengths = np.linalg.norm(points[corners[:, k]] - points[corners[:, k - 1]], axis=1)
            tolerance = min(tolerance, 0.01 * lengths.min(where=lengths > 0, initial=np.inf))
    return tolerance


def first_at_same_place(points: Array, tolerance: float) -> Array:
    """For each point the first one within `tolerance` of it, directly or through others."""
    # Exact copies go first, since the tree would list every pair of them.
    order = np.lexsort(points.T)
    new = np.r_[True, np.diff(points[order], axis=0).any(axis=1)]
    place = np.empty(len(points), dtype=np.int64)
    place[order] = np.cumsum(new) - 1
    pairs = KDTree(points[order[new]], balanced_tree=False).query_pairs(tolerance, output_type="ndarray")
    if len(pairs):
        place = pieces(pairs, int(new.sum()))[1][place]
    return np.unique(place, return_index=True)[1][place]
