"""One [[contact]] entry: the nodes that face an obstacle, their history, and their terms of the energy."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.pointwise import modulus
from fevar.energy.sample import Sample
from fevar.energy.terms import absolute, bound
from fevar.errors import InputError
from fevar.fem.formula import describe_point
from fevar.models.contact import obstacles, tables
from fevar.models.contact.body import Body
from fevar.models.contact.settings import Contact
from fevar.solvers.multipliers import Multipliers

OPEN, STICK, SLIP = 0, 1, 2


@dataclass(frozen=True)
class Tractions:
    """What a solution says at a surface's nodes. `friction` is the traction on the body, by axis."""

    gap: Array
    pressure: Array
    pull: Array
    friction: Array
    state: Array


class Surface:
    gap: Sample
    slip: Sample

    def __init__(self, settings: Contact, body: Body, key: str) -> None:
        self.settings, self.body, self.key = settings, body, key
        self.mesh = mesh = body.space.mesh
        self.facets = settings.on.facets(mesh)
        self.nodes, self._trace = body.space.trace(self.facets, mesh.dimension)
        self.weights = self._trace.weights
        friction, adhesion = settings.friction, settings.adhesion
        self.is_coulomb = friction is not None and friction.coefficient is not None
        self.slip_table = friction and friction.slip and tables.Table(friction.slip, friction.traction or ())
        self.adhesive = adhesion and tables.Table(adhesion.opening, adhesion.traction)
        self.normals = np.zeros((0, 0))
        self.travelled = np.zeros(len(self.nodes))
        self.broken = np.zeros(len(self.nodes), dtype=bool)
        self.limit = np.zeros(len(self.nodes))  # the greatest friction traction

    @property
    def is_convex(self) -> bool:
        return all(table.is_monotone for table in (self.slip_table, self.adhesive) if table)

    def begin_step(self, before: Array, t_before: float, t: float, prescribed: Array) -> None:
        """Place the obstacle at the load factor t, and count slip from the displacement `before`."""
        obstacle, mesh, key = self.settings.obstacle, self.mesh, f"{self.key}.obstacle"
        sizes = self.weights ** (1 / (mesh.dimension - 1))
        distance, normals = obstacles.distances(obstacle, mesh, self.nodes, sizes, t, key)
        if not np.array_equal(normals, self.normals):  # the same operators let the solver keep its analysis
            self.normals, self.tangents = normals, obstacles.tangents(normals)
            self._normal, self._along = self._trace.dot(normals.T), self._trace.mapped(self.tangents)
            self.movable = (
                np.abs(normals * self.body.free.reshape(self.body.shape)[self.nodes]).max(axis=1) > 1e-8
            )
            self._movable_normal = self._normal.restricted(self.movable)
        self.gap = self._normal + distance
        self.movable_gap = self._movable_normal + distance[self.movable]
        moved = obstacles.position(obstacle, mesh, t, key) - obstacles.position(obstacle, mesh, t_before, key)
        self.slip = self._along - (self._along(before) + np.einsum("adi,d->ai", self.tangents, moved))
        depth = np.where(self.movable, 0, -self.gap(prescribed)[0])
        if depth.max() > 1e-9 * np.abs(prescribed).max() + 1e-12 * mesh.diameter:
            place = describe_point(self.body.space.nodes[self.nodes[depth.argmax()]])
            raise InputError(
                f"The fixed displacement at {place} violates {key}: it holds the node {depth.max():.3g} inside. "
                f"Move the obstacle, check which way it faces, or leave the fixed nodes out of {self.key}.on."
            )
        friction = self.settings.friction
        if friction and (formula := friction.bound or friction.coefficient):
            self.strength = formula(self.body.space.nodes[self.nodes], t)
            if self.strength.min() < 0:
                raise InputError(f"{formula.key} is {self.strength.min():g}; it must not be negative.")
            self.limit = self.limit if self.is_coulomb else self.strength

    def energy(self) -> Energy:
        """Impenetrability, friction with the present `limit`, and adhesion."""
        self._barrier = bound(self.movable_gap, lower=0)
        self._sticking, self._sliding = None, list[Energy]()
        if self.slip_table:
            key = f"{self.key}.friction"
            self._sticking, self._sliding = tables.slip_friction(
                self.slip_table, self.slip, self.travelled, key
            )
        elif self.settings.friction:
            self._sticking = absolute(self.slip, self.limit)
        self._pulling = tables.adhesion(self.adhesive, self.gap, self.broken) if self.adhesive else []
        return sum([*filter(None, [self._sticking]), *self._sliding, *self._pulling], self._barrier)

    def resistance(self) -> list[tuple[Sample, Array]]:
        """The greatest tractions with which friction and adhesion can hold the body."""
        peak = np.full(len(self.nodes), self.slip_table.peak) if self.slip_table else self.limit
        return [(self.slip, peak)] + (
            [(self.gap, self.adhesive.peak * ~self.broken)] if self.adhesive else []
        )

    def tractions(self, x: Array, multipliers: Multipliers) -> Tractions:
        """For the energy that `energy` returned last."""
        gap, pressure = self.gap(x)[0], np.zeros(len(self.nodes))
        closed = gap <= 1e-9 * np.abs(x).max()
        if self.movable.any():
            pressure[self.movable] = 0.0 - multipliers.of(self._barrier)[0]
            closed[self.movable] |= multipliers.at_kink(self._barrier)
        pull = sum((multipliers.of(term)[0] for term in self._pulling), np.zeros(len(self.nodes)))
        pressure, pull = np.maximum(pressure - pull, 0), np.maximum(pull - pressure, 0)  # only their sum acts
        along, stuck = np.zeros(self.tangents.shape[::2]), np.zeros(len(self.nodes), dtype=bool)
        if self._sticking:
            along = -np.sum([multipliers.of(term) for term in [self._sticking, *self._sliding]], axis=0)
            holds = self._sticking.integrals[0].weights > 0
            stuck = (multipliers.at_kink(self._sticking) & holds) | ~self.slip(x).any(axis=0)
        state = np.where(closed, np.where(stuck, STICK, SLIP), OPEN)
        return Tractions(gap, pressure, pull, np.einsum("adi,ai->id", self.tangents, along), state)

    def end_step(self, x: Array) -> None:
        self.travelled = self.travelled + modulus(self.slip(x))
        if self.adhesive and self.adhesive.last == 0:
            self.broken = self.broken | (self.gap(x)[0] >= self.adhesive.end)
