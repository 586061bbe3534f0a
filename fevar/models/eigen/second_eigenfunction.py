"""The p-Laplacian's second eigenvalue: the least that the greater quotient of u's two signed parts can be.

Each start is a mode of the Laplacian, from which p moves on in stages. They run on a mesh of moderate size.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.fem.levels import coarser
from fevar.fem.space import Space
from fevar.models.eigen.balancing import Eigenpair, balanced
from fevar.models.eigen.modes import lowest_modes, sign_changing
from fevar.models.eigen.power_quotient import PowerQuotient
from fevar.models.parameters import EIGEN, STAGES
from fevar.models.solver import Solver


def second_eigenpair(quotient: PowerQuotient, free: Array, solver: Solver) -> tuple[Eigenpair, list[float]]:
    """Among the functions on the `free` nodes, which are connected; and the value that each start led to."""
    aside = solver.aside(EIGEN.start_tol)
    u, values = _best_start(quotient, free, aside)
    return balanced(quotient, free, u, solver), values


def _best_start(quotient: PowerQuotient, free: Array, solver: Solver) -> tuple[Array, list[float]]:
    mesh = quotient.space.mesh
    if len(mesh.cells) > STAGES.most_cells and (level := coarser(mesh)):
        coarse = replace(quotient, space=Space(level.mesh))
        is_free = coarse.space.interior & (level.prolongation.T @ free > 0)
        if np.count_nonzero(is_free) > EIGEN.dense_modes:
            u, values = _best_start(coarse, is_free, solver)
            return level.prolongation @ balanced(coarse, is_free, u, solver).u * free, values
    space, block = quotient.space, np.ix_(free, free)
    modes = lowest_modes(space.stiffness[block], space.mass[block], space.points[free], EIGEN.modes)
    mixtures = sign_changing(modes)
    starts = np.zeros((len(mixtures), len(free)))
    starts[:, free] = mixtures
    if quotient.p == 2:
        return starts[0], []
    functions = list(starts)
    for before, p in pairwise([2.0, *_stages(quotient.p)]):
        found = [_continued(replace(quotient, p=p), before, free, u, solver) for u in functions]
        found.sort(key=lambda pair: (pair.status is not Status.CONVERGED, pair.value))
        functions = [pair.u for pair in _promising(found, p)]
    return functions[0], [pair.value for pair in found if pair.status is Status.CONVERGED]


def _continued(
    quotient: PowerQuotient, before: float, free: Array, u: Array, solver: Solver, cuts: int = 0
) -> Eigenpair:
    """From the eigenfunction u of the power `before`; by way of a power in between, if that stalls."""
    found = balanced(quotient, free, u, solver)
    if found.status is not Status.STALLED or cuts == STAGES.most_cuts or before == 2:
        return found
    middle = 1 + math.sqrt((before - 1) * (quotient.p - 1))
    halfway = _continued(replace(quotient, p=middle), before, free, u, solver, cuts + 1)
    return (
        _continued(quotient, middle, free, halfway.u, solver, cuts + 1)
        if halfway.status is Status.CONVERGED
        else found
    )


def _stages(p: float) -> list[float]:
    """Powers from beside 2 up to p, or down, for which p − 1 changes by equal factors."""
    count = max(math.ceil(abs(math.log(p - 1, STAGES.stage))), 1)
    return [*(1 + (p - 1) ** (stage / count) for stage in range(1, count)), p]


def _promising(found: list[Eigenpair], p: float) -> list[Eigenpair]:
    """The best, and those that differ from it and from each other, and may yet overtake it."""
    kept = found[:1]
    for pair in found[1:]:
        is_new = pair.value > kept[-1].value * (1 + STAGES.same)
        if (
            pair.status is Status.CONVERGED
            and is_new
            and (pair.value / kept[0].value) ** (1 / p) < STAGES.near
        ):
            kept.append(pair)
    return kept
