"""Snaps and buckles, and the steps that are too long to tell.

On a path of equilibria, the stored energy changes by the work of the forces on the body. Over a short step, that lies
between the works of the forces at its two ends. A body that snaps stores less than either: the rest is released.
"""

import math
from typing import NamedTuple

import numpy as np

from fevar.models.solid.large.configuration import Configuration
from fevar.models.solid.large.parameters import EVENTS, REPLACING
from fevar.models.stages import Stage


class Review(NamedTuple):
    """Of a load step, as `Trail` has it. `events` are the step's own."""

    peak_energy: float
    events: tuple[str, ...]
    longest_step: float


def reviewed(end: Configuration, from_saddle: float, stage: Stage) -> Review:
    """The energy has fallen by `from_saddle` since the step met an equilibrium that was not stable."""
    step, history = end.loading.step, end.loading.step.history
    start, move = end.loading.start, end.x - history.displacement
    peak = max(history.trail.peak_energy, start.energy, end.strained.energy)
    noise = end.scales.rounding * float(np.abs(move).max())
    stored, works = (
        end.strained.energy - start.energy,
        [float(s.forces @ move) for s in (start, end.strained)],
    )
    where, events, longest = f"between t = {history.t:.4g} and {stage.place(step.t)}", [], math.inf
    if from_saddle > EVENTS.buckle * peak:
        events.append(
            f"The body buckles {where}: its shape has ceased to be stable, and the run follows a stable one. A real "
            "part may buckle the other way, and sooner if it is imperfect."
        )
    if abs(np.mean(works) - stored) > EVENTS.coarse * peak + noise:
        longest = EVENTS.coarse_length
    if any(placed.drift(end.x) > REPLACING.stale for placed in end.contacts.placed):
        longest = EVENTS.descent_length
    if (released := min(works) - stored) > EVENTS.snap * peak + noise:
        longest = EVENTS.snap_length
        events.append(
            f"The body snaps {where}: it jumps by up to {np.abs(step.unknowns.of_body(move)).max():.3g}, and "
            f"releases an energy of {released:.3g}. The run goes on from where it comes to rest, without the inertia "
            "of the jump."
        )
    return Review(peak, tuple(events), longest)
