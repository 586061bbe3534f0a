"""A sum of squares takes over the excess of the dual values of a term on the same rows.

In Bingham flow, the viscous stress can take over what a plastic stress has beyond the yield limit. The forces stay as
they were, and the gap grows only by the square of that excess. On a fine mesh, this saves most rounds of the recovery.
"""

from dataclasses import replace

from fevar.arrays import Array
from fevar.energy.duality import Duals
from fevar.energy.energy import Energy
from fevar.energy.forms import Squares


def absorbed(energy: Energy, duals: Duals, admissible: list[Array], room: float) -> Duals | None:
    """With each such term's `admissible` dual values, and the rest handed over.

    None if there is nothing to hand over, or if the gap would grow by more than `room`.
    """
    if not energy.is_convex:
        return None
    rows = list(duals.rows)
    stresses: dict[Squares, Array] = {}
    for k, integral in enumerate(energy.integrals):
        form = energy.squares_by_operator.get(integral.sample.operator)
        if form is not None and (excess := (rows[k] - admissible[k]) * integral.weights).any():
            rows[k], stresses[form] = admissible[k], stresses.get(form, 0.0) + excess
    cost = sum(form.added_gap(stress, duals.move) for form, stress in stresses.items())
    return replace(duals, rows=rows, stresses=stresses) if stresses and cost <= room else None
