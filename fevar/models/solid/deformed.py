"""What the deformed body shows that the linear model has not seen."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.energy.pointwise import modulus
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.mesh import barycentric, normals_of
from fevar.fem.topology import pieces
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.load_step import contact_size, gap_errors
from fevar.models.solid.parameters import VALIDITY

NEIGHBOURS = 12  # cells or facets, nearest by their centres, that a point is compared with
UNPAIRED = "Add a [[contact]] entry with one's boundary as `on`, and the other's as `against`."
PAIRED = (
    "Check that their pair holds all that touches. A sharp tip is not held: round it off, and mesh it finely."
)


def check_sliding(step: LoadStep, found: Equilibrium) -> Iterator[str]:
    """Compare the linearised gaps with the true ones."""
    if all(contact.surface.slides_far or contact.surface.is_tied for contact in found.contacts):
        return
    try:
        errors = list(gap_errors(step.placed_about(found, is_deformed=True), found))
    except InputError:  # a formula need be defined on the undeformed surface only
        return
    for contact, tractions, error in zip(found.contacts, found.tractions, errors):
        surface, is_pressed = contact.surface, tractions.pressure > 0
        width, depth = contact_size(step, contact, tractions)
        allowed = max(VALIDITY.gap_share * depth, VALIDITY.gap_floor * np.abs(found.x).max())
        slip = modulus(contact.frame.tangential(found.x))[is_pressed].max(initial=0)
        has_travelled = isinstance(surface, PairSurface) and slip > VALIDITY.slip_share * width
        if (error > allowed or has_travelled) and not (surface.slides_far or surface.is_tied):
            yield (
                f"{surface.key}.on slides so far that it no longer faces what it did at rest, so the forces "
                f'are off. Set sliding = "large" in {surface.key}.'
            )


def check_overlap(step: LoadStep, found: Equilibrium) -> Iterator[str]:
    """Look for each part's boundary in the cells of the others. Parts that are paired may overlap a little."""
    mesh = step.unknowns.space.mesh
    count, piece = pieces(mesh.cells, len(mesh.points))
    if count == 1:
        return
    points = mesh.points + step.unknowns.of_body(found.x)[: len(mesh.points)]
    clearances = {
        frozenset((one, other)): -min(float(np.min(surface.interference(step.t))), 0.0)
        for contact in found.contacts
        if isinstance(surface := contact.surface, PairSurface)
        for one, other in product(np.unique(piece[surface.outer]), np.unique(piece[surface.opposite]))
    }
    is_pressed = any(tractions.pressure.any() for tractions in found.tractions)
    hulls = [mesh.boundary[piece[mesh.boundary[:, 0]] == k] for k in range(count)]
    boxes = [(points[hull].min(axis=(0, 1)), points[hull].max(axis=(0, 1))) for hull in hulls]
    for one, other in permutations(range(count), 2):
        (low, high), facets, clearance = boxes[other], hulls[one], clearances.get(frozenset((one, other)))
        if (boxes[one][0] >= high).any() or (boxes[one][1] <= low).any():
            continue
        targets = np.concatenate([points[facets].mean(axis=1), points[np.unique(facets)]])
        targets = targets[((low < targets) & (targets < high)).all(axis=1)]
        if clearance is not None and len(targets):
            depths, sizes = _depths(targets, points, facets, hulls[other])
            targets = targets[depths > clearance + VALIDITY.deep[is_pressed] * sizes]
        if len(targets) and _any_inside(targets, points[mesh.cells[piece[mesh.cells[:, 0]] == other]]):
            first, second = (
                describe_point(mesh.to_space(mesh.points[piece == k].mean(axis=0)))
                for k in sorted((one, other))
            )
            remedy = UNPAIRED if clearance is None else PAIRED
            yield f"The parts about {first} and {second} end up overlapping, and pass through each other. {remedy}"
            return


def _depths(targets: Array, points: Array, own: Array, other: Array) -> tuple[Array, Array]:
    """How far they lie from the planes of the nearest `other` facets at least, and the size of the facets there."""
    mine = own[KDTree(points[own].mean(axis=1)).query(targets)[1]]
    near = KDTree(points[other].mean(axis=1)).query(targets, range(1, min(NEIGHBOURS, len(other)) + 1))[1]
    normals = normals_of(points, other)
    measures = np.linalg.norm(normals, axis=1)
    depths = ((points[other[near, 0]] - targets[:, None]) * normals[near]).sum(axis=2) / measures[near]
    greater = np.maximum(np.linalg.norm(normals_of(points, mine), axis=1), measures[near[:, 0]])
    return np.abs(depths).min(axis=1), greater ** (1 / (points.shape[1] - 1))


def _any_inside(targets: Array, corners: Array) -> bool:
    corners = corners[np.linalg.det(corners[:, 1:] - corners[:, :1]) != 0]
    near = KDTree(corners.mean(axis=1)).query(targets, range(1, min(NEIGHBOURS, len(corners)) + 1))[1]
    return any(
        (barycentric(corners[cells], targets) > VALIDITY.overlap).all(axis=1).any() for cells in near.T
    )
