"""What the deformed body shows that the linear model has not seen."""

from collections.abc import Iterator
from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.energy.pointwise import modulus
from fevar.errors import InputError
from fevar.fem.box_tree import BoxTree
from fevar.fem.formula import describe_point
from fevar.fem.mesh import barycentric
from fevar.models.solid.contact.inspection import Inspection
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.load_step import contact_size, gap_errors
from fevar.models.solid.parameters import PAIRS, VALIDITY

NEIGHBOURS = 12  # cells, nearest by their centres, that a point is compared with
UNPAIRED = "Add a [[contact]] entry with one's boundary as `on`, and the other's as `against`."
PAIRED = "Check that their pair holds all that touches."


def check_gaps(
    step: LoadStep, found: Equilibrium, inspections: list[Inspection]
) -> Iterator[tuple[str, str]]:
    """For each surface whose true gaps are not those that were solved for, its key and the likeliest cause."""
    floor, errors = _least_gap(found), cache(lambda: _linearisation_errors(step, found))
    for number, (contact, tractions, inspection) in enumerate(
        zip(found.contacts, found.tractions, inspections)
    ):
        surface, (width, depth) = contact.surface, contact_size(step, contact, tractions)
        allowed = max(VALIDITY.gap_share * depth, floor)
        is_in_doubt = inspection.misfit > VALIDITY.clearly_within * allowed
        slip = modulus(contact.frame.tangential(found.x))[tractions.pressure > 0].max(initial=0)
        has_travelled = isinstance(surface, PairSurface) and slip > VALIDITY.slip_share * width
        is_linearised = not (surface.slides_far or surface.is_tied)
        if is_linearised and (has_travelled or (is_in_doubt and errors()[number] > allowed)):
            yield (
                surface.key,
                (
                    f"{surface.key}.on slides so far that it no longer faces what it did at rest, so the forces "
                    f'are off. Set sliding = "large" in {surface.key}.'
                ),
            )
        elif (depths := -inspection.gaps - inspection.doubts).max(initial=0) > max(
            VALIDITY.penetration * depth, floor
        ):
            place = describe_point(surface.space.mesh.to_space(inspection.points[depths.argmax()]))
            yield (
                surface.key,
                f"{surface.key}.on and {surface.other} pass through each other by {inspection.penetration:.2g} near "
                f"{place}, so the forces there are off. A sharp tip, or a feature smaller than the cells that it "
                "meets, is not held. Round a tip off, and mesh both sides finer there.",
            )


def check_open_gaps(
    step: LoadStep, found: Equilibrium, inspections: list[Inspection]
) -> Iterator[tuple[str, str]]:
    """For each surface that presses where it does not touch, its key and a warning.

    Any contact does so while it is narrower than its cells. So this tells nothing of a run unless the load is high.
    """
    for contact, tractions, inspection in zip(found.contacts, found.tractions, inspections):
        surface, forces = contact.surface, contact.frame.weights * tractions.pressure
        allowed = max(VALIDITY.penetration * contact_size(step, contact, tractions)[1], _least_gap(found))
        crossing = forces * (inspection.least_gaps > allowed)
        if crossing.sum() > VALIDITY.across_gap * forces.sum() > 0:
            site = crossing.argmax()
            yield (
                surface.key,
                f"{crossing.sum() / forces.sum():.0%} of the force of {surface.key} crosses a gap that is open, by "
                f"{inspection.least_gaps[site]:.2g} near {describe_point(surface.space.places[surface.nodes[site]])}. "
                "The cells there are too large for the shapes that meet. Mesh both sides finer.",
            )


def _least_gap(found: Equilibrium) -> float:
    return float(VALIDITY.gap_floor * np.abs(found.x).max() + PAIRS.rounding * found.unknowns.diameter)


def _linearisation_errors(step: LoadStep, found: Equilibrium) -> list[float]:
    """How far the gaps would change if small sliding were paired anew on the deformed surfaces."""
    try:
        return list(gap_errors(step.placed_about(found, is_deformed=True), found, whole_only=True))
    except InputError:  # a formula need be defined on the undeformed surface only
        return [0.0] * len(found.contacts)


def check_overlap(step: LoadStep, found: Equilibrium) -> Iterator[str]:
    """Look for each part's boundary in the cells of the others. Parts that are paired may overlap a little."""
    mesh = step.unknowns.space.mesh
    piece = mesh.pieces
    if (count := piece.max() + 1) == 1:
        return
    points = mesh.points + step.unknowns.of_body(found.x)[: len(mesh.points)]
    clearances = _clearances(step, found, piece)
    hulls = [mesh.boundary[piece[mesh.boundary[:, 0]] == k] for k in range(count)]
    boxes = [(points[hull].min(axis=(0, 1)), points[hull].max(axis=(0, 1))) for hull in hulls]
    for one, other in permutations(range(count), 2):
        (low, high), facets, clearance = boxes[other], hulls[one], clearances.get(frozenset((one, other)))
        if (boxes[one][0] >= high).any() or (boxes[one][1] <= low).any():
            continue
        targets = np.concatenate([points[facets].mean(axis=1), points[np.unique(facets)]])
        margin = clearance or 0.0  # a point that lies so deep in a part lies as deep in its box
        targets = targets[((low + margin < targets) & (targets < high - margin)).all(axis=1)]
        if clearance is not None and len(targets):
            targets = targets[BoxTree(points, hulls[other]).nearest(targets).distances > clearance]
        if len(targets) and _any_inside(targets, points[mesh.cells[piece[mesh.cells[:, 0]] == other]]):
            given = mesh.given.points
            first, second = (
                describe_point(mesh.to_space(given[piece[: len(given)] == k].mean(axis=0)))
                for k in sorted((one, other))
            )
            remedy = UNPAIRED if clearance is None else PAIRED
            yield f"The parts about {first} and {second} end up overlapping, and pass through each other. {remedy}"
            return


def _clearances(step: LoadStep, found: Equilibrium, piece: Array) -> dict[frozenset[int], float]:
    """For each two parts that are paired, how deep their flat facets may lie in each other."""
    clearances: dict[frozenset[int], float] = {}
    for contact, tractions in zip(found.contacts, found.tractions):
        if not isinstance(surface := contact.surface, PairSurface):
            continue
        own, other = surface.pairing.own, surface.pairing.other
        clearance = own.sag + other.sag + contact_size(step, contact, tractions)[1]
        clearance += max(-surface.interference(step.t, surface.points).min(), 0.0)
        clearance += max((contact.history.kept - contact.history.adjusted).max(), 0.0)  # that still fades
        clearance += surface.pairing.reach if surface.is_tied else surface.settings.adjust or 0.0
        for parts in map(frozenset, product(np.unique(piece[own.facets]), np.unique(piece[other.facets]))):
            clearances[parts] = max(clearances.get(parts, 0.0), float(clearance))
    return clearances


def _any_inside(targets: Array, corners: Array) -> bool:
    corners = corners[np.linalg.det(corners[:, 1:] - corners[:, :1]) != 0]
    near = KDTree(corners.mean(axis=1)).query(targets, range(1, min(NEIGHBOURS, len(corners)) + 1))[1]
    return any(
        (barycentric(corners[cells], targets) > VALIDITY.overlap).all(axis=1).any() for cells in near.T
    )
