"""The second Cheeger constant: the least that the greater ratio of two disjoint sets can be.

The problem is not convex, so it has several starts. Each parts the domain in two, and a convex solve finds the best
set on either side. The two sets then descend together. All that is done on a mesh of moderate size, and the best pair
goes on to finer ones.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.bounds.bracket import Bracket, sharp_bracket
from fevar.bounds.domain import Domain
from fevar.bounds.parameters import CLOSING
from fevar.bounds.reshaping import Sets, greater_ratio, reshaped_together
from fevar.bounds.subsets import Subset, best_level
from fevar.descent.result import Limits, Work
from fevar.energy.terms import square
from fevar.errors import InputError
from fevar.fem.refinement import bisected, refined
from fevar.fem.simplification import has_slivers, part_of, simplified
from fevar.fem.space import Space
from fevar.models.eigen.modes import lowest_modes, sign_changing
from fevar.models.eigen.quotient import Quotient, quotient_on
from fevar.models.parameters import EIGEN

NO_TWO = "The mesh has no two nodes with a positive volume_weight, so it holds no two sets. Use --refine."
SolveOn = Callable[[Quotient, Array], Array]  # the minimiser of a quotient over some free nodes


@dataclass(frozen=True)
class Pair:
    """The best sets on any mesh, the best on the user's, and the greater ratio that each start led to.

    Where the weights vary, each mesh samples another problem, and `bracket` is the first constant's on the witnesses'.
    """

    witnesses: Sets
    shown: Sets
    values: list[float]
    bracket: Bracket | None


def second_cheeger_sets(domain: Domain, solve: SolveOn, limits: Limits) -> Pair:
    tol = CLOSING.set_share * EIGEN.pair_width[domain.dimension - 2]
    space = _moderate_space(domain)
    moderate = Domain(space, domain.weights)
    quotient, found = quotient_on(space, moderate), []
    for is_first in _partitions(quotient, moderate, solve):
        if quotient.masses[is_first].any() and quotient.masses[~is_first].any():
            sets = [
                best_level(moderate, solve(quotient, side), _proper_ratio) for side in (is_first, ~is_first)
            ]
            found.append(reshaped_together(sets, EIGEN.rough_pair * tol, limits))
        if found and limits.reached(Work()):
            break
    if not found:
        raise InputError(NO_TWO)
    best = _sharpened(min(found, key=greater_ratio), tol, limits)
    shown = reshaped_together([subset.on(domain) for subset in best], tol, limits)
    values = [greater_ratio(sets) for sets in found]
    if not domain.weights.vary_in_space or domain.free_cells.any():
        return Pair(min(shown, best, key=greater_ratio), shown, values, None)
    width = CLOSING.default_width[domain.dimension - 2]
    return Pair(best, shown, values, sharp_bracket(best[0].domain, None, width, limits))


def sides_of(pair: Pair, masses: Array) -> Array:
    """A mask of the user's nodes that are nearer to the first set than to the second. Each side has some mass."""
    from scipy.spatial import KDTree

    points, (first, second) = pair.shown[0].domain.mesh.points, (subset.phi for subset in pair.shown)
    distances = [KDTree(s.domain.mesh.points[s.phi > 0]).query(points)[0] for s in pair.witnesses]
    is_first = np.where(np.maximum(first, second) > 0, first > second, distances[0] < distances[1])
    heavy = np.flatnonzero(masses)
    if len(heavy) < 2:
        raise InputError(NO_TWO)
    if len(np.unique(is_first[heavy])) == 1:
        order = np.argsort((distances[0] - distances[1])[heavy])
        is_first[heavy[order[[0, -1]]]] = True, False
    return is_first


def _moderate_space(domain: Domain) -> Space:
    mesh, cells = domain.mesh, EIGEN.pair_cells[domain.dimension - 2]
    mesh = given = part_of(mesh, mesh.cells, mesh.boundaries)
    if len(mesh.cells) > cells or has_slivers(mesh):
        mesh = simplified(given, cells, lambda present: domain.weights.rough_nodes(given, present))
    while len(mesh.cells) * 2**mesh.dimension <= cells:
        mesh = refined(mesh)
    return Space(mesh)


def _partitions(quotient: Quotient, domain: Domain, solve: SolveOn) -> Iterator[Array]:
    """By the signs of the Laplacian's modes; and into the first Cheeger set and the rest."""
    space = quotient.space
    masses = quotient.masses + EIGEN.least_mass * space.value.weights * domain.density.max()
    stiffness = square(space.gradient, quotient.tension).matrix
    walls = quotient.wall_weights / np.median(domain.sizes)  # as stiff as a cell: in between free and fixed
    shift = masses * quotient.tension.mean() / (domain.density.max() * space.diameter**2)
    modes = lowest_modes(
        stiffness + sparse.diags_array(walls + shift), sparse.diags_array(masses), space.points, EIGEN.modes
    )
    for mode in sign_changing(modes):
        yield mode > 0
    everywhere = np.ones(space.size, dtype=bool)
    yield best_level(domain, solve(quotient, everywhere)).best_part().phi > 0


def _proper_ratio(subset: Subset) -> float:
    """The whole domain leaves no room for a second set."""
    return np.inf if (subset.phi > 0).all() else subset.ratio


def _sharpened(sets: Sets, tol: float, limits: Limits) -> Sets:
    """On meshes that are refined along the contours, until that gains little or grows too dear."""
    while not limits.reached(Work()):
        domain, before = sets[0].domain, greater_ratio(sets)
        mesh = bisected(domain.mesh, np.union1d(sets[0].crossed, sets[1].crossed), domain.dimension)
        if len(mesh.cells) > EIGEN.most_pair_cells:
            break
        finer = Domain(Space(mesh), domain.weights)
        sets = reshaped_together([subset.on(finer) for subset in sets], tol, limits)
        if abs(before / greater_ratio(sets) - 1) < EIGEN.pair_width[domain.dimension - 2]:
            break
    return sets
