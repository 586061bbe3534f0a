"""The rigid motions that the supports leave free: refused if the load drives one, and else pinned."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.fem.elasticity import rigid_motions
from fevar.fem.formula import describe_point
from fevar.fem.space import Space
from fevar.fem.topology import pieces
from fevar.models import free_motions
from fevar.models.interface import NoEquilibriumError
from fevar.models.solid.contact import Contact, Tractions
from fevar.models.solid.parameters import GEOMETRY


class RigidMotions:
    """The rows of `modes` are the whole body's rigid motions, and those of `unfixed` the free ones."""

    def __init__(self, space: Space, free: Array) -> None:
        self._space, self._free = space, free
        self.unfixed = free_motions.unfixed_motions(space.mesh, rigid_motions, free)
        self.modes = rigid_motions(space.points).reshape(-1, len(free))

    def free_unknowns(self, load: Array, contacts: Sequence[Contact]) -> Array:
        """The unknowns that the supports leave free, less one for each motion that nothing acts on."""
        free = self._free.copy()
        if len(self.unfixed):
            support = _support(contacts)
            self._require_held(load, support)
            free[free_motions.pins(free_motions.unresisted(self.unfixed, support))] = False
        return free

    def settled(
        self, x: Array, contacts: Sequence[Contact], tractions: Sequence[Tractions]
    ) -> tuple[Array, str]:
        """x without the motions that the equilibrium leaves undetermined, and a warning if there are any."""
        if not len(self.unfixed):
            return x, ""
        support = _support(contacts)
        touching = [contact.gap.restricted(found.pressure > 0) for contact, found in zip(contacts, tractions)]
        loose = free_motions.unresisted(self.unfixed, replace(support, gaps=touching))
        if not len(loose):
            return x, ""
        names = "; ".join(dict.fromkeys(self._described(motion) for motion in self._separated(loose)))
        warning = (
            f"Nothing drives or resists {len(loose)} rigid motion(s) of the body ({names}). They were pinned."
        )
        masses = np.repeat(self._space.value.weights, self._space.components)
        return free_motions.without_drift(x, loose, support.gaps, masses), warning

    def _require_held(self, load: Array, support: free_motions.Support) -> None:
        motion = free_motions.driven(self.unfixed, load, support)
        if motion is None:
            return
        noticeable = GEOMETRY.noticeable * np.abs(motion).max()
        slips = [
            np.abs(y.operator.apply(motion)[:, force > 0]).max(initial=0) for y, force in support.resisted
        ]
        if any(gap.operator.apply(motion).max() > noticeable for gap in support.gaps):
            cause = "pulls or tips the body off its only support"
        elif any(slip > noticeable for slip in slips):
            cause = "is more than friction can hold, and drives a free motion"
        else:
            cause = "drives a free motion"
        raise NoEquilibriumError(
            f"The load {cause} ({self._described(motion)}), so there is no equilibrium. "
            "Add a [[fixed]] entry that stops this motion, or check the directions of the load and the obstacle."
        )

    def _separated(self, motions: Array) -> Array:
        """Combinations of `motions` that are each as near to a plain translation or rotation as can be."""
        parts = np.linalg.lstsq(self.modes.T, motions.T, rcond=None)[0].T
        return np.linalg.pinv(parts[:, free_motions.pins(parts)]) @ motions

    def _described(self, motion: Array) -> str:
        by_node = motion.reshape(self._space.points.shape)
        moving = by_node[np.abs(by_node).any(axis=1)]
        mean, part = moving.mean(axis=0), ""
        count = pieces(self._space.mesh.cells, len(by_node))[0]
        if count > 1:
            node = np.abs(by_node).max(axis=1).argmax()
            part = f" of the piece that holds {describe_point(self._space.places[node])}, one of {count}"
        if np.abs(moving - mean).max() > GEOMETRY.translation * np.abs(mean).max():
            return f"a rotation{part}"
        return f"a translation along {describe_point(np.round(mean / np.linalg.norm(mean), 3))}{part}"


def _support(contacts: Sequence[Contact]) -> free_motions.Support:
    gaps = [contact.movable_gap for contact in contacts if contact.frame.movable.any()]
    return free_motions.Support(gaps, [entry for contact in contacts for entry in contact.resistance()])
