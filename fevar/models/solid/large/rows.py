"""All contacts as the rows of a nonlinear problem, linearised on the deformed surfaces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, dots
from fevar.energy.energy import Energy
from fevar.energy.multipliers import Multipliers
from fevar.energy.pointwise import modulus
from fevar.linalg import Layout
from fevar.models.solid.contact.terms import Contact
from fevar.models.solid.large.parameters import REPLACING
from fevar.newton.interface import Problem
from fevar.newton.nonlinear.interface import Tangent
from fevar.newton.semismooth.laws import HELD, Law, RowValues, laws_of


@dataclass(frozen=True, eq=False)
class Placed:
    """A contact whose gaps were linearised at the unknowns `about`, where it exerted these `forces` on its sites.

    The forces are vectors in space, and belong to the coefficients of the surface's basis.
    """

    contact: Contact
    t: float
    about: Array
    forces: Array

    @cached_property
    def curvature(self) -> Tangent:
        """The stiffness of those forces, as they turn and shift when the sides move."""
        contact, unknowns = self.contact, self.contact.surface.unknowns
        if not self.forces.any():
            return Tangent([], [])
        points = unknowns.space.points + unknowns.of_body(self.about) - contact.guided_at(self.about)
        return contact.surface.curvature(contact.frame, self.forces, points, self.t)

    def drift(self, x: Array) -> float:
        """How far the sites, or what they may come to face, have moved since. It is a share of the sites' spacing.

        A slight move does not count while all gaps are wide open.
        """
        contact, surface = self.contact, self.contact.surface
        if surface.has_fixed_rows:
            return 0.0
        move = x - self.about
        of_nodes = np.linalg.norm(surface.unknowns.of_body(move), axis=1)
        moves = of_nodes[surface.nodes] + modulus(contact.frame.tangential.operator.apply(move))
        of_others = of_nodes[surface.other_nodes].max(initial=0) / surface.spacings.max()
        drift = float(max((moves / surface.spacings).max(), of_others))
        is_idle = drift < REPLACING.idle and (contact.gap(x)[0] > surface.spacings).all()
        return 0.0 if is_idle else drift


class Pace(NamedTuple):
    """Of one solve: the `drift` that led to its last placing, and the `setbacks`, the drifts that did not shrink."""

    drift: float = math.inf
    setbacks: tuple[float, ...] = ()

    @property
    def allowed(self) -> float:
        """The drift up to which a placing stays."""
        is_cycling = len(self.setbacks) >= REPLACING.patience
        return min(2 * max(self.setbacks), REPLACING.most) if is_cycling else REPLACING.share

    def after(self, drift: float) -> "Pace":
        if drift <= self.allowed:
            return self
        if drift > REPLACING.most:
            return Pace(drift)
        return Pace(drift, self.setbacks + (drift,) * (drift > REPLACING.contraction * self.drift))


UNPLACED = Pace()  # that of a solve which has just begun


class Rows:
    """`around` is the stiffness of each unknown, by which the laws weigh gaps against forces.

    Forces on rows have the sign of the energy's derivatives, and so are opposed to those on the body.
    """

    def __init__(self, placed: Sequence[Placed], layout: Layout, around: Array, spring: float) -> None:
        self.placed, self.contacts, size = placed, tuple(one.contact for one in placed), len(around)
        self._energy = sum((contact.energy() for contact in self.contacts), Energy(size))
        self._problem = Problem(self._energy, layout, [c.friction for c in self.contacts if c.friction])
        self.laws: Sequence[Law] = laws_of(self._problem, around, spring)
        matrices = [integral.sample.operator.matrix for integral in self._energy.integrals]
        self.matrix = sparse.vstack(matrices, format="csr") if matrices else sparse.csr_array((0, size))

    def samples(self, x: Array) -> list[Array]:
        return [integral.sample(x) for integral in self._energy.integrals]

    def row_forces(self, site_forces: Sequence[Array]) -> list[Array]:
        """From the vectors at each contact's sites."""
        forces = list[Array]()
        for contact, vectors in zip(self.contacts, site_forces):
            frame, terms = contact.frame, contact.terms
            along = -np.einsum("adi,id->ai", frame.tangents, vectors)
            forces += [-dots(vectors, frame.normals)[None, frame.movable]] * len(
                terms.impenetrability.integrals
            )
            forces += [along] if terms.sticking else [row[None] for row, _ in zip(along, terms.sliding)]
        return forces

    def site_forces(self, forces: Sequence[Array]) -> list[Array]:
        """The inverse of that, for each contact."""
        remaining, vectors = iter(forces), []
        for contact in self.contacts:
            frame, terms, pressing = contact.frame, contact.terms, np.zeros(len(contact.limit))
            if terms.impenetrability.integrals:
                pressing[frame.movable] = -next(remaining)[0]
            along = [next(remaining) for _ in ([terms.sticking] if terms.sticking else terms.sliding)]
            dragging = -np.einsum("adi,ai->id", frame.tangents, np.vstack(along)) if along else 0.0
            vectors.append(pressing[:, None] * frame.normals + dragging)
        return vectors

    def friction_work(self, forces: Sequence[Array], move: Array) -> float:
        return sum(
            float(np.vdot(force, law.integral.sample.operator.apply(move)))
            for law, force in zip(self.laws, forces)
            if not law.integral.is_constraint
        )

    def multipliers(self, x: Array, rows: RowValues, gradient: Array) -> Multipliers:
        """As those of a linear problem whose smooth part has this gradient, and whose friction has their limits."""
        problem, laws = self._problem, self.laws
        slipping = [laws[problem.number(friction.slip)] for friction in problem.frictions]
        limits = [
            law.greatest_force(rows) / np.maximum(law.integral.sample.weights, TINY) for law in slipping
        ]
        energy = replace(problem.with_limits(limits).energy, load=-gradient)
        duals, active = [], []
        for law, integral in zip(laws, energy.integrals):
            has_weight = integral.weights > 0
            duals.append(
                law.project(rows.forces[law.number], rows) / np.where(has_weight, integral.weights, np.inf)
            )
            active.append((law.regime(rows) == HELD) & has_weight)
        return Multipliers(energy, duals, active, x)
