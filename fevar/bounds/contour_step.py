"""One step of the level functions of one set, or of two that must not overlap: φ₁ + φ₂ ≤ 0 at every node.

The step d minimises max (rᵢ + gᵢ·dᵢ) + ½‖d‖² for the ratios r and their gradients g, plus the cost of some stops.
A stop is a row y of d that costs a force times max(y, 0). Two sets stop each other with any force. A contour that
passes a re-entrant corner, or a jump of a weight, meets a kink of its ratio, and that is a stop of limited force.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.bounds.band import Band
from fevar.bounds.parameters import RESHAPING
from fevar.bounds.subsets import Subset
from fevar.linalg import factorize


class Stops(NamedTuple):
    """y = rows·d + offsets."""

    rows: Sparse
    offsets: Array
    forces: Array


def kept_apart(levels: list[Array], are_firm: Sequence[Array] | None = None) -> list[Array]:
    """Two level functions, lowered where their sum is positive: both alike, unless just one is firm at the node."""
    if len(levels) == 1:
        return levels
    first, second = levels
    share = 0.5 if are_firm is None else (1.0 + are_firm[1] - are_firm[0]) / 2
    first = first - share * np.maximum(first + second, 0)
    return [first, np.minimum(second, -first)]


def contour_step(
    sets: Sequence[Subset], bands: Sequence[Band], levels: list[Array], share: float, damping: Array
) -> tuple[list[Array], float]:
    """For two sets it is the step for θ·r₁ + (1 − θ)·r₂ with the best θ, which it returns. `share` is the last θ.

    `damping` has a further stiffness for each node of each set.
    """
    size = len(levels[0])
    moving = np.concatenate([number * size + band.nodes for number, band in enumerate(bands)])
    share = float(np.clip(share, RESHAPING.least_share, 1 - RESHAPING.least_share))
    shares = (share, 1 - share) if len(sets) == 2 else (1.0,)
    norm = sparse.block_diag([s * band.norm() for s, band in zip(shares, bands)], format="csr")
    norm += sparse.diags_array((damping * np.array(shares)[:, None]).ravel())
    norm = norm[moving][:, moving]
    gradients = sparse.block_diag([subset.ratio_gradient()[None] for subset in sets]).toarray()[:, moving]
    lead = sets[0].ratio - sets[-1].ratio
    rows, offsets, forces = _stops(sets, bands, levels, shares)
    rows = rows[:, moving]

    # Each stop is a stiff spring up to its force. Which springs act, and which have given way, is guessed anew.
    stiffness = RESHAPING.springs * (abs(rows) @ norm.diagonal())
    holds, has_yielded = offsets >= 0, np.zeros(len(offsets), dtype=bool)
    for _ in range(RESHAPING.spring_rounds):
        springs = stiffness * holds
        solve = factorize(sparse.csr_array(norm + rows.T @ sparse.diags_array(springs) @ rows))
        change = -solve(gradients[-1] + rows.T @ np.where(has_yielded, forces, springs * offsets))
        if len(sets) == 2:
            difference = gradients[0] - gradients[1]
            by_share = solve(difference)
            share = float(np.clip((lead + difference @ change) / (difference @ by_share), 0, 1))
            change -= share * by_share
        pulls, before = stiffness * (offsets + rows @ change), (holds, has_yielded)
        is_beyond = pulls > forces
        holds, has_yielded = (
            np.where(has_yielded, ~is_beyond, (pulls > 0) & ~(holds & is_beyond)),
            is_beyond & (holds | has_yielded),
        )
        if np.array_equal((holds, has_yielded), before):
            break
    steps = np.zeros(len(sets) * size)
    steps[moving] = change
    return np.split(steps, len(sets)), share


def _stops(
    sets: Sequence[Subset],
    bands: Sequence[Band],
    levels: list[Array],
    shares: Sequence[float],
) -> Stops:
    """The rows act on all nodes of all sets."""
    size = len(levels[0])
    identity = sparse.eye_array(len(sets) * size, format="csr")
    found = []
    for number, (subset, band, phi) in enumerate(zip(sets, bands, levels)):
        nodes = np.flatnonzero(band.at_contour & subset.domain.may_kink)
        jumps = subset.slope_jumps(nodes)
        nodes, signs = nodes[jumps > 0], np.where(phi[nodes[jumps > 0]] > 0, -1.0, 1.0)
        rows = sparse.diags_array(signs, shape=(len(nodes),) * 2) @ identity[number * size + nodes]
        found.append(Stops(rows, signs * phi[nodes], shares[number] * jumps[jumps > 0]))
    if len(sets) == 2:
        shared = np.intersect1d(bands[0].nodes, bands[1].nodes)
        overlaps = levels[0][shared] + levels[1][shared]
        found.append(
            Stops(identity[shared] + identity[size + shared], overlaps, np.full(len(shared), np.inf))
        )
    all_rows, offsets, forces = zip(*found)
    return Stops(sparse.vstack(all_rows, format="csr"), np.concatenate(offsets), np.concatenate(forces))
