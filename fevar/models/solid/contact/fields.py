"""The tractions at the mesh's nodes, on both sides of each pair."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, dots, least_of_each, sums_by
from fevar.fem.facing import LEAST_COVER
from fevar.fem.positive_basis import PositiveBasis
from fevar.fem.smooth_surface import CORNER
from fevar.fem.space import Space
from fevar.fem.topology import distinct_rows
from fevar.models.solid.contact.pair_surface import PairPlacement, PairSurface
from fevar.models.solid.contact.terms import OPEN, SLIP, STICK, Contact, Tractions
from fevar.models.solid.parameters import PAIRS


class SideValues(NamedTuple):
    """At the sites of one side of a contact. The `normals` point at that side, and `friction` acts on it."""

    facets: Array
    local_sites: Array
    nodes: Array
    weights: Array
    normals: Array
    pressure: Array
    pull: Array
    friction: Array
    gap: Array
    state: Array


def sides_of(contact: Contact, tractions: Tractions) -> list[SideValues]:
    """The side on which the laws hold, and for a pair the other too."""
    surface, placement = contact.surface, contact.frame.placement
    own = SideValues(
        surface.facets,
        surface.local_sites,
        surface.nodes,
        placement.weights * placement.is_faced,
        placement.normals,
        tractions.pressure,
        tractions.pull,
        tractions.friction,
        tractions.gap,
        tractions.state,
    )
    if isinstance(surface, PairSurface) and isinstance(placement, PairPlacement):
        own = own._replace(normals=-surface.pairing.own.site_normals)
        return [_as_means(own, surface, placement), _opposite(own, surface, placement)]
    return [own]


def _as_means(own: SideValues, surface: PairSurface, placement: PairPlacement) -> SideValues:
    """Where facets are partly covered, a site's multiplier trades against its neighbours', and may be anything.

    Such a site shows the mean traction under its function, as the others do; beyond the other side's edge, where that
    is a sliver, the mean on its facets.
    """
    if placement.is_whole[placement.is_faced].all():
        return own
    mortar, diagonal = placement.mortar, sparse.diags_array
    beyond = np.interp(mortar.weights / surface.pairing.own.weights, PAIRS.beyond_edge, (1, 0))
    under, around = (
        diagonal(1 / np.maximum(shares.sum(axis=1), TINY)) @ shares
        for shares in (mortar.own_sites.T, (mortar.own_facets > 0) @ mortar.own_facets.T)
    )
    is_partial = placement.is_faced & ~placement.is_whole & ((own.state != OPEN) | (own.pull > 0))
    means = diagonal(is_partial * (1 - beyond)) @ under + diagonal(is_partial * beyond) @ around
    shown = means + diagonal(1.0 * ~is_partial)
    return own._replace(pressure=shown @ own.pressure, pull=shown @ own.pull, friction=shown @ own.friction)


def _opposite(own: SideValues, surface: PairSurface, placement: PairPlacement) -> SideValues:
    """The other side's sites have the means of what lies over them. One that is barely covered has nothing.

    A face that is open everywhere does not thin out the pressure of one that touches.
    """
    other, transfer = surface.pairing.other, placement.mortar.other_sites.T
    faces = surface.pairing.own.site_faces
    touches = np.isin(faces, faces[own.state != OPEN])
    shown = [np.ones(len(faces)), own.pressure, own.state != OPEN, own.state == STICK, own.pull, own.gap]
    values = np.column_stack([*shown, own.friction])
    of_all, of_touching = transfer @ values, transfer @ (touches[:, None] * values)
    sums = np.where(of_touching[:, :1] > LEAST_COVER * of_all[:, :1], of_touching, of_all)
    weights = sums[:, 0]
    covers, best = weights / other.weights, np.zeros(len(weights))
    np.maximum.at(best, other.local_sites, covers[other.local_sites].max(axis=1, keepdims=True))
    is_faced = covers > LEAST_COVER * best
    means = (is_faced / np.maximum(weights, TINY))[:, None] * sums
    (pressure, closed, stuck, pull, gap), friction = means[:, 1 : len(shown)].T, means[:, len(shown) :]
    state = np.where((pressure > 0) | (2 * closed >= 1), np.where(2 * stuck >= closed, STICK, SLIP), OPEN)
    return SideValues(
        other.facets,
        other.local_sites,
        other.nodes,
        weights * is_faced,
        -other.site_normals,
        pressure,
        pull,
        0.0 - friction,
        np.where(is_faced, gap, surface.space.diameter),
        state,
    )


def nodal_fields(sides: Sequence[SideValues], space: Space) -> dict[str, Array]:
    """A node on a corner shows the face with the greatest traction. What acts on one face is joined."""
    count = len(space.points)
    fields = {
        "contact_pressure": np.zeros(count),
        "friction_traction": np.zeros_like(space.points),
        "gap": np.zeros(count),
        "state": np.zeros(count, dtype=int),
        "adhesive_traction": np.zeros(count),
    }
    if not sides:
        return fields
    every = SideValues(*map(np.concatenate, zip(*sides)))
    nodes, shares = every.nodes, _shares(every, space)
    fields["gap"][nodes] = every.gap[least_of_each(nodes, every.gap, count)[nodes]]
    np.maximum.at(fields["state"], nodes, every.state)
    return fields | {
        "contact_pressure": sums_by(nodes, shares * every.pressure, count),
        "friction_traction": sums_by(nodes, shares[:, None] * every.friction, count),
        "adhesive_traction": sums_by(nodes, shares * every.pull, count),
    }


def _shares(every: SideValues, space: Space) -> Array:
    """Of each site in its node's traction. Contacts side by side give their mean, and others their sum."""
    nodes, count = every.nodes, len(space.points)
    if np.bincount(nodes).max() == 1:
        return np.ones(len(nodes))
    sizes = np.abs(every.pressure) + every.pull + np.linalg.norm(every.friction, axis=1)
    leaders = least_of_each(nodes, -sizes, count)[nodes]
    weights = every.weights * (dots(every.normals, every.normals[leaders]) > np.cos(CORNER))
    union = PositiveBasis(space, distinct_rows(every.facets)[0])
    areas = np.minimum(
        np.bincount(nodes, weights, count)[nodes], union.weights[np.searchsorted(union.nodes, nodes)]
    )
    is_alone = np.bincount(nodes, weights > 0, count)[nodes] == 1
    return weights / np.maximum(np.where(is_alone, weights, areas), TINY)
