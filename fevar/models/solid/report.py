"""What is reported of a load step."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.loads import Loads
from fevar.models.solid.supports import Supports


class Drive:
    """The force and displacement of whatever moves the body: loads, else supports, else an obstacle.

    They are measured along the pattern by which the drive changes first, so that their product is work.
    """

    def __init__(self, loads: Loads, supports: Supports, count: int, dimension: int) -> None:
        t, self._dimension = 1 / count, dimension
        self._loads = self._pattern(loads.at(2 * t) - loads.at(t) if count > 1 else loads.at(t), np.sum)
        self._moves = self._pattern(supports.prescribed(t), np.max)

    def __call__(self, step: LoadStep, found: Equilibrium, contact_force: float) -> dict[str, float]:
        x = found.minimiser.x
        if (pattern := self._loads) is not None:
            force, travel = step.load @ pattern / (pattern @ pattern), pattern @ x
        elif (pattern := self._moves) is not None:
            force, travel = found.minimiser.multipliers.reaction @ pattern, pattern @ x / (pattern @ pattern)
        else:
            moves = [c.surface.position(step.t) - c.surface.position(0) for c in step.contacts]
            farthest = max((float(np.linalg.norm(move)) for move in moves), default=0.0)
            return {"force": contact_force, "displacement": farthest or float(np.abs(x).max())}
        return {"force": float(force), "displacement": float(travel)}

    def _pattern(self, change: Array, size: Callable[[Array], Any]) -> Array | None:
        lengths = np.linalg.norm(change.reshape(-1, self._dimension), axis=1)
        return change / size(lengths) if change.any() else None


def contact_results(found: Equilibrium, shape: tuple[int, ...]) -> tuple[dict[str, Array], dict[str, Any]]:
    """The nodal fields and the results of all contact surfaces together. `shape` is the displacement's."""
    pressure, pull, gap = np.zeros(shape[0]), np.zeros(shape[0]), np.full(shape[0], np.inf)
    friction, state = np.zeros(shape), np.zeros(shape[0], dtype=int)
    normal_force, resultant = 0.0, np.zeros(shape[1])
    for contact, tractions in zip(found.contacts, found.tractions):
        nodes, weights = contact.surface.nodes, contact.surface.weights
        pressure[nodes] += tractions.pressure
        pull[nodes] += tractions.pull
        friction[nodes] += tractions.friction
        gap[nodes] = np.minimum(gap[nodes], tractions.gap)
        state[nodes] = np.maximum(state[nodes], tractions.state)
        normal_force += float(weights @ tractions.pressure)
        normal_traction = (tractions.pressure - tractions.pull)[:, None] * contact.frame.normals
        resultant += weights @ (normal_traction + tractions.friction)
    fields = {
        "contact_pressure": pressure,
        "friction_traction": friction,
        "gap": np.where(np.isfinite(gap), gap, 0),
        "state": state,
        "contact_surface": np.isfinite(gap),
    }
    if any(contact.surface.adhesive for contact in found.contacts):
        fields["adhesive_traction"] = pull
    return fields, {
        "contact_force": normal_force,
        "max_pressure": float(pressure.max()),
        "max_penetration": float(max(-gap.min(), 0.0)) + 0.0,
        "obstacle_force": resultant.tolist(),
    }
