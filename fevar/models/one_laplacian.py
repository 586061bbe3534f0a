"""The 1-Laplacian's eigenvalues: the Cheeger constant min (∫|∇u| + ∫_∂Ω |u|) / ∫|u|, with weights, and the second."""

import time
from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.bounds.bracket import Bracket
from fevar.bounds.digits import outward, rounded_up
from fevar.bounds.domain import Domain
from fevar.bounds.proofs import boundary_proof, field_proof, guarantee
from fevar.bounds.reshaping import greater_ratio
from fevar.bounds.subsets import Subset
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.models.eigen.bounding import Bounding, may_refine_users_mesh
from fevar.models.eigen.quotient import Quotient, quotient_on
from fevar.models.eigen.second_cheeger import Pair, second_cheeger_sets, sides_of
from fevar.models.eigen.settings import Settings
from fevar.models.levels import MultilevelModel
from fevar.models.parameters import EIGEN, MEMORY
from fevar.models.solver import Solver
from fevar.models.step import FieldPicture, Initial, Step
from fevar.newton.interface import Problem, Start
from fevar.solvers.result import Minimiser

SEVERAL_STARTS = "The second constant is not convex: its upper bound is from the best of several starts."


@dataclass(frozen=True)
class Eigenfunction:
    """What is kept of the solve, so that its factorisation makes room for the bounds'.

    `earlier` is the bracket on the mesh before this one.
    """

    u: Array
    dual: Array
    status: Status
    certificate: Certificate
    earlier: Bracket | None = None


class OneLaplacian(MultilevelModel[Quotient, Eigenfunction]):
    settings_class = Settings
    settings: Settings

    def __init__(self, settings: Settings, mesh: Mesh, solver: Solver) -> None:
        super().__init__(settings, mesh, solver)
        self.space = Space(settings.with_walls(mesh))
        self._domain = Domain(self.space, settings.weights(mesh))
        self._everywhere = np.ones(self.space.size, dtype=bool)

    def energy(self) -> Quotient:
        return quotient_on(self.space, self._domain)

    def convex_problem(self, posed: Quotient, initial: Initial | None) -> tuple[Problem, Array]:
        sizes = np.abs(initial.values) if initial else np.ones(self.space.size)
        start = sizes / sizes.max() + EIGEN.least_start if initial else sizes
        return posed.problem(start, self._everywhere)

    def minimise(self, posed: Quotient, initial: Initial | None) -> Eigenfunction:
        """First with ∫u for ∫|u|. That problem is convex, and its minimum is at most that over all u ≥ 0.

        On a mesh with obtuse angles u may dip below 0, and then a descent on the true quotient gains a little.
        """
        if (piece := self._free_piece()) is not None:
            return Eigenfunction(
                1.0 * piece, self._no_field, Status.CONVERGED, Certificate(0.0, 0.0, 0.0, True)
            )
        warm = initial if initial and initial.values.any() and self.settings.index == 1 else None
        self.solver.avoid_large_factor(self.space)
        if posed.norms is self.space:
            found = self.solve_on_levels(posed, warm)
        else:  # no level passes on the unknowns in its cells
            problem, x = self.convex_problem(posed, None)
            found = self.solver.minimise(problem, Start(x), posed.norms)
        u = found.x[: self.space.size]
        gain = 1 - posed(u) / found.energy
        if found.status is Status.CONVERGED and gain > EIGEN.sign_gain * self.solver.tol:
            problem = posed.problem(u, self._everywhere, is_signed=True)[0]
            signed = self.solver.minimise(problem, found.as_start(gain), posed.norms)
            found = signed if signed.status is not Status.STALLED else found
        return replace(self._eigenfunction(posed, found), earlier=initial.bracket if initial else None)

    def report(self, posed: Quotient, found: Eigenfunction) -> Step:
        started = time.perf_counter()
        step = (self._of_free_piece if self._domain.free_cells.any() else self._first)(posed, found)
        self.solver.bound_seconds += time.perf_counter() - started
        return self._second(posed, step) if self.settings.index == 2 else step

    def _first(self, posed: Quotient, found: Eigenfunction) -> Step:
        bounding = Bounding(self.settings, self.mesh, self._domain, self.solver.clock_limits())
        guess = -found.dual if found.certificate.gap < EIGEN.trusted_dual else self._no_field
        bounds = bounding.bounds(found.u, guess, found.earlier)
        step = self._step(
            found, posed(found.u), bounds.bracket.lower, bounds.witness.upper_bound, bounds.shown.phi
        )
        step.guarantee, step.warnings = guarantee(bounds.shown), bounds.warnings
        step.proofs = {
            "cheeger_boundary": boundary_proof([bounds.witness]),
            "lower_bound_field": field_proof(bounds.bracket),
        }
        step.outline = bounds.witness.surface[:2]
        step.finer, step.indicator = bounds.finer, bounds.indicator
        step.falls_short = bounds.error > (self.settings.bracket or np.inf)
        step.bracket = bounds.bracket if step.goes_on and bounds.bracket.domain is self._domain else None
        return step

    def _second(self, posed: Quotient, first: Step) -> Step:
        """The discrete function is the best on either side of the sets that were found."""
        started, limits, aside = (
            time.perf_counter(),
            self.solver.clock_limits(),
            self.solver.aside(EIGEN.start_tol),
        )
        pair = second_cheeger_sets(self._domain, lambda q, free: self._on_side(q, free, aside).u, limits)
        self.solver.bound_seconds += time.perf_counter() - started
        is_first = sides_of(pair, posed.masses)
        positive, negative = (self._on_side(posed, side, self.solver) for side in (is_first, ~is_first))
        worse = max(positive, negative, key=lambda part: posed(part.u))
        statuses = (first.status, positive.status, negative.status, limits.reached(self.solver.work))
        status = next((s for s in statuses if s not in (Status.CONVERGED, None)), Status.CONVERGED)
        dual = np.where(is_first[self.mesh.cells].mean(axis=1) > 0.5, positive.dual, -negative.dual)
        both = Eigenfunction(positive.u - negative.u, dual, status, worse.certificate)
        return self._of_pair(pair, both, posed(worse.u), first)

    def _of_pair(self, pair: Pair, found: Eigenfunction, eigenvalue: float, first: Step) -> Step:
        upper = max(subset.upper_bound for subset in pair.witnesses)
        one, other = (subset.phi for subset in pair.shown)
        lower, proofs = first.results["lower_bound"], first.proofs
        if pair.bracket is not None and lower:
            lower, proofs = pair.bracket.lower, {"lower_bound_field": field_proof(pair.bracket)}
        step = self._step(found, eigenvalue, lower, upper, one)
        step.results["values_of_starts"] = pair.values
        step.point_data |= {"second_level_set": other, "second_cheeger_set": other > 0}
        step.guarantee, step.warnings = first.guarantee, [*first.warnings, SEVERAL_STARTS]
        step.proofs = proofs | {"cheeger_boundary": boundary_proof(pair.witnesses)}
        step.outline = step.proofs["cheeger_boundary"][:2]
        if self.settings.adapt and greater_ratio(pair.witnesses) > 0:
            step.indicator = self.mesh.volumes * np.linalg.norm(self.space.gradient(found.u), axis=0)
        return step

    def _on_side(self, quotient: Quotient, free: Array, solver: Solver) -> Eigenfunction:
        problem, x = quotient.problem(1.0 * free, free)
        return self._eigenfunction(quotient, solver.minimise(problem, Start(x), quotient.norms))

    def _of_free_piece(self, posed: Quotient, found: Eigenfunction) -> Step:
        """At a node that it shares with another piece, its level function is all but 0."""
        phi, cells = np.full(self.space.size, -1.0), self.mesh.cells
        phi[cells[self._domain.free_cells]] = EPSILON
        subset = Subset(self._domain, phi)
        step = self._step(found, 0.0 if self._free_piece() is not None else posed(found.u), 0.0, 0.0, phi)
        step.guarantee, step.proofs = "the meshed domain", {"cheeger_boundary": boundary_proof([subset])}
        place = describe_point(subset.middle)
        step.warnings = [
            f"The whole boundary of the part round {place} is free, so the Cheeger constant is 0."
        ]
        return step

    def _step(self, found: Eigenfunction, eigenvalue: float, lower: float, upper: float, phi: Array) -> Step:
        results = {"eigenvalue": eigenvalue, "lower_bound": lower, "upper_bound": upper}
        point_data = {"u": found.u, "level_set": phi, "cheeger_set": phi > 0}
        return Step(
            self.mesh,
            found.status,
            found.certificate,
            eigenvalue,
            found.u,
            results,
            point_data,
            {"dual": found.dual.T},
        )

    def _free_piece(self) -> Array | None:
        """A mask of the nodes of a piece of the mesh that has no perimeter, and touches no other."""
        cells, is_free = self.mesh.cells, self._domain.free_cells
        nodes = np.bincount(cells[is_free].ravel(), minlength=self.space.size) > 0
        return nodes if is_free.any() and not nodes[cells[~is_free]].any() else None

    @property
    def _no_field(self) -> Array:
        return np.zeros((self.mesh.dimension, len(self.mesh.cells)))

    @staticmethod
    def _eigenfunction(quotient: Quotient, found: Minimiser) -> Eigenfunction:
        u = found.x[: quotient.space.size]
        return Eigenfunction(
            u / u[np.abs(u).argmax()], quotient.dual(found.multipliers), found.status, found.certificate
        )

    @staticmethod
    def bytes_per_cell(settings: Settings, mesh: Mesh) -> float:
        return (MEMORY.sharp_bracket if may_refine_users_mesh(settings, mesh) else MEMORY.cheeger)[
            mesh.dimension - 2
        ]

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        lower, upper = outward(step.results["lower_bound"], step.results["upper_bound"])
        fields, discrete = step.point_data, f"discrete eigenvalue {step.energy:.6g}"
        if "second_level_set" not in fields:
            title = rf"Cheeger constant:  {lower} $\leq h \leq$ {upper}"
            return FieldPicture(f"{title}\n{discrete}", fields["level_set"], "Cheeger set", step.outline)
        title = rf"Second Cheeger constant:  $h_2 \leq$ {rounded_up(step.results['upper_bound'])}"
        inside = fields["level_set"], fields["second_level_set"]
        return FieldPicture(f"{title}\n{discrete}", np.maximum(*inside), "the two sets", step.outline)
