"""What the deformed body shows that the linear model has not seen."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.mesh import barycentric
from fevar.fem.topology import pieces
from fevar.models.solid.equilibrium import Equilibrium, LoadStep
from fevar.models.solid.load_step import gap_errors
from fevar.models.solid.pair_surface import PairSurface
from fevar.models.solid.parameters import VALIDITY

NEIGHBOURS = 12  # cells, nearest by their centres, in which a point is looked for


def check_sliding(step: LoadStep, found: Equilibrium) -> Iterator[str]:
    """Compare the linearised gaps with the true ones. A contact's elastic depth is its strain times its width."""
    if all(contact.surface.slides_far or contact.surface.is_tied for contact in found.contacts):
        return
    try:
        errors = list(gap_errors(step.placed_about(found, is_deformed=True), found))
    except InputError:  # a formula need be defined on the undeformed surface only
        return
    young, dimension = 2 * float(step.elasticity.shear.min()), step.unknowns.space.components
    for contact, tractions, error in zip(found.contacts, found.tractions, errors):
        surface, is_pressed = contact.surface, tractions.pressure > 0
        width = float((surface.spacings[is_pressed] ** (dimension - 1)).sum()) ** (1 / (dimension - 1))
        depth = tractions.pressure.max() / young * width
        allowed = max(VALIDITY.gap_share * depth, VALIDITY.gap_floor * np.abs(found.x).max())
        if error > allowed and not (surface.slides_far or surface.is_tied):
            yield (
                f"{surface.key}.on slides so far that its true gaps differ from the linearised ones, so the forces "
                f'are off. Set sliding = "large" in {surface.key}.'
            )


def check_overlap(step: LoadStep, found: Equilibrium) -> Iterator[str]:
    """Look for the middles of each part's boundary facets in the cells of the parts that it is not paired with."""
    mesh = step.unknowns.space.mesh
    count, piece = pieces(mesh.cells, len(mesh.points))
    if count == 1:
        return
    points = mesh.points + step.unknowns.of_body(found.x)[: len(mesh.points)]
    paired = {
        frozenset((one, other))
        for contact in found.contacts
        if isinstance(surface := contact.surface, PairSurface)
        for one in np.unique(piece[surface.outer])
        for other in np.unique(piece[surface.opposite])
    }
    middles = [points[mesh.boundary[piece[mesh.boundary[:, 0]] == k]].mean(axis=1) for k in range(count)]
    boxes = [(points[piece == k].min(axis=0), points[piece == k].max(axis=0)) for k in range(count)]
    for one, other in permutations(range(count), 2):
        (low, high), targets = boxes[other], middles[one]
        targets = targets[((low < targets) & (targets < high)).all(axis=1)]
        if not len(targets) or frozenset((one, other)) in paired:
            continue
        if _any_inside(targets, points[mesh.cells[piece[mesh.cells[:, 0]] == other]]):
            first, second = (
                describe_point(mesh.to_space(mesh.points[piece == k].mean(axis=0))) for k in (one, other)
            )
            yield (
                f"The parts about {first} and {second} end up overlapping, and pass through each other. Add a "
                "[[contact]] entry with one's boundary as `on`, and the other's as `against`."
            )
            return


def _any_inside(targets: Array, corners: Array) -> bool:
    corners = corners[np.linalg.det(corners[:, 1:] - corners[:, :1]) != 0]
    near = KDTree(corners.mean(axis=1)).query(targets, range(1, min(NEIGHBOURS, len(corners)) + 1))[1]
    return any(
        (barycentric(corners[cells], targets) > VALIDITY.overlap).all(axis=1).any() for cells in near.T
    )
