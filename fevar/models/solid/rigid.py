"""The rigid motions that the supports leave free: refused if the load drives one, and else pinned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.constraints import bound
from fevar.energy.energy import Energy
from fevar.energy.operator import Operator
from fevar.energy.sample import Sample
from fevar.fem.elasticity import rigid_motions
from fevar.fem.formula import describe_point
from fevar.fem.quadratic import nodes_of
from fevar.fem.topology import pieces
from fevar.models import free_motions
from fevar.models.interface import NoEquilibriumError
from fevar.models.parameters import FREE_MOTIONS
from fevar.models.solid.contact.surface import Surface
from fevar.models.solid.contact.terms import Contact, Tractions
from fevar.models.solid.parameters import GEOMETRY, PAIRS
from fevar.models.solid.unknowns import Unknowns
from fevar.newton.drift import null_space, without_drift

PINNED = "Nothing drives or resists"


class RigidMotions:
    """The rows of `modes` are the whole body's rigid motions, and those of `unfixed` the free ones and the guides'."""

    def __init__(self, unknowns: Unknowns, surfaces: Sequence[Surface]) -> None:
        self._unknowns, self._space, first = unknowns, unknowns.space, unknowns.first_guided
        guided = [np.eye(1, unknowns.size, int(dof)) for dof in first + np.flatnonzero(unknowns.free[first:])]
        is_large = self._space.field.is_large
        self.unfixed = np.vstack([_translations(unknowns) if is_large else unknowns.unfixed_motions, *guided])
        self._symmetries = self.unfixed[:0]
        if len(self.unfixed) and not is_large and any(surface.slides_far for surface in surfaces):
            self._symmetries = free_motions.unresisted(self.unfixed, _support_at_rest(surfaces))
        modes = rigid_motions(unknowns.points).reshape(-1, unknowns.size)
        modes[:, self._space.size : unknowns.constraints.size] = 0
        self.modes = unknowns.with_hubs(modes)

    def free_unknowns(self, contacts: Sequence[Contact]) -> Array:
        """The unknowns that the supports leave free, less one for each motion that nothing acts on."""
        free = self._unknowns.free.copy()
        if len(self.unfixed):
            free[free_motions.pins(self._unresisted(_support(contacts)))] = False
        return free

    def _unresisted(self, support: free_motions.Support) -> Array:
        motions = np.vstack([self._kept_symmetries(support), free_motions.unresisted(self.unfixed, support)])
        return free_motions.independent(motions) if len(self._symmetries) else motions

    def _kept_symmetries(self, support: free_motions.Support) -> Array:
        """A round pin still turns freely, though the normals of its deformed surface tilt a little."""
        return (
            free_motions.unresisted(self._symmetries, support, GEOMETRY.symmetric)
            if len(self._symmetries)
            else self._symmetries
        )

    def unpinned(self, free: Array) -> Array:
        """The motions that are left with these free unknowns."""
        return (
            null_space(self.unfixed[:, self._unknowns.free & ~free]) @ self.unfixed
            if len(self.unfixed)
            else self.unfixed
        )

    def fence(self, motions: Array, load: Array, contacts: Sequence[Contact], moved: float) -> Energy:
        """Distant bounds on those of some `motions` that only open gaps limit and nothing drives.

        Such a motion may open all its gaps, as that of a plate beside a bolt's shank does. There would then be no
        central path: a barrier would push the part away without end. The bounds lie beyond the displacement `moved`.
        """
        support = _support(contacts) if len(motions) else free_motions.Support()
        if not support.gaps:
            return Energy()
        closed = [
            gap.restricted(gap.offset[0] <= PAIRS.rounding * self._space.diameter) for gap in support.gaps
        ]
        loose = free_motions.unresisted(motions, replace(support, gaps=closed))
        loose = null_space((loose @ load)[:, None] / (np.abs(load).sum() or 1.0)) @ loose
        if not len(dofs := free_motions.pins(loose)):
            return Energy()
        reach = self._space.diameter + moved + max(np.abs(g.offset).max() for g in support.gaps)
        points = self._unknowns.points[dofs // self._space.components]
        operator = Operator(dofs[None], np.ones((1, 1, len(dofs))), self._unknowns.size)
        weights = np.full(len(dofs), np.mean([gap.weights.mean() for gap in support.gaps]))
        return bound(Sample(operator, np.zeros((1, 1)), weights, lambda: points.T), lower=-reach, upper=reach)

    def is_held(self, load: Array, contacts: Sequence[Contact]) -> bool:
        """With the limits of friction that the contacts have now."""
        return free_motions.driven(self.unfixed, load, _support(contacts)) is None

    def require_equilibrium(self, load: Array, contacts: Sequence[Contact]) -> None:
        """Refuse a load that no forces within the laws can balance. A preload may give Coulomb's any size."""
        rough = [c for c in contacts if c.surface.is_coulomb and c.frame.movable.any()]
        support = replace(
            _support([replace(c, limit=0 * c.limit) if c.surface.is_coulomb else c for c in contacts]),
            cones=[(c.movable_gap, (c.slip * c.strength[None]).restricted(c.frame.movable)) for c in rough],
        )
        motions, turning = self.unfixed, self._kept_symmetries(_support(contacts))
        motion = free_motions.driven(turning, load, free_motions.Support())
        if motion is None:
            motions = null_space(motions @ turning.T) @ motions if len(turning) else motions
            motion = free_motions.driven(motions, load, support)
        if motion is not None:
            is_friction = bool(rough) and self._slides(load, contacts)
            raise NoEquilibriumError(self._refusal(motion, support, is_friction))

    def settled(
        self, x: Array, contacts: Sequence[Contact], tractions: Sequence[Tractions]
    ) -> tuple[Array, str]:
        """x without the motions that the equilibrium leaves undetermined, and a warning if there are any."""
        if not len(self.unfixed):
            return x, ""
        support = _support(contacts)
        touching = [contact.gap.restricted(found.pressure > 0) for contact, found in zip(contacts, tractions)]
        loose = self._unresisted(replace(support, gaps=touching))
        if not len(loose):
            return x, ""
        names = sorted(map(self._described, filter(self._moves_body, self._separated(loose))))
        listed = "; ".join(dict.fromkeys(names))
        warning = f"{PINNED} {len(names)} rigid motion(s) of the body ({listed}). They were pinned."
        masses = self._unknowns.padded(np.repeat(self._space.value.weights, self._space.components))
        masses[self._space.size :] = masses.sum()
        only_turns = len(self._kept_symmetries(support)) == len(loose)  # then the next solve mends the gaps
        gaps = [] if only_turns else support.gaps
        return without_drift(x, loose, gaps, masses), warning if names else ""

    def _slides(self, load: Array, contacts: Sequence[Contact]) -> bool:
        """Whether enough friction would hold the body."""
        force = FREE_MOTIONS.ample * np.abs(load).sum()
        return self.is_held(
            load, [replace(c, limit=(c.strength > 0) * force / c.frame.weights.sum()) for c in contacts]
        )

    def _refusal(self, motion: Array, support: free_motions.Support, is_friction: bool) -> str:
        noticeable = GEOMETRY.noticeable * np.abs(motion).max()
        slips = [
            np.abs(y.operator.apply(motion)[:, force > 0]).max(initial=0) for y, force in support.resisted
        ]
        opens = any(gap.operator.apply(motion).max() > noticeable for gap in support.gaps)
        if loose := [b.key for b in self._unknowns.constraints.bolts if motion[b.dof] > noticeable]:
            return (
                f"{loose[0]} has nothing to pull against, so there is no equilibrium. Both ends of its shank must "
                "bear on the parts that it clamps, by a contact, a tie or a support. Check those, and its `axis`."
            )
        if not self._moves_body(motion):
            return (
                "The force on an obstacle pulls it off the body, drives it past `on`, or is more than friction can "
                "hold, so there is no equilibrium. Its `force` is the one with which it presses on the body: check "
                "that force's direction, and where the obstacle starts."
            )
        if is_friction or (not opens and any(slip > noticeable for slip in slips)):
            cause = "is more than friction can hold, and drives a free motion"
        else:
            cause = "pulls or tips the body off its only support" if opens else "drives a free motion"
        return (
            f"The load {cause} ({self._described(motion)}), so there is no equilibrium. "
            "Add a [[fixed]] entry that stops this motion, or check the directions of the load and the obstacle."
        )

    def _moves_body(self, motion: Array) -> bool:
        """And not only an obstacle along its guide."""
        return bool(np.abs(self._unknowns.of_body(motion)).max() > GEOMETRY.noticeable * np.abs(motion).max())

    def _separated(self, motions: Array) -> Array:
        """Combinations of `motions` that are each as near to a plain translation or rotation as can be."""
        size, nodal = self._space.size, self._unknowns.nodal(motions)
        plain = free_motions.unfixed_motions(self._space.mesh, rigid_motions, np.ones(size, dtype=bool))
        parts = np.hstack([np.linalg.lstsq(plain.T, nodal.T[:size], rcond=None)[0].T, nodal[:, size:]])
        return np.linalg.pinv(parts[:, free_motions.pins(parts)]) @ motions

    def _described(self, motion: Array) -> str:
        by_node = self._unknowns.of_body(motion)
        count, piece = pieces(nodes_of(mesh := self._space.mesh, mesh.cells), len(by_node))
        moved = np.unique(piece[np.abs(by_node).max(axis=1) > GEOMETRY.noticeable * np.abs(by_node).max()])
        moving, part = by_node[np.isin(piece, moved)], ""
        mean = moving.mean(axis=0)
        if len(moved) < count:
            place = describe_point(self._space.places[np.argmax(piece == moved[0])])
            part = f" of the piece that holds {place}, one of {count}"
        if np.abs(moving - mean).max() > GEOMETRY.translation * np.abs(mean).max():
            return f"a rotation{part}"
        return f"a translation along {describe_point(np.round(mean / np.linalg.norm(mean), 3))}{part}"


def _translations(unknowns: Unknowns) -> Array:
    """Of the free motions. At large deformation a load may turn the body until it holds, as it does a pendulum."""
    if not len(motions := unknowns.unfixed_motions):
        return motions
    turns = np.array([unknowns.displacement_gradient(motion).ravel() for motion in motions])
    return null_space(turns * unknowns.diameter / np.sqrt(turns.shape[1])) @ motions


def _support(contacts: Sequence[Contact]) -> free_motions.Support:
    gaps = [
        contact.movable_gap
        for contact in contacts
        if contact.frame.movable.any() and not contact.surface.is_tied
    ]
    return free_motions.Support(gaps, [entry for contact in contacts for entry in contact.resistance()])


def _support_at_rest(surfaces: Sequence[Surface]) -> free_motions.Support:
    frames = [s.frame(s.placement(1.0, np.zeros(s.space.components), None), None) for s in surfaces]
    rough = [frame.tangential for s, frame in zip(surfaces, frames) if s.is_tied or s.settings.friction]
    return free_motions.Support([frame.normal for frame in frames] + rough)
