"""A contact on the deformed surfaces: its gaps, its areas, and a slip that a rigid motion of both sides leaves at 0."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.models.solid.contact.surface import Surface, SurfaceHistory, Sweep
from fevar.models.solid.contact.terms import Contact, Motion, contact_of


def placed_on_deformed(
    surface: Surface,
    history: SurfaceHistory,
    before: Array,
    t_before: float,
    t: float,
    guided: Array,
    about: Array,
) -> Contact:
    """As `placed`. The unknowns `about` may hold an obstacle's travel beyond `guided`."""
    unknowns, travel = surface.unknowns, surface.guide.travel(about) if surface.guide else 0.0
    sweep = Sweep(t_before, t, unknowns.of_body(before), unknowns.of_body(about) - travel)
    placement = surface.placement_after(sweep, guided)
    placement = replace(
        placement, weights=placement.weights * surface.area_ratios(sweep.displacement + travel)
    )
    frame = surface.frame(placement, history.frame).at(placement)
    closing = surface.interference(t, placement.points) * placement.is_faced
    distances = placement.mixing @ (placement.distances - closing) - history.adjusted
    if surface.is_tied:
        from_rest = sweep._replace(earlier=np.zeros_like(sweep.earlier))
        distances -= frame.components(surface.carried(placement, from_rest, guided))[0]
    origin = frame.tangential(before)
    if surface.is_tied or surface.settings.friction:
        origin += frame.components(surface.carried(placement, sweep, guided))[1]
    translation = surface.translation(guided, t_before, t)
    moved = history.moved if translation is None else history.moved + translation
    return contact_of(
        surface, history, frame, distances, origin, t, Motion(guided, moved, translation is not None)
    )
