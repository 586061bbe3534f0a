"""The judge takes the displacements of each step, and finds the forces that the body needs to stay so.

Those must vanish inside it and wherever it touches nothing. Elsewhere they must press, lie in Coulomb's cone, and be on
its rim and against the slip where the body slips. They are summed under linear functions, so that it does not matter
how a contact is discretised. The last state must be stable, and have the forces that are reported.
"""

import numpy as np

import fevar
from harness import COARSE
from rubber_problems.body import Body, holds
from rubber_problems.drawing import drawn
from rubber_problems.skin import Skin

RIGHT, UNFINISHED, WRONG = "right", "unfinished", "wrong"
EXACT = 1e-4  # of the greatest nodal force
DEPTH = {"plane": 0.1, "sphere": 0.1, "pair": 0.15}  # of a cell: how far a point may sink in
TOUCH = {
    "plane": 0.03,
    "sphere": 0.06,
    "pair": 0.5,
}  # and how near one of its facets' points must be, if a corner is pressed
ANGLE = {
    "plane": 1e-3,
    "sphere": 0.01,
    "pair": 0.1,
}  # in radians, beyond the spread of the normals on those facets
NOTICEABLE = {
    "plane": 0.01,
    "sphere": 0.01,
    "pair": 0.2,
}  # of the greatest force: the directions of less are not judged
SLIP = 2e-3  # of a cell, in one load step
STABLE = 1e-4


def judged(seed, rung=COARSE, **settings):
    """The verdict, its reason, and the solution."""
    job = drawn(seed)
    solution = fevar.run(job.table, job.mesh(rung), **settings)
    if fault := next(faults(job.table, solution), None):
        return WRONG, fault, solution
    return (
        (RIGHT, "", solution) if solution.status == "converged" else (UNFINISHED, solution.reason, solution)
    )


def faults(table, solution):
    dimension = 2 if "plane" in table else 3
    body = Body(table, solution.points[:, :dimension], solution.cells)
    skin, before, t_before = Skin(body), np.zeros_like(body.points), 0.0
    for number, step in enumerate(solution.steps):
        if step["t"] > 0 and np.isfinite(step["energy"]):
            displacement = solution.fields_at(number)["displacement"][:, :dimension]
            state = _State(table, body, skin, displacement, before, t_before, step["t"])
            is_last = number == len(solution.steps) - 1
            yield from (f"t = {step['t']:.4g}: {fault}" for fault in state.faults(step, is_last))
            before, t_before = displacement, step["t"]


class _State:
    def __init__(self, table, body, skin, displacement, before, t_before, t):
        self._table, self._body, self._skin, self._displacement, self._t = table, body, skin, displacement, t
        self._points, self._move = body.points + displacement, displacement - before
        self._counterparts = [
            (
                contact["obstacle"]["shape"],
                skin.facing_obstacle(contact["obstacle"], self._points, t_before, t),
            )
            if "obstacle" in contact
            else ("pair", skin.facing_itself(self._points, self._move))
            for contact in table["contact"]
        ]
        self._friction = table["contact"][0].get("friction", {"coefficient": 0})["coefficient"]

    def faults(self, step, is_last):
        body, skin = self._body, self._skin
        if body.least_volume(self._displacement) <= 0:
            yield "a cell is inverted"
            return
        is_fixed, prescribed = self._supports()
        if np.abs(is_fixed * (self._displacement - prescribed)).max() > 1e-9:
            yield "a support has moved"
        for kind, facing in self._counterparts:
            if (depth := -facing.gaps.min() / skin.size) > DEPTH[kind]:
                yield f"a point lies {depth:.2g} cells deep in a {kind}"
            if kind == "plane" and facing.gaps[:, 0].min() < -EXACT * skin.size:
                yield "a corner lies in a plane"
        internal = body.forces(self._displacement)
        forces = np.where(is_fixed, 0, internal - self._loads())
        size = np.abs(internal).max() + 1e-2 * body.least_shear * skin.size ** (body.dimension - 1)
        is_near = np.zeros(len(forces), dtype=bool)
        for kind, facing in self._counterparts:
            is_near[skin.facets[facing.gaps.min(axis=1) < TOUCH[kind] * skin.size]] = True
        is_near[skin.facets[is_near[skin.facets].any(axis=1)]] = True
        if (stray := np.abs(forces[~is_near]).max() / size) > EXACT:
            yield f"a node that touches nothing is out of balance by {stray:.2g}"
        yield from self._laws(forces, is_fixed, size)
        is_free = ~is_fixed[is_near].any(axis=0)
        apart = (forces.sum(axis=0) - step["obstacle_force"])[is_free]
        if np.abs(apart).max(initial=0) > 10 * EXACT * np.abs(forces).sum() + EXACT * size:
            yield f"the obstacles' force is off by {apart}"
        is_pressed = np.linalg.norm(forces, axis=1, keepdims=True) > EXACT * size
        if (
            is_last
            and "pressure" not in self._table
            and not body.is_stable(self._displacement, is_fixed | is_pressed, STABLE)
        ):
            yield "it is not stable"

    def _supports(self):
        is_fixed, values = np.zeros(self._points.shape, dtype=bool), np.zeros_like(self._points)
        for entry in self._table["fixed"]:
            nodes = holds(entry["on"], self._body.points)
            given = (
                dict(enumerate(entry["value"]))
                if "value" in entry
                else {k: entry[a] for k, a in enumerate("xyz") if a in entry}
            )
            for axis, value in given.items():
                is_fixed[nodes, axis], values[nodes, axis] = True, eval(str(value), {"t": self._t})
        is_fixed[:, 0] |= self._body.is_round & (self._body.points[:, 0] == 0)
        return is_fixed, values

    def _loads(self):
        skin, pressures = self._skin, np.zeros(len(self._skin.facets))
        for entry in self._table.get("pressure", []):
            pressures += (
                self._t * entry["value"] * holds(entry["on"], self._body.points)[skin.facets].all(axis=1)
            )
        return skin.pressure_forces(self._points, pressures)

    def _laws(self, forces, is_fixed, size):
        """At each corner that has no support near it, and that touches one thing."""
        skin, moves = self._skin, self._skin.at_points(self._move)
        summed = skin.hats @ forces
        greatest = np.linalg.norm(summed, axis=1).max()
        for corner, force in zip(skin.corners, summed):
            if (modulus := np.linalg.norm(force)) < 100 * EXACT * size:
                continue
            around = (skin.facets == corner).any(axis=1)
            touched = [
                (kind, facing)
                for kind, facing in self._counterparts
                if facing.gaps[around].min() < TOUCH[kind] * skin.size
            ]
            if len(touched) != 1 or is_fixed[skin.facets[around]].any():
                continue
            kind, facing = touched[0]
            if modulus < NOTICEABLE[kind] * greatest:
                continue
            is_near = facing.gaps[around] < TOUCH[kind] * skin.size
            slips = (moves - facing.moves)[around][is_near]
            if fault := self._coulomb(force / modulus, facing.normals[around][is_near], slips, kind):
                yield f"at {self._body.points[corner].round(3)}, {fault}"

    def _coulomb(self, way, normals, slips, kind):
        normal = normals.mean(axis=0) / np.linalg.norm(normals.mean(axis=0))
        slack = ANGLE[kind] + np.arccos(np.minimum(normals @ normal, 1)).max()
        angle, cone = np.arccos(min(way @ normal, 1)), np.arctan(self._friction)
        if angle > cone + slack:
            return f"the force leans by {angle:.3g}, in a cone of {cone:.3g}"
        slips = slips - np.einsum("pd,pd->p", slips, normals)[:, None] * normals
        mean = slips.mean(axis=0)
        length = np.linalg.norm(mean)
        least = SLIP * self._skin.size + (kind == "pair") * np.abs(self._move).max() / 10
        if length < least or (spread := np.linalg.norm(slips - mean, axis=1).max() / length) > 0.5:
            return None
        against = np.arcsin(-way @ mean / length)
        if against < cone * (1 - spread * (len(way) == 3)) - slack:
            return f"the force leans against the slip by {against:.3g}, in a cone of {cone:.3g}"
        return None
