"""Signs that a contact problem is not the one that its author meant."""

from collections.abc import Iterator

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.models.solid.contact.obstacle_surface import ObstacleSurface
from fevar.models.solid.contact.terms import OPEN, STICK, Contact, Tractions
from fevar.models.solid.parameters import PAIRS, VALIDITY


def check_placement(contact: Contact, t: float, is_first: bool) -> Iterator[str]:
    """Refuse a body that lies inside an obstacle which its surface does not face, and warn of either alone.

    At large deformation, the body at rest tells of that only in the load step that `is_first`, and a surface may turn.
    """
    surface, key = contact.surface, contact.surface.key
    if not isinstance(surface, ObstacleSurface):
        return
    if not contact.drags and surface.settings.friction:
        yield (
            f"{key}.obstacle turns or changes its shape with t. Friction follows a translation only, so it takes "
            "this obstacle to be at rest, and the obstacle does not drag the body."
        )
    if not len(surface.outer) or (surface.is_large and not is_first):
        return
    looks_away = _facing(surface, contact.frame.normals).max() < VALIDITY.facing
    if not looks_away and contact.gap.offset.min() >= 0:
        return
    is_inside = _inside_share(surface, contact.guided, t)
    if looks_away and is_inside > VALIDITY.inside:
        raise InputError(f"The body lies inside {key}.obstacle. {_turned_inside_out(surface)}")
    if looks_away and not surface.is_large:
        yield (
            f"No facet of {key}.on faces its obstacle, so the body's other side may pass through that. "
            "Check that `on` is the side that touches."
        )
    elif is_inside == 1:
        yield f"The whole body starts inside {key}.obstacle, and is pushed out. {_turned_inside_out(surface)}"


def check_result(contact: Contact, tractions: Tractions, x: Array, is_single_step: bool) -> Iterator[str]:
    surface, key = contact.surface, contact.surface.key
    facing: Array | float = 1.0
    if isinstance(surface, ObstacleSurface):
        facing = surface.facing(contact.frame.normals, surface.unknowns.of_body(x))
    if ((tractions.pressure > 0) & (facing < VALIDITY.sideways)).any():
        yield (
            f"{key}.obstacle presses on nodes whose facets do not face it, and so pushes along the surface or pulls "
            "at it. Check which way the obstacle faces, and that `on` is the side that touches."
        )
    if is_single_step and surface.is_coulomb and _has_grown(contact, tractions, x):
        yield (
            f"The contact of {key} grows under load, so its friction depends on the path. One load step counts all "
            'slip from the unloaded state, and finds too little sticking. Set steps = 10 or more, or "auto".'
        )
    if (
        surface.guide
        and len(surface.guide.directions) == 1
        and np.count_nonzero(surface.guide.directions) > 1
    ):
        (direction,), force = surface.guide.directions, tractions.resultant
        if np.linalg.norm(aside := force - (force @ direction) * direction) > VALIDITY.guide * np.linalg.norm(
            force
        ):
            yield (
                f"{key}.obstacle moves along its force only, and its guide adds {describe_point(aside)} to that. "
                "With `steps`, a force that changes its direction frees it in each."
            )


def _facing(surface: ObstacleSurface, at_nodes: Array) -> Array:
    """For each outer facet, the cosine between its normal and the way to the obstacle, which has these normals."""
    mesh, normals = surface.space.mesh, at_nodes[np.searchsorted(surface.nodes, surface.outer)].mean(axis=1)
    return -(mesh.facet_normals(surface.outer) * normals).sum(axis=1) / mesh.facet_measures(surface.outer)


def _inside_share(surface: ObstacleSurface, guided: Array, t: float) -> float:
    mesh = surface.space.mesh
    centres = mesh.points[mesh.cells].mean(axis=1)
    try:
        is_inside = surface.obstacle.level(centres - guided, t) < 0
    except InputError:  # a formula need be defined on the surface only
        return 0.0
    return 1.0 if is_inside.all() else float(mesh.volumes @ is_inside / mesh.volumes.sum())


def _turned_inside_out(surface: ObstacleSurface) -> str:
    """The way out, if the obstacle was meant to lie on its other side."""
    obstacle, mesh = surface.obstacle.settings, surface.space.mesh
    if obstacle.normal is not None:
        return "The normal must point from the plane at the body: check its sign."
    if obstacle.radius is None:
        return "The distance must be positive where the body is: check its sign."
    distance = "r"
    if (centre := surface.obstacle.position(1.0)).any() or mesh.origin.any():
        distance = (
            f"hypot({', '.join(f'{name} - {value:g}' for name, value in zip(mesh.axis_names, centre))})"
        )
    formula = f"{obstacle.radius.source} - {distance}".replace("- -", "+ ")
    return f'A sphere is solid. For a hole, write shape = "formula", distance = "{formula}".'


def _has_grown(contact: Contact, tractions: Tractions, x: Array) -> bool:
    """Whether nodes that stick came to touch at different loads. Otherwise the solution grows in proportion."""
    if not (tractions.state == STICK).any():
        return False
    is_closed, gaps = tractions.state != OPEN, contact.frame.placement.unmixing @ contact.gap.offset[0]
    small = VALIDITY.same_gap * np.abs(x).max() + PAIRS.rounding * contact.surface.space.diameter
    is_alike = gaps <= gaps[is_closed].max() + small
    return bool(
        np.ptp(gaps[is_closed]) > small or (gaps[is_closed].min() > small and (is_alike & ~is_closed).any())
    )
