"""The constraints that act in one stage, and the forces that they exert."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fevar.arrays import Array, dots
from fevar.fem.space import Space
from fevar.models.solid.constraints.bolts import Bolt, bolt_results
from fevar.models.solid.constraints.elimination import Elimination
from fevar.models.solid.constraints.hubs import Hub
from fevar.models.solid.constraints.supports import Support, without_overridden
from fevar.models.solid.parameters import CONSTRAINTS
from fevar.models.solid.resultants import moment_of
from fevar.models.solid.schedule import acts_in
from fevar.models.stages import Stage


class Constraints:
    """They cover the first `size` unknowns: the body's, the hubs' and the bolts'.

    `is_locked` masks the shortenings that stay as the last stage left them.
    """

    def __init__(
        self,
        space: Space,
        supports: Sequence[Support] = (),
        hubs: Sequence[Hub] = (),
        bolts: Sequence[Bolt] = (),
        stage: Stage | None = None,
    ) -> None:
        stage = stage or Stage()
        self.space, self.hubs, self.bolts = space, hubs, bolts
        self.size = space.size + (2 * len(hubs) + len(bolts)) * space.components
        self._labels = [support.label for support in supports if support.label is not None]
        self.supports = without_overridden([s for s in supports if acts_in(s.stages, stage.name)], space)
        self.elimination = Elimination(space, self.size, self.supports, hubs)
        self.free, self.is_locked = self.elimination.free.copy(), np.zeros(self.size, dtype=bool)
        for bolt in bolts:
            self.free[bolt.dof : bolt.dof + space.components] = False
            self.free[bolt.dof], self.is_locked[bolt.dof] = (
                bolt.stage == stage.number,
                bolt.stage != stage.number,
            )

    def prescribed(self, t: float) -> Array:
        """The values of the unknowns that supports and hubs fix, and 0 for the others."""
        return self.elimination.solution @ self.elimination.values(t)

    def support_displacement(self, t: float) -> Array:
        """What the supports prescribe at the body's nodes, along the mesh's axes."""
        elimination, count = self.elimination, len(self.elimination.nodes)
        return (elimination.conditions[:count].T @ elimination.values(t)[:count])[: self.space.size]

    def holders(self, node: int) -> list[str]:
        """The keys of the entries that hold a node."""
        entries: list[Support | Hub] = [*self.supports, *self.hubs]
        return list(dict.fromkeys(entry.key for entry in entries if node in entry.nodes))

    def missed_node(self, x: Array) -> int | None:
        """One that is off its support, since a hub holds it too and has turned far; None if there is none."""
        elimination = self.elimination
        if not (is_on_hub := elimination.hub_numbers[elimination.nodes] >= 0).any():
            return None
        beyond_linear = x[: self.space.size].reshape(self.space.points.shape)[elimination.nodes]
        misses = np.abs(dots(beyond_linear, elimination.directions)) * is_on_hub
        is_off = misses.max() > CONSTRAINTS.flat * np.abs(x).max()
        return int(elimination.nodes[misses.argmax()]) if is_off else None

    def load(self, t: float) -> Array:
        """The nodal forces on the hubs, and in the bolts that are being tightened."""
        load = np.zeros(self.size)
        for hub in self.hubs:
            load[hub.dofs] = hub.load(t)
        for bolt in self.bolts:
            load[bolt.dof] = bolt.target(t) * self.free[bolt.dof]
        return load

    def nodal_reactions(self, reaction: Array) -> Array:
        """From the reactions at the fixed unknowns to the nodal forces of the supports, the hubs and locked bolts."""
        reaction = reaction[: self.size]
        return self.elimination.conditions.T @ self._multipliers(reaction) + reaction * self.is_locked

    def _without_tilts(self, reaction: Array) -> Array:
        """The same without the moments of mirror planes on hubs, which are the supports'."""
        first = self.elimination.first_tilt
        return (
            self.nodal_reactions(reaction)
            - self.elimination.conditions[first:].T @ self._multipliers(reaction)[first:]
        )

    def _multipliers(self, reaction: Array) -> Array:
        """The force of each condition: the work that a change of its value would take."""
        return self.elimination.solution.T @ reaction[: self.size]

    def results(self, nodal: Array, nodal_load: Array, reaction: Array, points: Array) -> dict[str, Any]:
        """The forces act at these `points` of the nodes."""
        results = self._reactions(reaction, points)
        from_outside = nodal_load[: self.size] + self._without_tilts(reaction)
        if self.hubs:
            results["hubs"] = {hub.name: hub.results(nodal, from_outside) for hub in self.hubs}
        if self.bolts:
            results["bolts"] = bolt_results(self.bolts, nodal, from_outside)
        return results

    def _reactions(self, reaction: Array, points: Array) -> dict[str, Any]:
        """The force of each support on the body, and its moment."""
        elimination, space = self.elimination, self.space
        multipliers = self._multipliers(reaction)
        forces = multipliers[: len(elimination.nodes), None] * elimination.directions
        on_hubs = np.zeros((len(self.supports), 1 if space.components == 2 else 3))
        for (support, hub, row), multiplier in zip(elimination.tilts, multipliers[elimination.first_tilt :]):
            on_hubs[support] += (multiplier * row * self.hubs[hub].scales)[space.components :][
                : on_hubs.shape[1]
            ]
        totals, moments = {}, {}
        for label in dict.fromkeys(self._labels):
            numbers = [number for number, support in enumerate(self.supports) if support.label == label]
            rows = np.isin(elimination.owners, numbers)
            totals[label] = (forces[rows].sum(axis=0) + 0.0).tolist()
            moment = moment_of(forces[rows], points[elimination.nodes[rows]], space.mesh)
            moments[label] = (moment + on_hubs[numbers].sum(axis=0).squeeze()).tolist()
        return {"reactions": totals, "reaction_moments": moments}
