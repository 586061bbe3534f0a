"""The bounds that `one_laplacian` reports with a solution: the meshes that they come from, and the warnings."""

import math
from dataclasses import dataclass, field

import numpy as np

from fevar.arrays import Array
from fevar.bounds.bracket import Bracket, cheap_bracket, relative_width, sharp_bracket
from fevar.bounds.closing import closed_on_levels
from fevar.bounds.domain import Domain
from fevar.bounds.parameters import CLOSING
from fevar.bounds.reshaping import reshaped
from fevar.bounds.rivals import rival_place
from fevar.bounds.sampling_error import curve_errors
from fevar.bounds.subsets import Subset, best_level, least
from fevar.descent.result import Limits, Work
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.levels import midpoint_rule
from fevar.fem.mesh import Mesh
from fevar.fem.refinement import onto_curves
from fevar.fem.simplification import has_slivers
from fevar.linalg.memory import available_bytes
from fevar.models.eigen.settings import Settings
from fevar.models.parameters import EIGEN, MEMORY

CUT_SHORT = (
    "A limit cut the work on the bounds short. They hold, but may be wide, and another part may hold the set."
)


@dataclass
class Bounds:
    """`bracket` gives the lower bound, and `witness` the upper. `shown` is the best set on the solution's mesh.

    `finer` is the next mesh for `bracket`, and `indicator` says where `adapt` should refine.
    """

    bracket: Bracket
    witness: Subset
    shown: Subset
    warnings: list[str] = field(default_factory=list)
    finer: Mesh | None = None
    indicator: Array | None = None

    @property
    def width(self) -> float:
        return relative_width(self.bracket.lower, self.witness.upper_bound)

    @property
    def error(self) -> float:
        return max(self.width, float(self.bracket.sampling_errors.sum()))


def may_refine_users_mesh(settings: Settings, mesh: Mesh) -> bool:
    """Whether the bounds may be those of the solution's own mesh. On a large one, `bracket` would waste its time."""
    nodes = len(mesh.given.points) * 2.0 ** (mesh.dimension * min(settings.refine, 100))
    is_small = nodes <= EIGEN.small_nodes[mesh.dimension - 2]
    return settings.index == 1 and bool(settings.adapt or (settings.bracket and is_small))


class Bounding:
    """For the solution on a `mesh`, of which `domain` has the weights."""

    def __init__(self, settings: Settings, mesh: Mesh, domain: Domain, limits: Limits) -> None:
        self._settings, self._mesh, self._domain, self._limits = settings, mesh, domain, limits
        self._default = CLOSING.default_width[mesh.dimension - 2]

    def bounds(self, u: Array, guess: Array, earlier: Bracket | None) -> Bounds:
        """u and the `guess` of a field are the solver's. `earlier` is the bracket on the mesh before, if any."""
        level = best_level(self._domain, u)
        if self._limits.reached(Work()):
            found = None
        elif earlier or self._suits_bounds():
            found = self._on_this_mesh(level, earlier)
        else:
            found = self._on_own_meshes(level)
        is_cheap = found is None
        if found is None:
            subset = reshaped(level, CLOSING.set_share * self._default, self._limits)
            found = Bounds(cheap_bracket(subset, guess), subset, subset)
        elif found.finer is None:
            self._look_for_rival(found)
        found.warnings += self._shortcomings(found, is_cheap)
        return found

    def _suits_bounds(self) -> bool:
        settings, mesh = self._settings, self._mesh
        return may_refine_users_mesh(settings, mesh) and bool(settings.adapt or not has_slivers(mesh))

    def _on_this_mesh(self, level: Subset, earlier: Bracket | None) -> Bounds | None:
        goal = self._settings.bracket or EIGEN.adapt_width
        bracket = sharp_bracket(self._domain, earlier, goal, self._limits)
        if not bracket.lower:
            return None
        subset = least(bracket.subset, level)
        found, is_bulging = Bounds(bracket, subset, subset), self._is_bulging(subset, goal)
        if self._settings.bracket and (is_bulging or (bracket.error > goal and not bracket.is_stuck)):
            found.finer = onto_curves(bracket.finer_mesh(self._mesh, goal), goal * subset.length)
        if self._settings.adapt and (bracket.error > goal or is_bulging):
            found.indicator = bracket.gaps() + bracket.sampling_errors + curve_errors(subset)
        return found

    def _on_own_meshes(self, level: Subset) -> Bounds | None:
        """While the boundary is too far from its curve for `bracket`, only that is refined."""
        domain, asked, most_cells = self._domain, self._settings.bracket, 0.0
        # The level set is a little longer than the best one, so its length errs on the safe side.
        finer = (
            onto_curves(self._mesh, asked * level.length)
            if asked and self._is_bulging(level, asked)
            else None
        )
        if asked and finer is None:
            goal, most_cells = asked, available_bytes() / MEMORY.sharp_bracket[domain.dimension - 2]
        else:
            goal = max(self._default, asked or 0)
        closed = closed_on_levels(
            [] if asked else self._coarser_meshes(), domain, goal, most_cells, self._limits
        )
        if closed is None:
            return None
        shown = least(closed.subset, level)
        # Two meshes sample the weights differently, and both bounds must be for one problem.
        witness = (
            closed.bracket.subset if domain.weights.vary_in_space else least(shown, closed.bracket.subset)
        )
        return Bounds(closed.bracket, witness, shown, finer=finer)

    def _coarser_meshes(self) -> list[Mesh]:
        """Those from which `refine` made this mesh, the coarsest first, as far as they pose the same problem."""
        meshes = [self._domain.mesh]
        while (parent := meshes[0].parent) is not None and parent.curves is None:
            try:
                parent = self._settings.with_walls(parent)
            except InputError:  # a condition that holds on no facet of the coarser mesh
                break
            if not self._is_same_problem(parent, meshes[0]):
                break
            meshes.insert(0, parent)
        return meshes[:-1]

    def _is_same_problem(self, parent: Mesh, child: Mesh) -> bool:
        """A condition may end within a coarse facet, and a peak of a weight may hide in a coarse cell."""
        children = 2 ** (parent.dimension - 1)
        if any(len(child.boundaries[name]) != children * len(f) for name, f in parent.boundaries.items()):
            return False
        coarse, fine = (self._domain.weights.rough_nodes(mesh, mesh.cells) for mesh in (parent, child))
        near = np.bincount(parent.cells[coarse[parent.cells].any(axis=1)].ravel(), minlength=len(coarse))
        return bool((midpoint_rule(parent) @ near)[fine].all())

    def _is_bulging(self, subset: Subset, width: float) -> bool:
        """Whether the boundary lies so far off its curve that h may differ by more than the relative `width`."""
        return self._mesh.curves is not None and bool(self._mesh.bulges().max() > width * subset.length)

    def _look_for_rival(self, found: Bounds) -> None:
        if self._settings.index == 2:
            return
        subset = found.bracket.subset.best_part()
        if (
            place := rival_place(subset, found.bracket.lower, found.witness.upper_bound, self._limits)
        ) is not None:
            found.warnings.append(
                f"The Cheeger set that was found lies round {describe_point(subset.middle)}. The part of the domain "
                f"round {describe_point(place)} may hold one too, or instead: the bracket does not tell them apart. "
                "Unless they are alike, a smaller --bracket will."
            )

    def _shortcomings(self, found: Bounds, is_cheap: bool) -> list[str]:
        """What keeps the bounds from the default width, and what would close it. `bracket` has its status for that."""
        settings, default, sentences = self._settings, self._default, []
        if settings.bracket:
            return []
        remedy = f"--bracket {default:g}" if settings.index == 1 else "--refine"
        remedy = "A larger `adapt`" if settings.adapt else remedy
        if self._limits.reached(Work()):
            sentences.append(CUT_SHORT)
        elif found.width > default and settings.index == 1:
            width = f"{found.width:.2%}" if math.isfinite(found.width) else "infinitely"
            cause = "" if settings.adapt else ", since a closer one would take much longer than the solve"
            other = ", and so may a mesh with fewer nodes on its curved surfaces" if is_cheap else ""
            sentences.append(f"The bracket is {width} wide{cause}. {remedy} closes it{other}.")
        if (sampling := found.bracket.sampling_errors.sum()) > default:
            sentences.append(
                f"The weights vary so quickly that their sampling may change h by {sampling:.2%}, which the bounds "
                f"leave out. {remedy} refines for that too. A jump in a weight should follow the mesh's facets."
            )
        if (change := curve_errors(found.shown).sum()) > default:
            sentences.append(
                "The bounds are for the mesh with straight edges. With its curved ones, h may differ by up to "
                f"{change:.2%}. {remedy} follows the curve."
            )
        return sentences
