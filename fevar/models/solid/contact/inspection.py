"""The check of a solution on the deformed surfaces: nothing passes through, and no force crosses an open gap."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array, dots
from fevar.errors import InputError
from fevar.fem.gauge import Readings, gauged
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.contact.terms import Contact, Tractions
from fevar.models.solid.parameters import PAIRS


@dataclass(frozen=True)
class Inspection:
    """Gaps as the laws count them: less the interference, and less what `adjust` has taken away.

    Attributes
    ----------
    points, gaps, doubts
        Where each gap was measured, at rest; and how far the shapes there are in doubt.
    least_gaps
        For each site, the least gap that was measured on the facets at its node, beyond doubt; NaN if none was.
    misfit
        The deepest penetration, or the widest gap on a facet that is pressed throughout, with no allowance for doubt.
        It is infinite if no such facet was measured, if a pressed one was missed, or if an adhesive pulls.
    """

    points: Array
    gaps: Array
    doubts: Array
    least_gaps: Array
    misfit: float = np.inf

    @property
    def penetration(self) -> float:
        return float(-(self.gaps + self.doubts).min(initial=0)) + 0.0


def inspected(contact: Contact, tractions: Tractions, x: Array, t: float) -> Inspection:
    """A tie holds across any gap, so there is nothing to measure."""
    surface = contact.surface
    if surface.is_tied:
        return Inspection(surface.points[:0], np.zeros(0), np.zeros(0), np.full(len(surface.nodes), np.nan))
    displacement, adjusted = (
        surface.unknowns.of_body(x),
        contact.frame.placement.unmixing @ contact.history.adjusted,
    )
    if isinstance(surface, PairSurface):
        placement = contact.frame.placement
        off_nodes = placement.points[(tractions.pressure > 0) & ~placement.is_whole]
        facets, points, gaps, doubts = _between_parts(surface, displacement, adjusted, t, off_nodes)
    else:
        try:
            placement = surface.placement(t, contact.guided_at(x), displacement)
            at_sites = placement.distances + dots(placement.normals, displacement[surface.nodes])
            at_sites -= surface.interference(t, surface.points) + adjusted
        except InputError:  # a formula need be defined on the undeformed surface only
            at_sites = tractions.gap
        facets, sites = np.nonzero(surface.local_sites >= 0)[0], surface.local_sites.ravel()
        points, gaps, doubts = surface.points[sites], at_sites[sites], np.zeros(len(sites))
    on_facets, least = np.full(len(surface.facets), np.nan), np.full(len(displacement), np.nan)
    np.fmin.at(on_facets, facets, gaps - doubts)
    np.fmin.at(least, surface.nodes[surface.local_sites], on_facets[:, None])
    is_pressed = (tractions.pressure > 0)[surface.local_sites]
    is_missed = is_pressed.any(axis=1) & np.isnan(on_facets)
    is_closed = is_pressed[facets].all(axis=1)
    if is_missed.any() or not is_closed.any() or tractions.pull.any():
        return Inspection(points, gaps, doubts, least[surface.nodes])
    misfit = float(max(-gaps.min(), gaps[is_closed].max()))
    return Inspection(points, gaps, doubts, least[surface.nodes], misfit)


def _between_parts(
    surface: PairSurface, displacement: Array, adjusted: Array, t: float, off_nodes: Array
) -> tuple[Array, ...]:
    """The own facets, the points on them, the gaps and the doubts.

    They are measured from the nodes of both sides, and from the points `off_nodes` at which forces act.
    """
    own, other = surface.pairing.own, surface.pairing.other
    both = gauged(own, other, displacement, off_nodes), gauged(other, own, displacement).mirrored()
    found = Readings(*map(np.concatenate, zip(*both)))
    points = own.at(surface.space.points, found.facets, found.places)
    gaps = (
        found.gaps - surface.interference(t, points) - own.of_sites_at(adjusted, found.facets, found.places)
    )
    doubts = PAIRS.doubts * (own.doubts[found.facets] + other.doubts[found.far_facets])
    in_crease = (own.facets[found.facets, :, None] == other.facets[found.far_facets, None]).any(axis=(1, 2))
    doubts += PAIRS.crease * own.sizes[found.facets] * in_crease * surface.is_large
    between_nodes = np.ptp(adjusted[own.local_sites], axis=1)[
        found.facets
    ]  # the gap at rest need not be linear
    return found.facets, points, gaps, doubts + between_nodes
