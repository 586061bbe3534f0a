"""The best upper bound near one set, or near two disjoint ones: their level functions move until the ratio is least.

Whatever φ becomes, {φ > 0} is a subset of the domain, and two such sets are disjoint while φ₁ + φ₂ ≤ 0 at all nodes.
So a bound stays valid throughout. The norm is near the Hessian, and the steps do not grow in number with the mesh.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.bounds.band import Band
from fevar.bounds.contour_step import contour_step, kept_apart
from fevar.bounds.domain import Domain
from fevar.bounds.parameters import RESHAPING
from fevar.bounds.subsets import Subset
from fevar.descent.result import Limits, Work

Sets = Sequence[Subset]


class _Trial(NamedTuple):
    value: float
    length: float
    sets: Sets


def reshaped(subset: Subset, tol: float, limits: Limits) -> Subset:
    """The descent ends when its steps gain less than the share `tol`."""
    return reshaped_together([subset], tol, limits)[0]


def reshaped_together(sets: Sets, tol: float, limits: Limits) -> Sets:
    """For the greater ratio of one or two sets."""
    domain = sets[0].domain
    best = sets = _sets(domain, [subset.phi for subset in sets])
    for stand_in in _stand_ins(domain, tol):
        reached = greater_ratio(
            best if stand_in is domain else _sets(stand_in, [subset.phi for subset in sets])
        )
        for _ in range(RESHAPING.rounds):
            smoothed = _smoothed(stand_in, sets)
            if not math.isfinite(greater_ratio(smoothed)) or limits.reached(Work()):
                break
            sets = _descended(smoothed, tol, limits)
            best = min(best, sets if stand_in is domain else _true_sets(domain, sets), key=greater_ratio)
            before, reached = reached, greater_ratio(sets)
            if reached > before * (1 - RESHAPING.round_gain * tol):
                break
    return best


def greater_ratio(sets: Sets) -> float:
    return max(subset.ratio for subset in sets)


def _stand_ins(domain: Domain, tol: float) -> list[Domain]:
    """The domains in which the descent runs, in turn."""
    if not domain.anisotropy.is_crystalline:
        return [domain.softened(0.0) if domain.weights.perimeter.varies_in_space else domain]
    count = max(round(math.log(tol, RESHAPING.first_softness)), 1)
    return [domain.softened(RESHAPING.first_softness**power) for power in range(1, count + 1)]


def _smoothed(domain: Domain, sets: Sets) -> Sets:
    """With level functions that are distances. That is done again while it straightens a jagged contour by much."""
    ratio = greater_ratio(sets)
    while True:
        sets = _sets(domain, [Band(subset).distances for subset in sets])
        before, ratio = ratio, greater_ratio(sets)
        if not ratio < before * (1 - RESHAPING.smoothing_gain):
            return sets


def _true_sets(domain: Domain, sets: Sets) -> Sets:
    return _sets(domain, [Subset(domain, subset.phi).with_contour_on_cheap_side().phi for subset in sets])


def _descended(sets: Sets, tol: float, limits: Limits) -> Sets:
    value, idle, share = greater_ratio(sets), 0, 0.5
    damping = np.zeros((len(sets), len(sets[0].phi)))
    for _ in range(RESHAPING.most_steps):
        if (
            idle == RESHAPING.patience
            or not any(len(subset.crossed) for subset in sets)
            or limits.reached(Work())
        ):
            break
        bands = [Band(subset) for subset in sets]
        levels = [np.where(band.at_contour, s.phi, band.distances) for band, s in zip(bands, sets)]
        levels = kept_apart(levels, [band.at_contour for band in bands])
        damping *= RESHAPING.kept_damping
        for _ in range(RESHAPING.dampings):
            steps, share = contour_step(sets, bands, levels, share, damping)
            found = _searched(sets[0].domain, levels, steps, value)
            if found.value < value and found.length >= RESHAPING.fair_length:
                break
            damping += _secant_stiffness(sets, levels, steps)
        if not found.value < value:
            break
        idle = idle + 1 if value - found.value < tol * value else 0
        value, sets = found.value, found.sets
    return sets


def _secant_stiffness(sets: Sets, levels: list[Array], steps: list[Array]) -> Array:
    """At each node, how its slope has grown along a step that failed. A few nodes then no longer hold up the rest."""
    ends = _sets(sets[0].domain, [phi + step for phi, step in zip(levels, steps)])
    if not math.isfinite(greater_ratio(ends)):
        return np.zeros_like(steps)
    rises = np.array([end.ratio_gradient() - start.ratio_gradient() for start, end in zip(sets, ends)])
    moves = np.array(steps)
    return np.maximum(rises * moves, 0) / (
        moves**2 + (RESHAPING.least_move * np.abs(moves).max()) ** 2 + TINY
    )


def _searched(domain: Domain, levels: list[Array], steps: list[Array], value: float) -> _Trial:
    """The length is doubled, or else halved, while that pays."""

    def at(length: float) -> _Trial:
        moved = _sets(domain, [phi + length * step for phi, step in zip(levels, steps)])
        return _Trial(greater_ratio(moved), length, moved)

    best, (shortest, longest) = at(1.0), RESHAPING.lengths
    while best.value < value and best.length < longest and (longer := at(2 * best.length)).value < best.value:
        best = longer
    while shortest < best.length <= 1:
        shorter = at(best.length / 2)
        if best.value < value and not shorter.value < best.value:
            break
        best = shorter
    return best


def _sets(domain: Domain, levels: list[Array]) -> Sets:
    return [Subset(domain, phi) for phi in kept_apart(levels)]
