"""Stiff springs that stand for equalities in a Newton matrix, scaled by the stiffness around their rows."""

from collections.abc import Sequence

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.pointwise import pairs
from fevar.newton.parameters import SPRINGS


def stiffness_around(energy: Energy, blocks: Sequence[Array | None], free: Array) -> Array:
    """About the diagonal of H with these packed wᵢDᵢ, and infinite for the unknowns that have none or are fixed."""
    diagonal = energy.diagonal.copy()
    for integral, block in zip(energy.integrals, blocks):
        if block is not None:
            operator = integral.sample.operator
            on_diagonal = [a == b for a, b in pairs(len(operator.entries))]
            summands = np.einsum(
                "ci,cli,cli->li", np.abs(block[on_diagonal]), operator.entries, operator.entries
            )
            diagonal += np.bincount(operator.dofs.ravel(), summands.ravel(), len(diagonal))
    return np.where(free & (diagonal > 0), diagonal, np.inf)


def springs(equality: Integral, around: Array, ratio: float, x: Array, energy: float) -> Array:
    """wᵢρᵢ for each row: `ratio` times the stiffness around it, if the precision of H allows that.

    A spring drowns the motion x in rounding errors, if it dwarfs that motion's `energy`.
    """
    operator = equality.sample.operator
    (entries,) = operator.entries
    length = (entries**2).sum(axis=0)
    compliance = (entries**2 / around[operator.dofs]).sum(axis=0)
    is_used = (equality.weights > 0) & (length > 0)
    # Where no other term holds a row's unknowns, any spring will do.
    bare = (float(np.abs(x).max()) or 1.0) ** 2 / (energy or 1.0)
    own = 1 / np.where(compliance > 0, compliance, np.where(is_used, length * bare, np.inf))
    lever = np.abs(entries * x[operator.dofs]).sum(axis=0)
    most = SPRINGS.most_stiffness * (energy or np.inf) / (lever**2 + TINY)
    return is_used * np.clip(most, SPRINGS.least_ratio * own, ratio * own)[None]
