"""Opposite bounds that leave no room between them are one equality.

As two bounds they have no interior point, and an interior-point method's multipliers grow without end.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Equality
from fevar.energy.parameters import TOLERANCES
from fevar.solvers.multipliers import Multipliers


@dataclass(frozen=True)
class Pair:
    """The numbers of two integrals, and a mask of the rows in which they meet."""

    first: int
    second: int
    rows: Array


def merged(energy: Energy) -> tuple[Energy, list[Pair]]:
    """The energy with those rows out of play, and an equality for each pair after all other integrals."""
    integrals, pairs = list(energy.integrals), []
    bounds = [k for k, integral in enumerate(integrals) if integral.integrand.kind == "half_line"]
    for first, second in combinations(bounds, 2):
        one, other = integrals[first], integrals[second]
        if (rows := _meeting(one, other)).any():
            pairs.append(Pair(first, second, rows))
            integrals.append(Integral(one.sample, Equality(), one.coefficient * rows))
            integrals[first], integrals[second] = one.without(rows), other.without(rows)
    return (replace(energy, integrals=tuple(integrals)) if pairs else energy), pairs


def parted(found: Multipliers, original: Energy, pairs: list[Pair]) -> Multipliers:
    """The multipliers of the `original` bounds. An equality's belongs to the bound that its sign fits."""
    count = len(original.integrals)
    forces = [z * integral.coefficient for integral, z in zip(found.energy.integrals, found.duals)]
    active = list(found.active[:count])
    for pair, force in zip(pairs, forces[count:]):
        direction = np.sign(original.integrals[pair.first].sample.weights)
        for number, sign in ((pair.first, 1), (pair.second, -1)):
            forces[number] = np.where(
                pair.rows, direction * np.minimum(sign * direction * force, 0), forces[number]
            )
            active[number] = active[number] | pair.rows
    integrals = tuple(replace(integral, coefficient=1.0) for integral in original.integrals)
    return replace(found, energy=replace(original, integrals=integrals), duals=forces[:count], active=active)


def _meeting(one: Integral, other: Integral) -> Array:
    a, b = one.sample.operator, other.sample.operator
    if not (np.array_equal(a.dofs, b.dofs) and np.array_equal(a.entries, -b.entries)):
        return np.zeros(1, dtype=bool)
    (low,), (high,) = one.sample.offset, other.sample.offset
    is_tight = np.abs(low + high) <= TOLERANCES.ulps * (np.abs(low) + np.abs(high))
    return is_tight & (one.weights > 0) & (other.weights > 0)
