"""A lower and an upper bound on one mesh, each with its witness, and the cells that keep them apart."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fevar.arrays import TINY, Array
from fevar.bounds.cheap_field import cheap_field
from fevar.bounds.domain import Domain
from fevar.bounds.fields import Fields
from fevar.bounds.parameters import CLOSING
from fevar.bounds.reshaping import reshaped
from fevar.bounds.sampling_error import sampling_errors
from fevar.bounds.sharp_field import sharp_field
from fevar.bounds.subsets import Subset, least, plateau_of
from fevar.descent.result import Limits
from fevar.fem.mesh import Mesh, normals_of
from fevar.fem.recovery import vertex_means
from fevar.fem.refinement import bisected


@dataclass(frozen=True, eq=False)
class Bracket:
    """`lower` comes from the `field`, and `upper` from the best of the `subsets`.

    The others lie in other chambers, where the lower bound is held down.
    `multiplier` is a sharp field's. In a long, tapering part it shows that place where the subsets' gaps do not.
    `milestone` is the error, and the number of cells, of the last coarser mesh that made progress.
    """

    fields: Fields
    field: Array
    subsets: tuple[Subset, ...]
    multiplier: Array | None = None
    milestone: tuple[float, float] = math.inf, math.inf

    @property
    def domain(self) -> Domain:
        return self.fields.domain

    @property
    def subset(self) -> Subset:
        return least(*self.subsets)

    @cached_property
    def lower(self) -> float:
        return self.fields.lower_bound(self.field)

    @property
    def width(self) -> float:
        return relative_width(self.lower, self.subset.upper_bound)

    @property
    def error(self) -> float:
        """The width, or what the sampling of the weights may add to it if that is more."""
        return max(self.width, float(self.sampling_errors.sum()))

    @cached_property
    def sampling_errors(self) -> Array:
        return sampling_errors(self.subset)

    @property
    def latest_milestone(self) -> tuple[float, float]:
        has_gained = self.error <= CLOSING.poor_gain * self.milestone[0]
        return (self.error, len(self.domain.volumes)) if has_gained else self.milestone

    @property
    def is_stuck(self) -> bool:
        """Whether finer meshes have ceased to help. A field that proves nothing says nothing of where to refine."""
        cells = max(self.latest_milestone[1], CLOSING.simple)
        return not self.lower or len(self.domain.volumes) > CLOSING.vain_growth * cells

    def gaps(self) -> Array:
        """Each cell's share of the relative width."""
        shares = np.max([self._gaps_of(subset) for subset in self.subsets], axis=0)
        if self.multiplier is not None:
            shares = shares / (shares.sum() or 1.0) + self._coarseness(self.multiplier)
        return shares * (min(self.width, 1.0) / (shares.sum() or 1.0))

    def finer_mesh(self, mesh: Mesh, goal: float) -> Mesh:
        """The bracket's own `mesh`, or one with the same cells, refined so far as should bring it to the `goal`."""
        times = np.zeros(len(mesh.cells), dtype=int)
        for error, indicator in (
            (self.width, self.gaps()),
            (self.sampling_errors.sum(), self.sampling_errors),
        ):
            if error > goal:
                wanted = CLOSING.margin * min(error, 1.0) / goal
                meshes = max(math.ceil(math.log(wanted, CLOSING.most_gain[mesh.dimension - 2])), 1)
                times = np.maximum(times, _bisections(indicator, wanted ** (1 / meshes), mesh.dimension))
        return bisected(mesh, np.flatnonzero(times), times[times > 0])

    def _coarseness(self, multiplier: Array) -> Array:
        """The lower bound is held down where the multiplier falls, and by the square of the cells' size there.

        These are shares of all that, without the cells at a subset's contour, whose gaps say more.
        """
        domain = self.domain
        at_nodes = vertex_means(domain.mesh, multiplier[None])[0]
        errors = np.ptp(at_nodes[domain.nodes], axis=0) * domain.sizes ** (domain.dimension + 1)
        is_at_contour = np.zeros(len(at_nodes), dtype=bool)
        for subset in self.subsets:
            is_at_contour[domain.nodes[:, subset.crossed]] = True
        return ~is_at_contour[domain.nodes].any(axis=0) * errors / (errors.sum() or 1.0)

    def _gaps_of(self, subset: Subset) -> Array:
        """Perimeter − lower·measure = ∫_∂E (β·g·φ(n) − z·n) + ∫_E (div z − lower·f), where neither is negative."""
        domain, surface = self.domain, subset.surface
        field = self.field / (self.fields.excess(self.field) or 1.0)
        inside = (
            subset.shares * domain.volumes * (self.fields.divergence(field) - self.lower * domain.density)
        )
        normals, cells = normals_of(surface.points, surface.simplices).T, surface.cells
        costs = surface.wall_factors * subset.surface_tension * domain.anisotropy(normals)
        fluxes = np.einsum("cli,li,ci->i", field[:, :, cells], subset.surface_shapes, normals)
        return np.maximum(inside + np.bincount(cells, costs - fluxes, len(inside)), 0)


def _bisections(errors: Array, gain: float, dimension: int) -> Array:
    """For each cell, so many that all along the contour are left with like errors, whose sum falls by the `gain`.

    The error is of second order on a contour. So d bisections leave a quarter of a cell's, and 1/2^(d + 1) in a child.
    """
    levels = np.log2(errors / errors.max() + TINY) * dimension / (dimension + 1)
    for deepest in np.arange(0.5, CLOSING.most_halvings * dimension + CLOSING.spread, CLOSING.depth_step):
        times = np.clip(np.round(levels + deepest), 0, CLOSING.most_halvings * dimension).astype(int)
        if times.any() and gain * (errors @ 4.0 ** (-times / dimension)) <= errors.sum():
            break
    return times


def relative_width(lower: float, upper: float) -> float:
    return (upper - lower) / lower if lower else math.inf


def cheap_bracket(subset: Subset, guess: Array) -> Bracket:
    """With a field near the solver's dual one."""
    fields = Fields(subset.domain)
    return Bracket(fields, cheap_field(fields, guess, subset.ratio), (subset,))


def sharp_bracket(domain: Domain, earlier: Bracket | None, goal: float, limits: Limits) -> Bracket:
    """The best witnesses on this mesh, to well within the `goal`, or within what the mesh can be expected to give.

    The set starts from that of an `earlier` bracket on a coarser mesh, which is smooth. The field's multiplier gives
    a jagged start, but one that no local minimum can hold, since the field's problem is convex.
    """
    fields, width = Fields(domain), CLOSING.first_width
    if earlier:
        width = min(width, earlier.width / CLOSING.most_gain[domain.dimension - 2])
    width = max(width, goal)
    whole = Subset(domain, np.ones(len(domain.mesh.points)))
    estimate = earlier.subset.ratio if earlier else whole.ratio
    field, multiplier = sharp_field(fields, estimate, CLOSING.field_share * width, limits)
    masses = multiplier * domain.density * domain.volumes
    masses /= masses.sum() or 1.0
    tol, subsets = CLOSING.set_share * width, []
    milestone = earlier.latest_milestone if earlier else Bracket.milestone
    if earlier:
        subsets = [reshaped(subset.on(domain), tol, limits) for subset in earlier.subsets]
        bracket = Bracket(fields, field, _of_interest(subsets, masses), multiplier, milestone)
        is_elsewhere = np.max([subset.shares for subset in subsets], axis=0) @ masses < CLOSING.elsewhere
        if bracket.width <= goal or not (is_elsewhere or bracket.width > CLOSING.poor_gain * earlier.width):
            return bracket
    subsets += [reshaped(plateau_of(domain, multiplier), tol, limits), whole]
    return Bracket(fields, field, _of_interest(subsets, masses), multiplier, milestone)


def _of_interest(subsets: list[Subset], masses: Array) -> tuple[Subset, ...]:
    """The best; and those in other chambers in which the multiplier, with these masses, holds the lower bound down."""
    best, *others = sorted(subsets, key=lambda subset: subset.ratio)
    kept = [best]
    for subset in others:
        masses = masses * (1 - kept[-1].shares)
        if subset.shares @ masses > CLOSING.other_share and subset.shares.min() < 1:
            kept.append(subset)
    return tuple(kept)
