"""The obstacle problem: min ∫ ½|∇u|² − load·u subject to lower ≤ u ≤ upper at the nodes."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.forms import Assembled
from fevar.errors import InputError
from fevar.fem.formula import Formula, describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.recovery import roughness
from fevar.fem.selection import Selection
from fevar.fem.space import Space
from fevar.models import free_motions
from fevar.models.levels import MultilevelModel
from fevar.models.parameters import SCALAR
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Solver
from fevar.models.step import FieldPicture, Initial, Step
from fevar.newton.interface import Problem
from fevar.solvers.result import Minimiser


@dataclass(frozen=True)
class Fixed:
    on: Selection = key(None, "where u is prescribed; left out, on the whole boundary")
    value: Formula = key(0, "the value of u there")


@dataclass(frozen=True)
class Settings(CommonSettings):
    load: Formula = key(0, "the force per unit measure")
    lower: Formula = key("-inf", "the lower obstacle")
    upper: Formula = key("inf", "the upper obstacle")
    fixed: tuple[Fixed, ...] = key([{}], "boundary values; without any, u = 0 on the whole boundary")
    exact: Formula | None = key(None, "the exact solution, to report the errors against")


class Obstacle(MultilevelModel[Energy, Minimiser]):
    settings_class = Settings
    settings: Settings

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        space = self.space
        lower, upper = (side(space.places, infinite=True) for side in (settings.lower, settings.upper))
        self._lower, self._upper = lower, upper
        self._prescribed, self._free = _boundary_values(settings, space, lower, upper)
        below, above = self._free & np.isfinite(lower), self._free & np.isfinite(upper)
        self._sides = [
            (below, bound(space.value.restricted(below), lower=lower[below])),
            (above, bound(space.value.restricted(above), upper=upper[above])),
        ]

    def energy(self) -> Energy:
        membrane = Energy(
            self.space.size,
            (Assembled(self.space.stiffness, is_semidefinite=True),),
            self.space.cells().load(self.settings.load),
        )
        return membrane + sum(term for _, term in self._sides)

    def convex_problem(self, posed: Energy, initial: Initial | None) -> tuple[Problem, Array]:
        guess = np.clip(initial.values if initial else 0, self._lower, self._upper)
        return self.problem(posed, self._pinned(posed)), np.where(self._free, guess, self._prescribed)

    def minimise(self, posed: Energy, initial: Initial | None) -> Minimiser:
        return self.solve_on_levels(posed, initial)

    def report(self, posed: Energy, found: Minimiser) -> Step:
        space, u = self.space, found.x
        gap, multiplier = np.minimum(u - self._lower, self._upper - u), np.zeros(space.size)
        contact = gap <= SCALAR.touching * np.ptp(u) + SCALAR.rounding * np.abs(u).max()
        for nodes, term in self._sides:
            if nodes.any():
                multiplier[nodes] -= found.multipliers.of(term)[0]
                contact[nodes] |= found.multipliers.at_kink(term)
        results = {
            "max_violation": float(max(-gap.min(), 0.0)) + 0.0,
            "contact_measure": float(space.value.weights @ contact),
        } | (space.errors(u, self.settings.exact) if self.settings.exact else {})
        gap = np.where(np.isfinite(gap), gap, gap.max(where=np.isfinite(gap), initial=0))
        fields = {"u": u, "gap": gap, "multiplier": multiplier, "contact_set": contact}
        indicator = roughness(self.mesh, space.gradient(u)) if self.settings.adapt else None
        return Step(
            self.mesh, found.status, found.certificate, found.energy, u, results, fields, indicator=indicator
        )

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        title = f"Obstacle problem:  energy {step.energy:.7g}"
        return FieldPicture(title, step.point_data["contact_set"] - 0.5, "contact set")

    def _pinned(self, energy: Energy) -> Array:
        """The free nodes, less one on each piece of the mesh on which nothing determines the constant."""
        assert energy.load is not None
        free = self._free.copy()
        if not free[self.mesh.boundary].any():  # every piece has a boundary
            return free
        support = free_motions.Support([integral.sample for integral in energy.integrals])
        constants = free_motions.unfixed_motions(self.mesh, lambda points: np.ones((1, len(points), 1)), free)
        if free_motions.driven(constants, energy.load, support) is not None:
            raise InputError(
                "The load drives a free motion: on a piece of the mesh u is fixed nowhere, and no obstacle "
                "stands against the load. Add a [[fixed]] entry there."
            )
        if len(undetermined := free_motions.unresisted(constants, support)):
            free[free_motions.pins(undetermined)] = False
            self.solver.warn(
                "On a piece of the mesh, u is determined only up to a constant. It was pinned at one node."
            )
        return free


def _boundary_values(settings: Settings, space: Space, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The prescribed values, and which nodes are free. Where the obstacles meet, they prescribe u."""
    values, free = np.zeros(space.size), np.ones(space.size, dtype=bool)
    for entry in settings.fixed:
        nodes = entry.on.nodes(space.mesh)
        values[nodes], free[nodes] = entry.value(space.places[nodes]), False
    data = np.abs(np.concatenate([values, np.maximum(lower, 0), np.minimum(upper, 0)]))
    finite = [np.abs(side[np.isfinite(side)]) for side in (lower, upper)]
    tolerance = SCALAR.touching * max(
        data[np.isfinite(data)].max(), *(np.median(side) for side in finite if len(side)), 0
    )
    if (wrong := (lower > upper + tolerance) | (lower == np.inf) | (upper == -np.inf)).any():
        node = wrong.argmax()
        raise InputError(
            f"lower is above upper at {describe_point(space.places[node])}: {lower[node]:g} and {upper[node]:g}. "
            "No function fits between the obstacles."
        )
    for name, side, sign in (("lower", lower, 1), ("upper", upper, -1)):
        excess = np.where(free, 0, sign * (side - values))
        if excess[node := excess.argmax()] > tolerance:
            raise InputError(
                f"The boundary value {values[node]:g} at {describe_point(space.places[node])} violates the obstacle "
                f"{name} = {side[node]:g}. Change the obstacle, or the value in a [[fixed]] entry."
            )
    squeezed = free & (upper - lower <= tolerance)
    return np.where(squeezed, lower, values), free & ~squeezed
