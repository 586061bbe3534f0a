"""What a load step at large deformation leaves for the next, and for its report."""

import math
from dataclasses import dataclass, field

from fevar.arrays import Array


@dataclass(frozen=True)
class Trail:
    """At rest, it is empty.

    Attributes
    ----------
    load
        On the unknowns, with the pressures on the deformed surface.
    prestress, prestress_rate
        The stresses that make the geometric stiffness, and their change with t.
    site_forces
        Of each contact, by its key.
    peak_energy
        The most that the body has stored.
    events
        The snaps and buckles so far, in words.
    longest_step
        The load step that has led here stands only if it was no longer.
    is_smooth
        Whether that step had no event, so that it may predict the next.
    """

    load: Array | float = 0.0
    prestress: Array | float = 0.0
    prestress_rate: Array | float = 0.0
    site_forces: dict[str, Array] = field(default_factory=dict)
    peak_energy: float = 0.0
    events: tuple[str, ...] = ()
    longest_step: float = math.inf
    is_smooth: bool = True
