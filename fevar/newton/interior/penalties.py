"""The weights of the exact penalties, which let the Armijo test compare points that break constraints.

They play no part in H or in the path, so they can grow on the way without a fresh start.
"""

from dataclasses import replace

import numpy as np

from fevar.energy.evaluation import Evaluation
from fevar.newton.interior.parameters import PENALTIES
from fevar.newton.interior.state import NewtonState


def needed_growth(incumbent: Evaluation, state: NewtonState) -> list[float]:
    """A factor on each integral's weight. It is 1 unless a multiplier outweighs the penalty on a violated row.

    The true energy would then not lead the incumbent back.
    """
    factors = []
    for integral, y, variables in zip(incumbent.energy.integrals, incumbent.samples, state.variables):
        share = 0.0
        if integral.is_constraint and incumbent.penalties > state.complementarity:
            is_violated = integral.integrand.value(y) > incumbent.blur(integral)
            share = float(np.abs(variables.dual[0]).max(where=is_violated, initial=0))
        factors.append(PENALTIES.growth * share if share > 1 else 1.0)
    return factors


def reweighted(
    incumbent: Evaluation, state: NewtonState, factors: list[float]
) -> tuple[Evaluation, NewtonState]:
    """The same points and the same forces, with heavier penalties."""
    energy = incumbent.energy.with_penalties(factors)
    heavier = Evaluation(energy, incumbent.x)
    iterate = heavier if state.iterate is incumbent else Evaluation(energy, state.iterate.x)
    variables = tuple(replace(old, dual=old.dual / factor) for old, factor in zip(state.variables, factors))
    return heavier, replace(state, iterate=iterate, variables=variables)
