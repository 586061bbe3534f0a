"""What is reported of a load step's contact surfaces."""

from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.contact.terms import OPEN, STICK
from fevar.models.solid.equilibrium import Equilibrium
from fevar.models.solid.parameters import VALIDITY
from fevar.models.step import ObstacleView


def contact_fields(found: Equilibrium, shape: tuple[int, ...]) -> dict[str, Array]:
    """At the nodes, of all surfaces together. `shape` is the displacement's."""
    pressure, pull, gap = np.zeros(shape[0]), np.zeros(shape[0]), np.full(shape[0], np.inf)
    friction, state = np.zeros(shape), np.zeros(shape[0], dtype=int)
    for contact, tractions in zip(found.contacts, found.tractions):
        nodes = contact.surface.nodes
        pressure[nodes] += tractions.pressure
        pull[nodes] += tractions.pull
        friction[nodes] += tractions.friction
        gap[nodes] = np.minimum(gap[nodes], tractions.gap)
        state[nodes] = np.maximum(state[nodes], tractions.state)
    fields = {
        "contact_pressure": pressure,
        "friction_traction": friction,
        "gap": np.where(np.isfinite(gap), gap, 0),
        "state": state,
        "contact_surface": np.isfinite(gap),
    }
    if any(contact.surface.adhesive for contact in found.contacts):
        fields["adhesive_traction"] = pull
    return fields


def contact_results(found: Equilibrium, fields: dict[str, Array]) -> dict[str, Any]:
    pairs = [
        (contact.frame.weights, tractions) for contact, tractions in zip(found.contacts, found.tractions)
    ]
    return {
        "contact_force": float(sum(weights @ tractions.pressure for weights, tractions in pairs)),
        "max_pressure": float(fields["contact_pressure"].max()),
        "max_penetration": float(max(-fields["gap"].min(), 0.0)) + 0.0,
        "contact_area": float(sum(weights @ (tractions.state != OPEN) for weights, tractions in pairs)),
        "stick_area": float(sum(weights @ (tractions.state == STICK) for weights, tractions in pairs)),
    }


def obstacle_results(found: Equilibrium, dimension: int) -> dict[str, list[float]]:
    still = np.zeros(dimension)
    moving = (c.obstacle_displacement(found.x) for c in found.contacts if c.surface.moves)
    return {
        "obstacle_force": sum((tractions.resultant for tractions in found.tractions), still).tolist(),
        "obstacle_displacement": (next(moving, still) + 0.0).tolist(),
    }


def obstacle_views(found: Equilibrium) -> list[ObstacleView]:
    return [
        ObstacleView(contact.surface.nodes, contact.frame.normals, tractions.gap)
        for contact, tractions in zip(found.contacts, found.tractions)
        if contact.surface.settings.obstacle
    ]


def needs_true_scale(found: Equilibrium) -> bool:
    """Whether a surface slides far, or closes on another part from a gap or an interference."""
    small = VALIDITY.same_gap * np.abs(found.x).max()
    pairs = [(c, t) for c, t in zip(found.contacts, found.tractions) if not c.surface.settings.obstacle]
    closes = any(
        (np.abs(contact.gap.offset[0, tractions.state != OPEN]) > small).any() for contact, tractions in pairs
    )
    return closes or any(contact.surface.slides_far for contact in found.contacts)
