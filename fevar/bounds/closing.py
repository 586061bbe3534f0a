"""A bracket on meshes of its own. The Cheeger constant belongs to the domain, so any mesh of that will do."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from fevar.bounds.bracket import Bracket, sharp_bracket
from fevar.bounds.domain import Domain
from fevar.bounds.parameters import CLOSING
from fevar.bounds.reshaping import reshaped
from fevar.bounds.subsets import Subset, least
from fevar.bounds.weights import Weights
from fevar.descent.result import Limits, Work
from fevar.fem.levels import midpoint_rule
from fevar.fem.mesh import Mesh
from fevar.fem.simplification import fixed_nodes, has_slivers, part_of, simplified
from fevar.fem.space import Space


@dataclass(frozen=True)
class Closed:
    """The best `bracket` on any mesh, and the best `subset` on the user's."""

    bracket: Bracket
    subset: Subset


def closed_on_levels(
    coarser: list[Mesh], domain: Domain, goal: float, most_cells: float, limits: Limits
) -> Closed | None:
    """For a domain whose mesh came from the `coarser` ones by uniform refinement. None if it is too dear.

    Each level goes on from the one before, as it would if that were the last. So none widens the bracket.
    A finer level aims lower, while that costs less than its own solve.
    """
    weights, dimension = domain.weights, domain.dimension
    levels = [*(Domain(Space(mesh), weights) for mesh in coarser), domain]
    most_cells = max(most_cells, CLOSING.most_cells[dimension - 2] + CLOSING.share * len(levels[0].volumes))
    if (first := _first_mesh(levels[0].mesh, weights, most_cells)) is None:
        return None
    bracket = sharp_bracket(Domain(Space(first), weights), None, goal, limits)
    bracket = _closed(bracket, goal, most_cells, limits)
    subset = _on_users_mesh(bracket, levels[0], None, goal, limits)
    for coarse, level in pairwise(levels):
        goal /= 2
        affordable = CLOSING.simple + CLOSING.share * len(level.volumes)
        bracket = _closed(bracket, goal, affordable, limits)
        subset = Subset(level, midpoint_rule(coarse.mesh) @ subset.phi)
        subset = _on_users_mesh(bracket, level, subset, goal, limits)
    return Closed(bracket, subset) if bracket.lower else None


def _first_mesh(mesh: Mesh, weights: Weights, most_cells: float) -> Mesh | None:
    """The user's own, with its edges straight, if it is small and fair; and else a coarser one of the same polygon."""
    mesh, kind = part_of(mesh, mesh.cells, mesh.boundaries), mesh.dimension - 2
    if len(mesh.cells) > CLOSING.small[kind] or has_slivers(mesh):
        if np.count_nonzero(fixed_nodes(mesh)) * CLOSING.cells_per_fixed_node[kind] > most_cells:
            return None
        mesh = simplified(mesh, CLOSING.simple, partial(weights.rough_nodes, mesh))
    return mesh if len(mesh.cells) <= most_cells else None


def _closed(bracket: Bracket, goal: float, most_cells: float, limits: Limits) -> Bracket:
    """Refined until it meets the goal, or a limit."""
    best = bracket
    while bracket.error > goal and not bracket.is_stuck and not limits.reached(Work()):
        finer = bracket.finer_mesh(bracket.domain.mesh, goal)
        if len(finer.cells) > most_cells:
            break
        bracket = sharp_bracket(Domain(Space(finer), bracket.domain.weights), bracket, goal, limits)
        best = min(best, bracket, key=lambda candidate: candidate.error)
    return best


def _on_users_mesh(
    bracket: Bracket, domain: Domain, known: Subset | None, goal: float, limits: Limits
) -> Subset:
    start = bracket.subset.on(domain)
    width = max(min(goal, bracket.width), CLOSING.first_width)
    return reshaped(least(start, known) if known else start, CLOSING.set_share * width, limits)
