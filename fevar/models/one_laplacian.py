"""The first eigenvalue of the 1-Laplacian: min (∫|∇u| + ∫_∂Ω |u|) / ∫|u|, the Cheeger constant."""

import math
import time
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.bounds.bracket import cheap_bracket, sharp_bracket
from fevar.bounds.digits import outward
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.energy.energy import Energy
from fevar.energy.terms import absolute, linear
from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.models.levels import MultilevelModel
from fevar.models.parameters import MEMORY, SCALAR
from fevar.models.schema import key
from fevar.models.settings import CommonSettings
from fevar.models.solver import Solver
from fevar.models.step import FieldPicture, Initial, Step
from fevar.newton.interface import Problem


@dataclass(frozen=True)
class Settings(CommonSettings):
    bracket: float | None = key(
        None,
        "refine until the bounds on the Cheeger constant are this close, relatively",
        (lambda width: 1e-8 <= width < 1, "must be at least 1e-8, and less than 1"),
    )

    def __post_init__(self) -> None:
        if self.bracket and self.adapt:
            raise InputError(
                "Give `bracket`, to refine until the bounds are close, or `adapt`, but not both."
            )


@dataclass(frozen=True)
class Eigenfunction:
    """What is kept of the solve, so that its factorisation makes room for the bounds'."""

    u: Array
    dual: Array
    status: Status
    certificate: Certificate


class OneLaplacian(MultilevelModel[Eigenfunction]):
    settings_class = Settings
    settings: Settings

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        self._variation = absolute(self.space.gradient)
        self._perimeter = self._variation + absolute(self.space.trace(mesh.boundary)[1])

    def energy(self) -> Energy:
        return self._perimeter / absolute(self.space.value)

    def convex_problem(self, posed: Energy, initial: Initial | None) -> tuple[Problem, Array]:
        free = np.ones(self.space.size, dtype=bool)
        sizes = np.abs(initial.values) if initial else 1.0 * free
        start = sizes / sizes.max() + SCALAR.least_start if initial else sizes
        return self.problem(self._perimeter / linear(self.space.value), free), start

    def minimise(self, posed: Energy, initial: Initial | None) -> Eigenfunction:
        """First with ∫u for ∫|u|. That problem is convex, and its minimum is at most that over all u ≥ 0.

        On a mesh with obtuse angles u may dip below 0, and then a descent on the true quotient gains a little.
        """
        warm = initial if initial and initial.values.any() else None
        self.solver.avoid_large_factor(self.space)
        found = self.solve_on_levels(posed, warm)
        gain = 1 - posed(found.x) / found.energy
        if found.status is Status.CONVERGED and gain > SCALAR.sign_gain * self.solver.tol:
            problem = self.problem(posed, np.ones(self.space.size, dtype=bool))
            signed = self.solver.minimise(problem, found.as_start(gain), self.space)
            found = signed if signed.status is not Status.STALLED else found
        u, dual = found.x / found.x[np.abs(found.x).argmax()], found.multipliers.of(self._variation)
        return Eigenfunction(u, dual, found.status, found.certificate)

    def report(self, posed: Energy, found: Eigenfunction) -> Step:
        u, eigenvalue, started = found.u, posed(found.u), time.perf_counter()
        guess = -found.dual if found.certificate.gap < SCALAR.trusted_dual else np.zeros_like(found.dual)
        bracket = cheap_bracket(self.space, u, guess, eigenvalue)
        goal = self.settings.bracket or (SCALAR.adapt_width if self.settings.adapt else math.inf)
        is_small = self.mesh.dimension == 2 and len(self.mesh.cells) <= SCALAR.sharp_cells
        width = SCALAR.default_width if goal == math.inf and is_small else goal
        if found.status is Status.CONVERGED and bracket.width > width:
            bracket = sharp_bracket(self.space, bracket, width, self.solver.clock_limits())
        results = {"eigenvalue": eigenvalue, "lower_bound": bracket.lower, "upper_bound": bracket.upper}
        point_data = {"u": u, "level_set": bracket.phi, "cheeger_set": bracket.phi > 0}
        step = Step(
            self.mesh,
            found.status,
            found.certificate,
            eigenvalue,
            u,
            results,
            point_data,
            {"dual": found.dual.T},
        )
        step.indicator = bracket.gap_by_cell() if bracket.width > goal else None
        step.proofs = {"cheeger_boundary": bracket.boundary_mesh(), "lower_bound_field": bracket.field_mesh()}
        self.solver.bound_seconds += time.perf_counter() - started
        return step

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        return (MEMORY.sharp_bracket if settings.bracket or settings.adapt else MEMORY.cheeger)[
            mesh.dimension - 2
        ]

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        lower, upper = outward(step.results["lower_bound"], step.results["upper_bound"])
        title = rf"1-Laplacian:  $\lambda$ = {step.energy:.7g},   {lower} $\leq h \leq$ {upper}"
        return FieldPicture(title, step.point_data["level_set"], "Cheeger set")
