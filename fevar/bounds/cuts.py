"""Upper bounds for the Cheeger cut: the exact size of a cut over that of the smaller part which it leaves."""

from dataclasses import replace

from fevar.arrays import Array
from fevar.bounds.domain import Domain
from fevar.bounds.parameters import CUTS
from fevar.bounds.reshaping import greater_ratio, reshaped_together
from fevar.bounds.subsets import Subset, best_level
from fevar.bounds.weights import Weights
from fevar.descent.result import Limits
from fevar.fem.formula import Formula
from fevar.fem.space import Space


def free_domain(space: Space) -> Domain:
    """The one in which the boundary counts nothing."""
    mesh = space.mesh.with_boundaries({"all": space.mesh.boundary})
    weights = replace(Weights.plain(mesh.dimension), walls=(("all", Formula.parse(0, "weight")),))
    return Domain(Space(mesh), weights)


def best_part_of_cut(domain: Domain, functions: list[Array], limits: Limits) -> Subset:
    """The smaller part of the best cut near a level of one of these functions."""
    levels = sorted((best_level(domain, u, _cut_ratio) for u in functions), key=_cut_ratio)
    candidates, tried = [levels[0]], 0.0
    for level in levels:
        if tried * (1 + CUTS.same) < _cut_ratio(level) <= _cut_ratio(levels[0]) * (1 + CUTS.near):
            tried = _cut_ratio(level)
            candidates += reshaped_together(_parts(level), CUTS.rough_tol, limits)
    best = _parts(min(candidates, key=_cut_ratio))
    candidates += reshaped_together(best, CUTS.tol[domain.dimension - 2], limits)
    return min(_parts(min(candidates, key=_cut_ratio)), key=lambda part: part.measure)


def _parts(subset: Subset) -> list[Subset]:
    return [subset, Subset(subset.domain, -subset.phi)]


def _cut_ratio(subset: Subset) -> float:
    return greater_ratio(_parts(subset))
