"""What a result at large deformation shows that its model has not seen."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array, dots, unit
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.fem.mesh import Mesh, barycentric
from fevar.fem.quadratic import LINEAR_PARTS, nodes_of
from fevar.fem.topology import find_rows
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.pair_surface import PairSurface
from fevar.models.solid.equilibrium import Equilibrium
from fevar.models.solid.large.parameters import EVENTS, OVERLAPS
from fevar.models.solid.parameters import CONSTRAINTS


def large_findings(found: Equilibrium, t: float) -> dict[str, str]:
    """By their kinds."""
    events = {sentence: sentence for sentence in found.trail.events}
    return (
        events | dict(_linear_constraints(found)) | dict(_self_overlap(found)) | dict(_in_obstacles(found, t))
    )


def _linear_constraints(found: Equilibrium) -> Iterator[tuple[str, str]]:
    """Bolts and curved supports keep the directions that they had at rest."""
    unknowns, constraints = found.unknowns, found.unknowns.constraints
    gradient = unknowns.displacement_gradient(found.x) if constraints.bolts else np.zeros((3, 3, 0))
    for bolt in constraints.bolts:
        count = len(bolt.axis)
        shank = bolt.axis + gradient[:count, :count, bolt.points].mean(axis=2) @ bolt.axis
        if unit(shank) @ bolt.axis < np.cos(EVENTS.turned):
            yield (
                bolt.key,
                f"The shank of {bolt.key} has turned, but is shortened along its `axis` at rest, so its force is off.",
            )
    displacement = unknowns.of_body(found.x)
    for support in constraints.supports:
        if len(rows := np.flatnonzero(support.doubts >= CONSTRAINTS.curved)) > 1:
            points, normals = unknowns.space.points[support.nodes[rows]], support.directions[rows]
            moves = displacement[support.nodes[rows]]
            reached = KDTree(points).query(points + moves - dots(moves, normals)[:, None] * normals)[1]
            if dots(normals, normals[reached]).min() < np.cos(EVENTS.turned):
                yield (
                    support.key,
                    f"{support.key} holds each node along its normal at rest. Its nodes have slid far round the curved "
                    "surface, and so have left it. For a bearing that turns far, use a [[hub]] or a [[contact]].",
                )
    if (node := constraints.missed_node(found.x)) is not None:
        keys = " and ".join(constraints.holders(node))
        yield (
            keys,
            f"{keys} both hold the node at {describe_point(unknowns.space.places[node])}, and the hub has turned it "
            "off its support. Put the hub's `at` on its pivot, and give the hub a `displacement`.",
        )


def _in_obstacles(found: Equilibrium, t: float) -> Iterator[tuple[str, str]]:
    """The side of a part that rolls onto an obstacle is easily left out of `on`."""
    space, displacement = found.unknowns.space, found.unknowns.of_body(found.x)
    outer, pieces = np.unique(space.mesh.boundary), space.mesh.pieces
    for contact in found.contacts:
        if not isinstance(surface := contact.surface, ObstacleSurface):
            continue
        nodes = np.setdiff1d(outer[np.isin(pieces[outer], pieces[surface.facets[:, 0]])], surface.nodes)
        points, sizes = space.points[nodes], np.full(len(nodes), np.median(surface.spacings))
        try:
            at_rest = surface.obstacle.distances(points, sizes, 0.0)[0]
            now = surface.obstacle.distances(
                points + displacement[nodes] - contact.guided_at(found.x), sizes, t
            )[0]
        except InputError:  # a formula need be defined on its own surface only
            continue
        depths = -now * (at_rest > -OVERLAPS.in_obstacle * sizes)
        if (depths > OVERLAPS.in_obstacle * sizes).any():
            yield (
                f"{surface.key}.through",
                f"The body passes through {surface.other}, with the point that lay at "
                f"{describe_point(space.places[nodes[depths.argmax()]])}. If the obstacle reaches there, add that "
                f"side to {surface.key}.on, or leave `on` out.",
            )


def _self_overlap(found: Equilibrium) -> Iterator[tuple[str, str]]:
    """Look for points of each part's boundary in its own cells. Pairs have a check of their own."""
    space, mesh = found.unknowns.space, found.unknowns.space.mesh
    points, facets = space.points + found.unknowns.of_body(found.x), mesh.boundary
    for contact in found.contacts:
        if isinstance(surface := contact.surface, PairSurface):
            paired = np.vstack([surface.pairing.own.facets, surface.pairing.other.facets])
            facets = facets[find_rows(facets, paired) < 0]
    if not len(facets):
        return
    pieces, flat = _linear_parts(mesh, facets)
    targets = points[flat].mean(axis=1)
    cell_pieces, cells = _linear_parts(mesh, mesh.cells)
    corners = points[cells]
    is_sound = np.linalg.det(corners[:, 1:] - corners[:, :1]) != 0
    cell_pieces, cells, corners = cell_pieces[is_sound], cells[is_sound], corners[is_sound]
    near = KDTree(corners.mean(axis=1)).query(targets, range(1, min(OVERLAPS.neighbours, len(cells)) + 1))[1]
    rows, near = np.repeat(np.arange(len(targets)), near.shape[1]), near.ravel()
    is_apart = ~(cells[near][:, :, None] == flat[rows][:, None]).any(axis=(1, 2))
    counts = is_apart & (cell_pieces[near] == pieces[rows])
    rows, near = rows[counts], near[counts]
    if len(inside := rows[(barycentric(corners[near], targets[rows]) > OVERLAPS.depth).all(axis=1)]):
        place = describe_point(mesh.to_space(space.points[flat[inside[0]]].mean(axis=0)))
        yield (
            "self",
            f"The body passes through itself, with the point that lay at {place}. Add a [[contact]] entry that has "
            "that surface both as `on` and as `against`.",
        )


def _linear_parts(mesh: Mesh, simplices: Array) -> tuple[Array, Array]:
    """The piece of the mesh and the nodes of each simplex, or at order 2 of each of its straight parts."""
    pieces, corners = mesh.pieces[simplices[:, 0]], simplices.shape[1]
    if mesh.order == 1:
        return pieces, simplices
    parts = LINEAR_PARTS[corners]
    return np.repeat(pieces, len(parts)), nodes_of(mesh, simplices)[:, parts].reshape(-1, corners)
