"""A surface in one load step: its terms of the energy, and its tractions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fevar.arrays import TINY, Array, dots, sums_by
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.integrands import Equality
from fevar.energy.multipliers import Multipliers
from fevar.energy.pointwise import modulus
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.models.solid.contact import tables
from fevar.models.solid.contact.surface import Frame, Placement, Surface, SurfaceHistory
from fevar.models.solid.parameters import CONSTRAINTS, GEOMETRY
from fevar.newton.interface import Friction

OPEN, STICK, SLIP = 0, 1, 2


@dataclass(frozen=True)
class Tractions:
    """What a solution says at a surface's sites. `friction` is the traction on the body, by axis.

    At order 2, a traction is its mean with the site's function of the surface's basis as the weight. `rubbed` is how
    far a site has slipped while it was closed, and `forces` is the force on each.
    """

    gap: Array
    pressure: Array
    pull: Array
    friction: Array
    state: Array
    rubbed: Array
    forces: Array

    @property
    def resultant(self) -> Array:
        return self.forces.sum(axis=0)


class Terms(NamedTuple):
    """`sticking` is friction's kink at no slip, and `sliding` the rest of its law, or a tie's equalities."""

    impenetrability: Energy
    sticking: Energy | None
    sliding: list[Energy]
    pulling: list[Energy]


class Motion(NamedTuple):
    """Of an obstacle, as `Contact` has it."""

    guided: Array
    moved: Array
    drags: bool


@dataclass(frozen=True)
class Contact:
    """`strength` is Tresca's bound or Coulomb's coefficient, and `limit` the greatest friction traction.

    The gaps are linearised where the obstacle has moved by `guided` along its guide, and by `moved` otherwise.
    `drags` is false if it has moved in a way that the slip does not count.
    """

    surface: Surface
    history: SurfaceHistory
    frame: Frame
    gap: Sample
    movable_gap: Sample
    slip: Sample
    strength: Array
    limit: Array
    guided: Array
    moved: Array
    drags: bool
    terms: Terms

    @property
    def friction(self) -> Friction | None:
        """Coulomb's law, where there is a pressure for it to follow."""
        impenetrability, sticking, _, pulling = self.terms
        if not (self.surface.is_coulomb and sticking and self.frame.movable.any()):
            return None
        return Friction(impenetrability, sticking, self.strength, self.frame.movable, pulling)

    def energy(self) -> Energy:
        impenetrability, sticking, sliding, pulling = self.terms
        return sum([*filter(None, [sticking]), *sliding, *pulling], impenetrability)

    def resistance(self) -> list[tuple[Sample, Array]]:
        """The greatest tractions with which friction and adhesion can hold the body."""
        if self.surface.is_tied:
            return [(sample, np.full(len(self.limit), np.inf)) for sample in (self.gap, self.slip)]
        table, adhesive = self.surface.slip_table, self.surface.adhesive
        friction = self.slip, np.full(len(self.limit), table.peak) if table else self.limit
        return [friction, (self.gap, adhesive.peak * ~self.history.broken)] if adhesive else [friction]

    def tractions(self, x: Array, multipliers: Multipliers) -> Tractions:
        (impenetrability, sticking, _, _), frame = self.terms, self.frame
        gap, (pressure, pull, along) = self.gap(x)[0], self._dual_values(multipliers)
        closed = gap <= GEOMETRY.closed * np.abs(x).max()
        if frame.movable.any():
            closed[frame.movable] |= multipliers.at_kink(impenetrability)
        is_faced, stuck = frame.placement.is_faced, np.zeros_like(closed)
        if self.surface.is_tied:
            closed, stuck = is_faced, is_faced
        else:  # only their sum acts
            pressure, pull = np.maximum(pressure - pull, 0), np.maximum(pull - pressure, 0) * is_faced
        if sticking:
            holds = multipliers.coefficient_of(sticking) > 0
            stuck = (multipliers.at_kink(sticking) & holds) | ~self.slip(x).any(axis=0)
        state = np.where(closed, np.where(stuck, STICK, SLIP), OPEN)
        rubbed = self.history.rubbed + closed * modulus(self.slip(x)) * (not self.surface.is_tied)
        friction, spread = np.einsum("adi,ai->id", frame.tangents, along), frame.placement.mixing.T
        dragging = spread @ (frame.weights[:, None] * friction)
        pressing = spread @ (frame.weights * (pressure - pull)) - dots(dragging, frame.normals)
        forces = is_faced[:, None] * (dragging + pressing[:, None] * frame.normals)
        if self.surface.is_tied:
            whole = _shared_out(friction + pressure[:, None] * frame.normals, self.surface, frame.placement)
            pressure = dots(whole, frame.normals)
            friction = whole - pressure[:, None] * frame.normals
        return Tractions(frame.placement.unmixing @ gap, pressure, pull, friction, state, rubbed, forces)

    def forces(self, multipliers: Multipliers) -> Array:
        """What it exerts on each unknown."""
        (pressure, pull, along), frame = self._dual_values(multipliers), self.frame
        pressing = frame.normal.operator.adjoint((frame.weights * (pressure - pull))[None])
        return pressing + frame.tangential.operator.adjoint(frame.weights * along)

    def _dual_values(self, multipliers: Multipliers) -> tuple[Array, Array, Array]:
        """The pressure, the pull of adhesion, and the traction along each tangent."""
        (impenetrability, sticking, sliding, pulling), frame = self.terms, self.frame
        pressure, along = np.zeros(len(frame.weights)), np.zeros(frame.tangents.shape[::2])
        if frame.movable.any():
            pressure[frame.movable] = 0.0 - multipliers.of(impenetrability)[0]
        pull = sum((multipliers.of(term)[0] for term in pulling), np.zeros_like(pressure))
        if self.surface.is_tied:
            along = -np.vstack([multipliers.of(term) for term in sliding])
        elif sticking:
            along = -np.sum([multipliers.of(term) for term in [sticking, *sliding]], axis=0)
        return pressure, pull, along

    def guided_at(self, x: Array) -> Array:
        return self.guided + self.surface.guide.travel(x) if self.surface.guide else self.guided

    def obstacle_displacement(self, x: Array) -> Array:
        return self.moved + self.guided_at(x)

    def committed(self, x: Array, tractions: Tractions) -> SurfaceHistory:
        """The history once the load step has ended at x."""
        adhesive, broken = self.surface.adhesive, self.history.broken
        if adhesive and adhesive.last == 0:
            broken = broken | ((self.gap(x)[0] >= adhesive.end) & self.frame.placement.is_faced)
        return replace(
            self.history,
            travelled=self.history.travelled + modulus(self.slip(x)),
            rubbed=tractions.rubbed,
            broken=broken,
            limit=self.limit,
            guided=self.guided_at(x),
            moved=self.moved,
            frame=self.frame,
        )


def placed(
    surface: Surface,
    history: SurfaceHistory,
    before: Array,
    t_before: float,
    t: float,
    prescribed: Array,
    guided: Array,
    about: Array | None,
) -> Contact:
    """At the load factor t, with slip counted from the unknowns `before`, and the gaps linearised `about` others."""
    placement = surface.placement(t, guided, None if about is None else surface.unknowns.of_body(about))
    frame = surface.frame(placement, history.frame)
    closing = surface.interference(t, placement.points) * placement.is_faced
    distances = placement.mixing @ (placement.distances - closing) - history.adjusted
    translation = surface.translation(guided, t_before, t)
    moved = history.moved if translation is None else history.moved + translation
    carried = np.tile(moved - history.moved + guided - history.guided, len(surface.space.points))
    origin = frame.tangential(before + surface.unknowns.of_nodal(carried))
    apart = None if frame.held is None else modulus(frame.held(prescribed - before))
    motion = Motion(guided, moved, translation is not None)
    size = max(np.abs(prescribed).max(), np.abs(before).max())
    require_admissible(surface, frame, frame.normal(prescribed)[0] + distances, apart, size)
    return contact_of(surface, history, frame, distances, origin, t, motion)


def contact_of(
    surface: Surface,
    history: SurfaceHistory,
    frame: Frame,
    distances: Array,
    origin: Array,
    t: float,
    motion: Motion,
) -> Contact:
    """Its gaps are the frame's normal sample plus `distances`, and its slips the tangential one less the `origin`."""
    gap, movable_gap = frame.normal + distances, frame.movable_normal + distances[frame.movable]
    slip, strength = frame.tangential - origin, _strength(surface, t) * frame.placement.is_faced
    limit = history.limit * frame.movable if surface.is_coulomb else strength
    terms = _terms(surface, history, gap, movable_gap, slip, limit)
    return Contact(surface, history, frame, gap, movable_gap, slip, strength, limit, *motion, terms)


def require_admissible(surface: Surface, frame: Frame, gaps: Array, apart: Array | None, size: float) -> None:
    """Refuse fixed values of this `size` that give these gaps, or that move the sides of a tie `apart` along it."""
    depths = np.where(frame.movable, 0, -frame.placement.unmixing @ gaps)
    if apart is None:
        _require_outside(surface, depths, size)
    else:
        _require_together(surface, np.hypot(depths, apart) * frame.placement.is_faced, size)


def _terms(
    surface: Surface, history: SurfaceHistory, gap: Sample, movable_gap: Sample, slip: Sample, limit: Array
) -> Terms:
    sticking, sliding = None, list[Energy]()
    if surface.is_tied:
        ties = [Energy.of(slip[k], Equality()) for k in range(slip.components)]
        closing = Energy.of(movable_gap, Equality()) if len(movable_gap.weights) else Energy()
        return Terms(closing, None, ties, [])
    if surface.slip_table:
        key = f"{surface.key}.friction"
        sticking, sliding = tables.slip_friction(surface.slip_table, slip, history.travelled, key)
    elif surface.settings.friction:
        sticking = absolute(slip, limit)
    pulling = tables.adhesion(surface.adhesive, gap, history.broken) if surface.adhesive else []
    return Terms(bound(movable_gap, lower=0), sticking, sliding, pulling)


def _shared_out(tractions: Array, surface: Surface, placement: Placement) -> Array:
    """A node on a corner is tied once for each face, so only the sum of those forces is determined.

    Each face gets the traction that it has beside the corner, and the same share of what is left.
    """
    nodes, sites, weights = surface.nodes, surface.local_sites, placement.weights * placement.is_faced
    count = nodes.max() + 1
    if not (is_shared := placement.is_faced & (np.bincount(nodes, placement.is_faced)[nodes] > 1)).any():
        return tractions
    weighted = np.column_stack([tractions, np.ones(len(nodes))]) * (weights * ~is_shared)[:, None]
    around = sums_by(
        sites.ravel(), np.repeat(weighted[sites].sum(axis=1), sites.shape[1], axis=0), len(nodes)
    )
    beside = np.where(around[:, -1:] > 0, around[:, :-1] / np.maximum(around[:, -1:], TINY), tractions)
    left = sums_by(nodes, weights[:, None] * (tractions - beside), count)
    left /= np.maximum(np.bincount(nodes, weights), TINY)[:, None]
    return np.where(is_shared[:, None], beside + left[nodes], tractions)


def _strength(surface: Surface, t: float) -> Array:
    friction = surface.settings.friction
    if not friction or not (formula := friction.bound or friction.coefficient):
        return np.zeros(len(surface.nodes))
    strength = formula(surface.space.places[surface.nodes], t)
    if strength.min() < 0:
        raise InputError(f"{formula.key} is {strength.min():g}; it must not be negative.")
    return strength


def _require_outside(surface: Surface, depth: Array, size: float) -> None:
    """`depth` is how far the supports hold each node inside the obstacle."""
    if depth.max() > GEOMETRY.closed * size + GEOMETRY.rounding * surface.space.diameter:
        place, key = describe_point(surface.space.places[surface.nodes[depth.argmax()]]), surface.key
        raise InputError(
            f"The fixed displacement at {place} violates {surface.other}: it holds the node {depth.max():.3g} "
            f"inside. Move that, check which way it faces, or leave the fixed nodes out of {key}.on."
        )


def _require_together(surface: Surface, apart: Array, size: float) -> None:
    """`apart` is how far the constraints move the two sides of a tie against each other, of displacements of a size."""
    if apart.max() > CONSTRAINTS.exact * size + GEOMETRY.rounding * surface.space.diameter:
        node = surface.nodes[apart.argmax()]
        holders = " and ".join(surface.unknowns.constraints.holders(node)) or "the supports"
        raise InputError(
            f"{surface.key} and {holders} contradict each other: both sides of the tie are held at "
            f"{describe_point(surface.space.places[node])}, and are moved {apart.max():.3g} apart. Move them alike, or "
            "leave the held nodes out of the tie."
        )
