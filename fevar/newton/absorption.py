"""Dual values that balance with no further solve, where a term shares its sample with a sum of squares.

In Bingham flow, the viscous stress can take over what a plastic stress has beyond the yield limit. The forces
stay as they were, and the gap grows only by the square of that excess.
"""

from dataclasses import replace

from fevar.arrays import Array
from fevar.energy.duality import Duals
from fevar.energy.energy import Energy
from fevar.energy.forms import Squares


def absorbed(energy: Energy, duals: Duals, room: float) -> Duals | None:
    """With each such term's dual values projected, and the rest handed over.

    None if there is nothing to hand over, or if the gap would grow by more than `room`.
    """
    squares = energy.squares_by_operator
    rows = list(duals.rows)
    stresses: dict[Squares, Array] = {}
    for k, (integral, z) in enumerate(zip(energy.integrals, duals.rows)):
        if (form := squares.get(integral.sample.operator)) is not None:
            rows[k] = integral.integrand.project(z)
            if (excess := (z - rows[k]) * integral.weights).any():
                stresses[form] = stresses.get(form, 0.0) + excess
    cost = sum(form.added_gap(stress, duals.move) for form, stress in stresses.items())
    return replace(duals, rows=rows, stresses=stresses) if stresses and cost <= room else None
