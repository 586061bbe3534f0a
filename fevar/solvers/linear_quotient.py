"""A quotient N/D with a linear D and a convex N of degree 1 is a convex problem: the least N for a given D.

So a limit load gets a proof of its global minimum, and its mechanism keeps the scale of the start.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Equality
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample, nowhere
from fevar.solvers.result import Minimiser, Options


def is_linear_quotient(energy: Energy, x: Array, free: Array) -> bool:
    """Without constraints, the quotient's own Newton step is as quick, and needs no weights for penalties."""
    denominator = energy.denominator
    if denominator is None or denominator.forms or denominator.integrals or denominator.boxes:
        return False
    kinds = {"norm", "positive_part", "half_line", "cone", "equality"}
    are_conic = all(
        i.integrand.kind in kinds and not (i.sample.offset * i.weights).any() for i in energy.integrals
    )
    has_data = bool(x[~free].any() or energy.constant or denominator.constant or energy.forms or energy.boxes)
    return are_conic and not has_data and any(integral.is_constraint for integral in energy.integrals)


def solve_linear_quotient(
    energy: Energy, x: Array, options: Options, solve: Callable[[Energy, Options], Minimiser]
) -> Minimiser:
    assert energy.denominator is not None
    level, row = energy.denominator.value(x), energy.denominator.subgradient(x)
    used = np.flatnonzero(row)
    operator = Operator(used[:, None], row[None, used, None], len(x))
    held = Integral(Sample(operator, np.full((1, 1), -level), np.ones(1), nowhere(1)), Equality())
    convex = replace(energy, integrals=(*energy.integrals, held), denominator=None)
    found = solve(
        convex, replace(options, observe=lambda value, error: options.observe(value / level, error))
    )
    return replace(found, energy=energy(found.x))
