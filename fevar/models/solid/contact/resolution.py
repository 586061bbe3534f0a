"""Whether the mesh resolves each connected spot under pressure.

The error estimate cannot tell: a force on one node strains the body nearly as the true pressure does.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from fevar.arrays import Array
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh
from fevar.fem.topology import find_rows
from fevar.models.solid.contact.pair_surface import PairPlacement, PairSurface
from fevar.models.solid.contact.terms import Contact, Tractions
from fevar.models.solid.parameters import GEOMETRY, RESOLUTION


@dataclass(frozen=True)
class Spots:
    """Of one surface.

    Attributes
    ----------
    of_sites
        The spot of each site. One open node does not part two spots, since pressure ripples beside an edge. Each
        site without pressure is a spot of its own, with no force.
    shares
        Of the surface's force.
    radii
        How many nodes lie between the middle of each and the nearest open node, the middle included. It is infinite
        if no mesh would change the spot: if it fills its face, or is a row of nodes along a free edge.
    counts
        The number of nodes that it rests on, of the side that has fewer.
    """

    contact: Contact
    tractions: Tractions
    of_sites: Array
    shares: Array
    radii: Array
    counts: Array

    @classmethod
    def of(cls, contact: Contact, tractions: Tractions, shear: Array) -> "Spots":
        """`shear` is the modulus of each cell."""
        surface, frame = contact.surface, contact.frame
        forces = frame.weights * tractions.pressure * (not surface.is_tied)
        is_pressed, links = forces > GEOMETRY.closed * forces.max(), surface.links
        reach = sparse.diags_array(1.0 * is_pressed) @ (links + sparse.eye_array(len(forces)))
        count, of_sites = connected_components(reach @ reach.T, directed=False)
        is_open = ~is_pressed & frame.placement.is_faced & frame.movable
        radii = np.full(count, np.inf)
        if is_pressed.any() and is_open.any():
            depths = dijkstra(links, False, np.flatnonzero(is_open), unweighted=True, min_only=True)
            radii[:] = 0
            np.maximum.at(radii, of_sites, depths)
        radii[np.bincount(of_sites, is_pressed * (links @ is_open), count) == 0] = np.inf
        sizes = np.bincount(of_sites)
        is_edge = 2 * np.bincount(of_sites, surface.is_on_free_rim) > sizes
        radii[is_edge & (sizes > RESOLUTION.least_nodes) & (radii <= 1)] = np.inf
        counts = np.minimum(sizes, np.bincount(of_sites, _opposite_nodes(contact, shear)))
        shares = np.bincount(of_sites, forces * is_pressed) / (forces.sum() or 1.0)
        return cls(contact, tractions, of_sites, shares, radii, counts)

    def warnings(self) -> Iterator[str]:
        is_rough = np.isfinite(self.radii) & ((self.radii <= 1) | (self.counts < RESOLUTION.least_nodes))
        if self.shares @ is_rough > RESOLUTION.share:
            surface = self.contact.surface
            peak = surface.nodes[(self.tractions.pressure * is_rough[self.of_sites]).argmax()]
            yield (
                f"The contact of {surface.key} near {describe_point(surface.space.places[peak])} is only one or two "
                "nodes wide, so its pressure is not resolved, and may be far higher. Mesh finer there, or set "
                "`adapt`. Under a sharp edge, the pressure has no limit."
            )
        elif (ripple := _ripple(self.contact, self.tractions)) > RESOLUTION.ripple:
            surface = self.contact.surface
            remedy = "Set order = 2, or mesh" if surface.space.order == 1 else "Mesh"
            yield (
                f"The pressure of {surface.key} ripples by about {ripple:.0%} from node to node, so its peaks are "
                f"false, though its force holds. {remedy} finer there, with cells that are less stretched."
            )

    def indicator(self, shear: Array) -> Array:
        """For each cell, its part in the shares of the spots that are too narrow, on either side."""
        surface, mesh = self.contact.surface, self.contact.surface.space.mesh
        is_narrow = np.isfinite(self.radii) & (
            (self.radii < RESOLUTION.radius) | (self.counts < 2 * RESOLUTION.radius - 1)
        )
        is_hopeless = (self.tractions.pressure > RESOLUTION.greatest_strain * shear.min()) | (
            surface.spacings < RESOLUTION.finest * mesh.diameter
        )
        is_narrow &= np.bincount(self.of_sites, is_hopeless) == 0
        at_sites = (self.shares * is_narrow / np.bincount(self.of_sites))[self.of_sites]
        facets, values = surface.facets, at_sites[surface.local_sites].mean(axis=1)
        if isinstance(surface, PairSurface) and isinstance(
            placement := self.contact.frame.placement, PairPlacement
        ):
            other, under = (
                surface.pairing.other.facets,
                (at_sites / placement.weights) @ placement.mortar.other_facets,
            )
            facets, values = np.vstack([facets, other]), np.r_[values, under]
        sizes = values * mesh.facet_measures(facets)  # so that the coarser side is refined first
        cells = _cells_of(mesh, facets)
        return (
            np.bincount(cells[cells >= 0], sizes[cells >= 0], len(mesh.cells))
            * at_sites.sum()
            / (sizes.sum() or 1.0)
        )


def _ripple(contact: Contact, tractions: Tractions) -> float:
    """The median share by which a pressure differs from its neighbours' mean, within the contact."""
    links, pressure = contact.surface.links, tractions.pressure
    is_inner = (pressure > 0) & (links @ (pressure <= 0) == 0) & contact.frame.placement.is_whole
    if contact.surface.is_tied or is_inner.sum() < RESOLUTION.ripple_nodes:
        return 0.0
    means = (links @ pressure / links.sum(axis=1))[is_inner]
    return float(np.median(np.abs(pressure[is_inner] / means - 1)))


def _opposite_nodes(contact: Contact, shear: Array) -> Array:
    """For each site, how many nodes of the other side it lies on. One that hardly yields needs none."""
    surface, placement = contact.surface, contact.frame.placement
    if isinstance(surface, PairSurface) and isinstance(placement, PairPlacement):
        other = surface.pairing.other
        mine, theirs = (shear[side.cells].min() for side in (surface.pairing.own, other))
        is_free = surface.unknowns.by_node(surface.unknowns.free)[other.nodes].any()
        if is_free and theirs < RESOLUTION.rigid * mine:
            return placement.mortar.other_sites @ (1 / other.weights)
    return np.ones(len(surface.nodes))


def _cells_of(mesh: Mesh, facets: Array) -> Array:
    """The cell of each facet on the boundary; -1 for one inside."""
    return np.r_[mesh.boundary_cells, -1][find_rows(facets, mesh.boundary)]
