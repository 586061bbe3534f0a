"""The Cheeger cut: min ∫|∇u| / min_c ∫|u − c|, the least ratio of a cut to the smaller part it leaves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.energy.terms import absolute, black_box
from fevar.fem.mesh import Mesh
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.linalg import factorize
from fevar.models.schema import NOT_NEGATIVE, POSITIVE, key
from fevar.models.settings import CommonSettings
from fevar.models.solver import LOCAL, Initial, Solver, Step
from fevar.solvers.result import Minimiser


@dataclass(frozen=True)
class Settings(CommonSettings):
    starts: int = key(8, "the number of random starts, of which the best counts", POSITIVE)
    seed: int = key(0, "the seed of the random starts", NOT_NEGATIVE)


def solve(settings: Settings, mesh: Mesh, solver: Solver, initial: Initial | None) -> Iterator[Step]:
    space = Space(mesh)
    masses = space.value.weights
    energy = absolute(space.gradient) / deviation(masses)
    count, piece = pieces(mesh.cells, space.size)
    if count > 1:
        solver.warn(f"The mesh is in {count} pieces, so the best cut is empty and the eigenvalue is 0.")
        yield _step(space, Status.CONVERGED, (piece == 0).astype(float), [0.0])
        return

    free = np.arange(space.size) > 0  # constants do not change the quotient
    minima: list[Minimiser] = []
    for number, start in enumerate(_starts(settings, space, solver, initial)):
        warm_start = minima[-1].warm_start if minima else None
        initial_gap = initial.gap if initial and number == 0 else None
        minima.append(
            solver.minimise(
                energy, start - start[0], free, space, warm_start=warm_start, initial_gap=initial_gap
            )
        )
        if stopped := solver.limits().reached(solver.work):
            break
    best = min(minima, key=lambda minimum: minimum.energy)
    solver.warn(LOCAL)
    solver.error = best.error
    status = stopped if stopped and len(minima) < settings.starts else best.status
    step = _step(space, status, best.x, [minimum.energy for minimum in minima])
    step.indicator = mesh.volumes * np.linalg.norm(space.gradient(best.x), axis=0) if settings.adapt else None
    yield step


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
        for _ in range(4 if number % 2 == 0 else 2):
            u = smooth(masses * (u - np.average(u, weights=masses)))
            u /= np.ptp(u)
        yield u


def _step(space: Space, status: Status, u: Array, values: list[float]) -> Step:
    u = (u - u.min()) / np.ptp(u)
    u = 1 - u if np.average(u, weights=space.value.weights) > 0.5 else u  # 1 marks the smaller part
    results = {"eigenvalue": min(values), "spread": max(values) - min(values), "values_of_starts": values}
    return Step(space.mesh, status, min(values), u, results, {"u": u, "cheeger_set": u > 0.5})
