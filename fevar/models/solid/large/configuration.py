"""A load step at large deformation, as the nonlinear methods see it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse
from fevar.models.solid.contact.deformed import placed_on_deformed
from fevar.models.solid.equilibrium import LoadStep
from fevar.models.solid.large.parameters import MOVES
from fevar.models.solid.large.parts import Parts
from fevar.models.solid.large.rows import UNPLACED, Pace, Placed, Rows
from fevar.models.solid.materials.hyperelastic import Body, Strained
from fevar.models.solid.parameters import GEOMETRY
from fevar.newton.nonlinear.interface import Scales, Tangent, first_kink
from fevar.newton.nonlinear.system import flat
from fevar.newton.semismooth.laws import RowValues


@dataclass(frozen=True)
class Loading:
    """What stays the same throughout a load step. `pressures` are those at the points of their rule."""

    step: LoadStep
    parts: Parts
    body: Body
    pressures: Array

    @cached_property
    def start(self) -> Strained:
        """The body as the last step left it."""
        return Strained(self.body, self.step.history.displacement)

    def rows(self, placed: Sequence[Placed]) -> Rows:
        return Rows(placed, self.parts.domain.layout, self.parts.around, self.parts.spring)

    def targets(self, x: Array) -> Array:
        """x, with the values that the unknowns which are not free should have."""
        return self.parts.with_turned_hubs(np.where(self.step.unknowns.free, x, self.step.prescribed))

    def work(self, start: Array, end: Array) -> float:
        """Of the loads, on a straight way."""
        followers = self.parts.followers
        work = float(self.step.load @ (end - start))
        return work + followers.work(self.pressures, start, end) if followers else work


class Configuration:
    """`prestress` is an estimate of the body's, and the `pace` says when the gaps are linearised anew."""

    def __init__(
        self,
        loading: Loading,
        x: Array,
        strained: Strained,
        prestress: Array,
        contacts: Rows,
        forces: Sequence[Array],
        length: float = 1.0,
        pace: Pace = UNPLACED,
    ) -> None:
        self.loading, self.x, self.strained, self.prestress = loading, x, strained, prestress
        self.contacts, self.laws, self.row_matrix = contacts, contacts.laws, contacts.matrix
        self.rows, self.length, self._pace = RowValues(contacts.samples(x), forces), length, pace
        self._parts, self._t = loading.parts, loading.step.t

    @cached_property
    def load(self) -> Array:
        """On the deformed body."""
        load, followers = self.loading.step.load, self._parts.followers
        return load + followers.forces(self.loading.pressures, self.x) if followers else load

    @cached_property
    def _without_hubs(self) -> Array:
        """The gradient, with the turn that the contacts' forces have made since they were placed."""
        gradient = self.strained.forces - self.load
        for placed in self.contacts.placed:
            if placed.about is not self.x:
                for matrix in chain(*placed.curvature):
                    gradient += matrix @ (self.x - placed.about)
        return gradient

    @cached_property
    def gradient(self) -> Array:
        return self._without_hubs - sum(hub.load_change(self.x, self._t) for hub in self._parts.hubs)

    @cached_property
    def _unbalanced(self) -> Array:
        return self._without_hubs + self.row_matrix.T @ flat(self.rows.forces)

    def reported_gradient(self) -> Array:
        """With the true moments on the hubs."""
        return self._without_hubs + sum(
            hub.lever_change(self.x, self._unbalanced) for hub in self._parts.hubs
        )

    def reported_load(self) -> Array:
        """In 3D, what holds one part of a hub's rotation has moments about the other axes too. They count as loads."""
        load, left = self.load.copy(), self._unbalanced + self.reported_gradient() - self._without_hubs
        for hub in self._parts.hubs:
            turning = hub.dofs[self.loading.step.unknowns.space.components :]
            if not (is_free := self.loading.step.unknowns.free[turning]).all():
                load[turning] += left[turning] * is_free
        return load

    @cached_property
    def lacking(self) -> Array:
        lacking = self.loading.targets(self.x) - self.x
        size = GEOMETRY.rounding * max(float(np.abs(self.x).max()), self.loading.step.history.reach)
        return lacking if np.abs(lacking).max() > size + self._parts.hub_rounding else np.zeros_like(lacking)

    @cached_property
    def following(self) -> Sparse | None:
        hubs, free = self._parts.hubs, sparse.diags_array(1.0 * self.loading.step.unknowns.free)
        return sum(hub.following(self.x + self.lacking) for hub in hubs) @ free if hubs else None

    @cached_property
    def scales(self) -> Scales:
        parts, strained = self._parts, self.strained
        acting = (
            np.abs(strained.forces).sum() + np.abs(self.load).sum() + np.abs(flat(self.rows.forces)).sum()
        )
        inner = np.abs(strained.cell_forces).sum() * parts.cell_share
        rounding = MOVES.rounding * float(parts.stiffness @ (np.abs(self.x) + parts.cell_sizes))
        energy = max(strained.energy, 0.0)
        return Scales(energy, (energy / parts.unit_energy) ** 0.5, float(acting + inner), rounding)

    @property
    def potential(self) -> float:
        return self.strained.energy - self.loading.work(np.zeros_like(self.x), self.x)

    @cached_property
    def tangent(self) -> Tangent:
        symmetric, unsymmetric = [self.strained.stiffness(self.prestress)], list[Sparse]()
        general = []
        if hubs := self._parts.hubs:
            forces = self._unbalanced + self.strained.forces_beyond(self.prestress)
            general += [hub.stiffness(self.x, forces, self._t) for hub in hubs]
        if followers := self._parts.followers:
            general.append(-followers.slopes(self.loading.pressures, self.x))
        for matrix in general:
            symmetric.append(sparse.csr_array((matrix + matrix.T) / 2))
            unsymmetric.append(matrix - symmetric[-1])
        for placed in self.contacts.placed:
            symmetric += placed.curvature.symmetric
            unsymmetric += placed.curvature.unsymmetric
        return Tangent(symmetric, unsymmetric)

    def moved(self, move: Array, forces: Sequence[Array], length: float = 1.0) -> "Configuration | None":
        length = min(length, self._longest(move))
        least = MOVES.least_volume * (1 + self.strained.deformation.volume_change)
        for _ in range(MOVES.halvings):
            strained = Strained(self.loading.body, x := self.x + length * move)
            if (1 + strained.deformation.volume_change > least).all():
                break
            length /= 2
        else:
            return None
        prestress = self.strained.prestress_at(strained) + (1 - length) * (
            self.prestress - self.strained.prestress
        )
        forces = [old + length * (new - old) for old, new in zip(self.rows.forces, forces)]
        drifts = [one.drift(x) for one in self.contacts.placed]
        contacts, forces = self._replaced(x, forces, [drift > self._pace.allowed for drift in drifts])
        pace = self._pace.after(max(drifts, default=0.0))
        return Configuration(self.loading, x, strained, prestress, contacts, forces, length, pace)

    def strain_of(self, move: Array) -> float:
        gradient = float(np.abs(self.loading.body.cells.gradient(move)).max())
        return max(gradient, float(np.abs(move).max()) / self.loading.step.unknowns.diameter, TINY)

    def afresh(self) -> "Configuration":
        """As the start of another solve."""
        return Configuration(
            self.loading, self.x, self.strained, self.prestress, self.contacts, self.rows.forces
        )

    def finished(self) -> "Configuration":
        """The rows of a plane obstacle are exact wherever they were placed, but the areas of its sites are not."""
        is_due = [one.contact.surface.has_fixed_rows for one in self.contacts.placed]
        contacts, forces = self._replaced(self.x, self.rows.forces, is_due)
        return Configuration(self.loading, self.x, self.strained, self.prestress, contacts, forces)

    def rise_from(self, earlier: "Configuration") -> float:
        stored, rubbing = self.strained.energy - earlier.strained.energy, self.contacts.friction_work
        return stored - self.loading.work(earlier.x, self.x) + rubbing(self.rows.forces, self.x - earlier.x)

    def has_run_off(self, start: "Configuration") -> bool:
        weights = self.loading.body.cells.weights.ravel()
        squares = ((self.strained.gradient - start.strained.gradient) ** 2).sum(axis=(1, 2))
        distance = float(np.abs(self.x - start.x - start.lacking).max()) / self.loading.step.unknowns.diameter
        return bool(
            np.average(squares, weights=weights) > MOVES.runaway_stretch**2
            or distance > MOVES.runaway_distance
        )

    def _longest(self, move: Array) -> float:
        """A loose part's move has no length of its own. It goes to the first gap that closes, or doubles the way."""
        reach = max(self.loading.step.unknowns.diameter, np.abs(self.x).max(), 2 * np.abs(self.lacking).max())
        if (share := reach / max(float(np.abs(move).max()), TINY)) >= 1:
            return 1.0
        return min(first_kink(self, move) * (1 + GEOMETRY.closed), float(share))

    def _replaced(
        self, x: Array, forces: Sequence[Array], is_due: list[bool]
    ) -> tuple[Rows, Sequence[Array]]:
        """With the gaps of some contacts linearised at x."""
        if not any(is_due):
            return self.contacts, forces
        history = self.loading.step.history
        placed, vectors = list(self.contacts.placed), self.contacts.site_forces(forces)
        for k in np.flatnonzero(is_due):
            old = placed[k].contact
            past = replace(old.history, frame=old.frame)
            new = placed_on_deformed(
                old.surface, past, history.displacement, history.t, self._t, old.guided, x
            )
            vectors[k] = vectors[k] * new.frame.placement.is_faced[:, None]
            placed[k] = Placed(new, self._t, x, vectors[k])
        contacts = self.loading.rows(placed)
        return contacts, contacts.row_forces(vectors)
