"""Opposite bounds that leave no room between them are one equality.

As two bounds they have no interior point, and an interior-point method's multipliers grow without end.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.energy.constraints import allowed_crossing
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Equality
from fevar.energy.multipliers import Multipliers
from fevar.energy.parameters import TOLERANCES


@dataclass(frozen=True)
class Pair:
    """The numbers of two integrals, and of the rows in which they meet. The second's are −`ratio` times the first's."""

    first: int
    second: int
    first_rows: Array
    second_rows: Array
    ratio: Array


def merged(energy: Energy) -> tuple[Energy, list[Pair]]:
    """The energy with those rows out of play, and an equality for each pair after all other integrals."""
    integrals, pairs = list(energy.integrals), []
    bounds = [k for k, integral in enumerate(integrals) if integral.integrand.kind == "half_line"]
    for first, second in combinations(bounds, 2):
        one, other = integrals[first], integrals[second]
        rows, other_rows, ratio, room = _meeting(one, other)
        if len(rows):
            pairs.append(Pair(first, second, rows, other_rows, ratio))
            middle = one.sample.restricted(rows) - room[None] / 2
            integrals.append(
                Integral(middle, Equality(), np.broadcast_to(one.coefficient, one.weights.shape)[rows])
            )
            integrals[first], integrals[second] = _without(one, rows), _without(other, other_rows)
    return (replace(energy, integrals=tuple(integrals)) if pairs else energy), pairs


def parted(found: Multipliers, original: Energy, pairs: list[Pair]) -> Multipliers:
    """The multipliers of the `original` bounds. An equality's belongs to the bound that its sign fits."""
    count = len(original.integrals)
    duals = [z * integral.coefficient for integral, z in zip(found.energy.integrals, found.duals)]
    active = [mask.copy() for mask in found.active[:count]]
    for pair, z in zip(pairs, duals[count:]):
        force = z[0] * original.integrals[pair.first].sample.weights[pair.first_rows]
        sides = (pair.first, pair.first_rows, force), (pair.second, pair.second_rows, -force / pair.ratio)
        for number, rows, its_force in sides:
            weights = original.integrals[number].sample.weights[rows]
            duals[number][0, rows] = 0
            np.add.at(duals[number][0], rows, np.minimum(its_force, 0) / weights)
            active[number][rows] = True
    integrals = tuple(replace(integral, coefficient=1.0) for integral in original.integrals)
    return replace(found, energy=replace(original, integrals=integrals), duals=duals[:count], active=active)


def _without(bound: Integral, rows: Array) -> Integral:
    return bound.without(np.isin(np.arange(len(bound.weights)), rows))


def _meeting(one: Integral, other: Integral) -> tuple[Array, Array, Array, Array]:
    """The rows of both that meet, their ratio, and the room between them, in the first one's units.

    The two may have been written in any way, and at different points. So rows are told by their fingerprints:
    their values for two random vectors, once they have the length 1. Opposite rows have opposite ones.
    """
    probes = np.random.default_rng(0).uniform(-1, 1, (one.sample.operator.size, 2))
    (rows, lengths, prints), (others, other_lengths, other_prints) = (
        _fingerprints(i, probes) for i in (one, other)
    )
    if not len(rows) or not len(others):
        return rows[:0], others[:0], lengths[:0], lengths[:0]
    if prints.shape == other_prints.shape and np.abs(prints + other_prints).max() <= TOLERANCES.same_value:
        nearest = np.arange(len(rows))  # rows that repeat keep their own partners
    else:
        order = np.argsort(-other_prints[:, 0])
        places = np.searchsorted(-other_prints[order, 0], prints[:, 0] - TOLERANCES.same_value)
        nearest = order[np.minimum(places, len(others) - 1)]
    is_opposite = np.abs(prints + other_prints[nearest]).max(axis=1) <= TOLERANCES.same_value
    others, ratio = others[nearest], other_lengths[nearest] / lengths
    low, high = one.sample.offsets[0, rows], other.sample.offsets[0, others] / ratio
    room, sizes = low + high, np.abs(low) + np.abs(high)
    is_tight = (room <= TOLERANCES.ulps * sizes) & (room >= -2 * allowed_crossing(low, high))
    meets = is_opposite & is_tight
    return rows[meets], others[meets], ratio[meets], room[meets]


def _fingerprints(bound: Integral, probes: Array) -> tuple[Array, Array, Array]:
    """The numbers of the rows in play, their lengths, and their fingerprints."""
    matrix = bound.sample.operator.matrix.copy()
    matrix.sum_duplicates()
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    rows = np.flatnonzero((bound.weights > 0) & (lengths > 0))
    return rows, lengths[rows], (matrix @ probes)[rows] / lengths[rows, None]
