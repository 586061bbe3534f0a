"""The load steps of a contact problem, and what is reported of each."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.errors import InputError
from fevar.fem.elasticity import von_mises
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.models.contact import obstacles
from fevar.models.contact.body import Body
from fevar.models.contact.equilibrium import Assembly, Equilibrium, NoEquilibriumError
from fevar.models.contact.settings import Settings
from fevar.models.contact.surface import Surface
from fevar.models.solver import LOCAL, Initial, Solver, Step

LARGE_STRAIN = 0.3
# The relative error in the energy that a load step is taken to start with. Where the energy is not convex,
# a small one keeps the step near the last equilibrium.
NEXT_STEP, NEXT_STEP_NONCONVEX = 1e-1, 1e-3


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    body = Body(settings, Space(mesh), solver)
    surfaces = [Surface(entry, body, f"contact.{n}") for n, entry in enumerate(settings.contact, 1)]
    assembly = Assembly(body, surfaces, solver)
    convex = all(surface.is_convex for surface in surfaces)
    if not convex:
        solver.warn(LOCAL)
    count = settings.steps or 1
    before, drive, step = np.zeros(len(body.free)), _Drive(body, surfaces, count), None
    for number in range(1, count + 1):
        t = number / count
        guess, initial_gap = before, NEXT_STEP if convex else NEXT_STEP_NONCONVEX
        if initial and count == 1:
            guess, initial_gap = initial.values.ravel(), initial.gap
        try:
            body.set_material(t)
            load, prescribed = body.load(t), body.prescribed(t)
            for surface in surfaces:
                surface.begin_step(before, (number - 1) / count, t, prescribed)
            start = np.where(body.free, guess, prescribed)
            found = assembly.equilibrium(load, start, initial_gap if guess.any() else None)
        except InputError as error:
            if step is None:
                raise
            status = Status.UNBOUNDED if isinstance(error, NoEquilibriumError) else Status.STALLED
            yield step.as_last(status, f"Load step {number} of {count} failed. {error}")
            return
        yield (step := _report(settings, body, surfaces, found, load, t, drive))
        if step.status is not Status.CONVERGED:
            return
        if body.elasticity.mean_strain(step.unknown) > LARGE_STRAIN:
            solver.warn(
                f"Strains or rotations exceed {LARGE_STRAIN:.0%} on average, and the model holds for small ones only. "
                "Check the units, and where the obstacles lie."
            )
        before = found.minimum.x
        for surface in surfaces:
            surface.end_step(before)


class _Drive:
    """The force and displacement of whatever moves the body: loads, else supports, else an obstacle.

    They are measured along the pattern by which the drive changes first, so that their product is work.
    """

    def __init__(self, body: Body, surfaces: list[Surface], count: int) -> None:
        self._surfaces = surfaces
        t = 1 / count
        self._loads = self._pattern(
            body, body.load(2 * t if count > 1 else t) - (body.load(t) if count > 1 else 0), np.sum
        )
        self._moves = self._pattern(body, body.prescribed(t), np.max)

    @staticmethod
    def _pattern(body: Body, change: Array, size: Any) -> Array | None:
        return change / size(np.linalg.norm(change.reshape(body.shape), axis=1)) if change.any() else None

    def __call__(
        self, found: Equilibrium, load: Array, contact_force: float, t: float
    ) -> tuple[float, float]:
        x = found.minimum.x
        if (pattern := self._loads) is not None:
            return float(load @ pattern / (pattern @ pattern)), float(pattern @ x)
        if (pattern := self._moves) is not None:
            return float(found.minimum.multipliers.reaction @ pattern), float(
                pattern @ x / (pattern @ pattern)
            )
        travels = [
            np.linalg.norm(
                np.subtract(*(obstacles.position(s.settings.obstacle, s.mesh, at, s.key) for at in (t, 0)))
            )
            for s in self._surfaces
        ]
        return contact_force, float(max(travels, default=0) or np.abs(x).max())


def _report(
    settings: Settings,
    body: Body,
    surfaces: list[Surface],
    found: Equilibrium,
    load: Array,
    t: float,
    drive: _Drive,
) -> Step:
    minimum, space = found.minimum, body.space
    displacement = minimum.x.reshape(body.shape)
    pressure, pull, gap = np.zeros(space.size), np.zeros(space.size), np.full(space.size, np.inf)
    friction, state = np.zeros(body.shape), np.zeros(space.size, dtype=int)
    normal_force, resultant = 0.0, np.zeros(body.shape[1])
    for surface, tractions in zip(surfaces, found.tractions):
        nodes = surface.nodes
        pressure[nodes] += tractions.pressure
        pull[nodes] += tractions.pull
        friction[nodes] += tractions.friction
        gap[nodes], state[nodes] = (
            np.minimum(gap[nodes], tractions.gap),
            np.maximum(state[nodes], tractions.state),
        )
        normal_force += float(surface.weights @ tractions.pressure)
        resultant += surface.weights @ (
            (tractions.pressure - tractions.pull)[:, None] * surface.normals + tractions.friction
        )
    stress = body.elasticity.stress(displacement)
    cell_data = {"stress": stress, "von_mises": von_mises(stress)}
    force, travel = drive(found, load, normal_force, t)
    results = {
        "contact_force": normal_force,
        "max_pressure": float(pressure.max()),
        "max_penetration": float(max(-gap.min(), 0.0)) + 0.0,
        "max_displacement": float(np.linalg.norm(displacement, axis=1).max()),
        "max_von_mises": float(cell_data["von_mises"].max()),
        "applied_force": load.reshape(body.shape).sum(axis=0).tolist(),
        "obstacle_force": resultant.tolist(),
        "reactions": body.reactions(minimum.multipliers.reaction),
        "force": force,
        "displacement": travel,
    }
    point_data = {
        "displacement": displacement,
        "contact_pressure": pressure,
        "friction_traction": friction,
        "gap": np.where(np.isfinite(gap), gap, 0),
        "state": state,
        "contact_surface": np.isfinite(gap),
    } | ({"adhesive_traction": pull} if any(surface.adhesive for surface in surfaces) else {})
    indicator = (
        space.roughness(stress.reshape(-1, 9).T / np.sqrt(body.elasticity.shear)) if settings.adapt else None
    )
    return Step(
        space.mesh,
        minimum.status,
        minimum.energy,
        displacement,
        results,
        point_data,
        cell_data,
        t,
        found.reason,
        indicator,
    )
