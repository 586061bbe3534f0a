"""The Cheeger cut: min ∫|∇u| / min_c ∫|u − c|, the least ratio of a cut to the smaller part it leaves."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.bounds.cuts import best_part_of_cut, free_domain
from fevar.bounds.digits import rounded_up
from fevar.bounds.proofs import boundary_proof, guarantee
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.energy.energy import Energy
from fevar.energy.laws import black_box
from fevar.energy.terms import absolute
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.linalg import factorize
from fevar.models.interface import ScalarModel
from fevar.models.parameters import EIGEN
from fevar.models.schema import NOT_NEGATIVE, key
from fevar.models.settings import CommonSettings
from fevar.models.solver import LOCAL, Solver
from fevar.models.step import FieldPicture, Initial, Step, start_at
from fevar.newton.interface import Start
from fevar.solvers.result import Minimiser

MAX_STARTS = 10_000
_STARTS = (lambda starts: 1 <= starts <= MAX_STARTS, f"must lie between 1 and {MAX_STARTS}")


@dataclass(frozen=True)
class Settings(CommonSettings):
    starts: int = key(8, "the number of random starts, of which the best counts", _STARTS)
    seed: int = key(0, "the seed of the random starts", NOT_NEGATIVE)


@dataclass(frozen=True)
class Cut:
    """The best function found; and the function and the value that each start led to."""

    u: Array
    functions: list[Array]
    values: list[float]
    status: Status
    certificate: Certificate


class CheegerCut(ScalarModel[Energy, Cut]):
    settings_class = Settings
    settings: Settings

    def energy(self) -> Energy:
        return absolute(self.space.gradient) / deviation(self.space.value.weights)

    def minimise(self, posed: Energy, initial: Initial | None) -> Cut:
        space, solver = self.space, self.solver
        count, piece = pieces(self.mesh.cells, space.size)
        if count > 1:
            solver.warn(f"The mesh is in {count} pieces, so the best cut is empty and the eigenvalue is 0.")
            u = (piece == 0).astype(float)
            return Cut(u, [u], [0.0], Status.CONVERGED, Certificate(0.0, 0.0, 0.0, holds=True))

        free = np.arange(space.size) > 0  # constants do not change the quotient
        found: list[Minimiser] = []
        for u in _starts(self.settings, space, solver, initial):
            start = Start(u - u[0], factors=found[-1].factors) if found else start_at(u - u[0], initial)
            found.append(solver.minimise(self.problem(posed, free), start, space))
            if stopped := solver.limits().reached(solver.work):
                break
        best = min(found, key=lambda minimiser: minimiser.energy)
        solver.warn(LOCAL)
        status = stopped if stopped and len(found) < self.settings.starts else best.status
        return Cut(
            best.x, [each.x for each in found], [each.energy for each in found], status, best.certificate
        )

    def report(self, posed: Energy, found: Cut) -> Step:
        started, least = time.perf_counter(), min(found.values)
        domain = free_domain(self.space)
        part = best_part_of_cut(domain, found.functions, self.solver.clock_limits())
        self.solver.bound_seconds += time.perf_counter() - started
        u, masses = (found.u - found.u.min()) / np.ptp(found.u), self.space.value.weights
        is_in_part = masses @ ((u - np.average(u, weights=masses)) * (part.phi > 0)) > 0
        u = u if is_in_part else 1 - u
        results = {
            "eigenvalue": least,
            "upper_bound": part.upper_bound,
            "spread": max(found.values) - least,
            "values_of_starts": found.values,
        }
        fields = {"u": u, "level_set": part.phi, "cheeger_set": part.phi > 0}
        step = Step(self.mesh, found.status, found.certificate, least, u, results, fields)
        step.proofs, step.guarantee = (
            {"cheeger_boundary": boundary_proof([part])},
            guarantee(part),
        )
        if self.settings.adapt and least > 0:
            step.indicator = self.mesh.volumes * np.linalg.norm(self.space.gradient(u), axis=0)
        return step

    @staticmethod
    def picture(step: Step) -> FieldPicture:
        title = rf"Cheeger cut:  $h \leq$ {rounded_up(step.results['upper_bound'])}"
        return FieldPicture(
            f"{title}\ndiscrete eigenvalue {step.energy:.6g}", step.point_data["level_set"], "smaller part"
        )


def deviation(masses: Array) -> Energy:
    """min_c Σ mᵢ|uᵢ − c|. Its subgradient is +m on the upper half of the mass and −m on the lower."""

    def subgradient(u: Array) -> Array:
        order = np.argsort(u)
        signed = np.empty_like(u)
        signed[order] = np.diff(np.abs(np.r_[0, np.cumsum(masses[order])] - masses.sum() / 2))
        return signed

    return black_box(lambda u: float(subgradient(u) @ (u - u.mean())), subgradient)


def _starts(settings: Settings, space: Space, solver: Solver, initial: Initial | None) -> Iterator[Array]:
    """Noise, smoothed by heat flow into a random mixture of the domain's slowest modes."""
    given = [initial.values] if initial and np.ptp(initial.values) > 0 else []
    yield from given
    random, masses = np.random.default_rng(settings.seed), space.value.weights
    smooth = factorize(space.stiffness + space.mass / space.diameter**2, space.points)
    solver.work.factorizations += 1
    for number in range(len(given), settings.starts):
        u = random.standard_normal(space.size) / np.sqrt(masses)
        for _ in range(EIGEN.smoothings[number % 2]):
            u = smooth(masses * (u - np.average(u, weights=masses)))
            u /= np.ptp(u)
        yield u
