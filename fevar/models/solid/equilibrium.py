"""The equilibrium at one load factor: one minimisation, or for Coulomb friction a fixed point of them."""

from dataclasses import dataclass, replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.result import Status
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.fem.elasticity import rigid_motions
from fevar.fem.formula import describe_point
from fevar.fem.topology import pieces
from fevar.models import free_motions
from fevar.models.contact.body import Body
from fevar.models.contact.surface import Surface, Tractions
from fevar.models.solver import Solver
from fevar.solvers.result import Minimiser, WarmStart

COULOMB_ROUNDS = 100
COULOMB_PATIENCE = 15  # rounds without a new least change
ANDERSON_DEPTH = 5


class NoEquilibriumError(InputError):
    """The loads move the body without end."""


@dataclass(frozen=True)
class Equilibrium:
    minimum: Minimiser
    tractions: list[Tractions]
    reason: str = ""


class Assembly:
    """The body and its surfaces."""

    def __init__(self, body: Body, surfaces: list[Surface], solver: Solver) -> None:
        self.body, self.surfaces, self.solver = body, surfaces, solver
        mesh = body.space.mesh
        self.motions = free_motions.unfixed_motions(mesh, rigid_motions, body.free)
        self._modes = rigid_motions(mesh.points).reshape(-1, len(body.free))
        self._warm_start: WarmStart | None = None

    def equilibrium(self, load: Array, start: Array, initial_gap: float | None) -> Equilibrium:
        self._warm_start = self._warm_start and replace(self._warm_start, checkpoints=[])
        rough = [surface for surface in self.surfaces if surface.is_coulomb]
        found = (
            self._coulomb(rough, load, start, initial_gap)
            if rough
            else self._minimise(load, start, initial_gap)
        )
        return self._settled(found)

    def _support(self) -> free_motions.Support:
        resisted = [entry for surface in self.surfaces for entry in surface.resistance()]
        return free_motions.Support([s.movable_gap for s in self.surfaces if s.movable.any()], resisted)

    def _minimise(
        self, load: Array, start: Array, initial_gap: float | None, tol: float | None = None
    ) -> Equilibrium:
        body, free = self.body, self.body.free.copy()
        if len(self.motions):
            self._require_held(load)
            free[free_motions.pins(free_motions.unresisted(self.motions, self._support()))] = False
        energy = sum((surface.energy() for surface in self.surfaces), Energy(len(load), body.stiffness, load))
        minimum = self.solver.minimise(
            energy,
            start,
            free,
            body.space,
            tol=tol,
            warm_start=self._warm_start,
            initial_gap=initial_gap,
            keep_checkpoints=bool(tol),
            modes=self._modes,
        )
        self._warm_start = minimum.warm_start
        return Equilibrium(
            minimum, [surface.tractions(minimum.x, minimum.multipliers) for surface in self.surfaces]
        )

    def _coulomb(
        self, rough: list[Surface], load: Array, start: Array, initial_gap: float | None
    ) -> Equilibrium:
        """Iterate limit ← coefficient·pressure, with Anderson's extrapolation, each solve as exact as needed."""
        tol, weights = self.solver.settings.tol, np.concatenate([surface.weights for surface in rough])
        if len(self.motions):  # friction may be all that holds the body, so begin with too much of it
            for surface in rough:
                surface.limit = (
                    surface.limit + 2 * surface.strength * np.abs(load).sum() / surface.weights.sum()
                )
        goal, change, least, since = 0.01 * np.sqrt(tol), 1.0, np.inf, 0
        stiffness = float(np.median(self.body.stiffness.diagonal()))
        images: list[Array] = []
        residuals: list[Array] = []
        for _ in range(COULOMB_ROUNDS):
            accuracy = max(1e-2 * tol, min(1e-4, 1e-3 * change**2))
            found = self._minimise(load, start, initial_gap, accuracy)
            limit = np.concatenate([surface.limit for surface in rough])
            pairs = zip(self.surfaces, found.tractions)
            image = np.concatenate(
                [s.strength * tractions.pressure for s, tractions in pairs if s.is_coulomb]
            )
            grazing = 1e-5 * stiffness * np.abs(found.minimum.x).max()  # a force below this is next to none
            total = max(float(weights @ np.maximum(image, limit)), grazing) or 1.0
            change = float(weights @ np.abs(image - limit)) / total
            exact = accuracy <= tol
            if found.minimum.status is not Status.CONVERGED or (
                change <= goal and exact and weights @ (limit * (image == 0)) <= goal * grazing
            ):
                return found
            if change > 2 * least:
                images, residuals = [], []
            least, since = (change, 0) if change < least else (least, since + 1)
            if since > COULOMB_PATIENCE:
                break
            images = [*images[-ANDERSON_DEPTH:], image]
            residuals = [*residuals[-ANDERSON_DEPTH:], (image - limit) * np.sqrt(weights)]
            if len(images) > 1 and change < 0.3:
                mixture = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], rcond=1e-8)[0]
                image = np.clip(image - mixture @ np.diff(images, axis=0), 0.5 * image, 2 * image)
            for surface, part in zip(rough, np.split(image, np.cumsum([len(s.nodes) for s in rough]))):
                surface.limit = part
            start, initial_gap = found.minimum.x, change**2
        reason = (
            f"The Coulomb iteration did not settle: the friction bound still changes by {change:.1e} of itself. "
            "Large coefficients cause this; more load steps may help."
        )
        return Equilibrium(replace(found.minimum, status=Status.STALLED), found.tractions, reason)

    def _require_held(self, load: Array) -> None:
        support = self._support()
        motion = free_motions.driven(self.motions, load, support)
        if motion is None:
            return
        size = np.abs(motion).max()
        opens = any(gap.operator.apply(motion).max() > 1e-3 * size for gap in support.gaps)
        slips = any(
            np.abs(y.operator.apply(motion)[:, force > 0]).max(initial=0) > 1e-3 * size
            for y, force in support.resisted
        )
        if opens:
            cause = "pulls or tips the body off its only support"
        else:
            cause = (
                "is more than friction can hold, and drives a free motion"
                if slips
                else "drives a free motion"
            )
        raise NoEquilibriumError(
            f"The load {cause} ({self._described(motion)}), so there is no equilibrium. "
            "Add a [[fixed]] entry that stops this motion, or check the directions of the load and the obstacle."
        )

    def _settled(self, found: Equilibrium) -> Equilibrium:
        """The equilibrium without the rigid motions that it leaves undetermined."""
        if not len(self.motions) or found.minimum.status is not Status.CONVERGED:
            return found
        support = self._support()
        touching = [
            s.gap.restricted(tractions.pressure > 0) for s, tractions in zip(self.surfaces, found.tractions)
        ]
        loose = free_motions.unresisted(self.motions, replace(support, gaps=touching))
        if not len(loose):
            return found
        motions = "; ".join(dict.fromkeys(self._described(motion) for motion in self._separated(loose)))
        self.solver.warn(
            f"Nothing drives or resists {len(loose)} rigid motion(s) of the body ({motions}). They were pinned."
        )
        masses = np.repeat(self.body.space.value.weights, self.body.shape[1])
        x = free_motions.without_drift(found.minimum.x, loose, support.gaps, masses)
        tractions = [surface.tractions(x, found.minimum.multipliers) for surface in self.surfaces]
        return Equilibrium(replace(found.minimum, x=x), tractions)

    def _separated(self, motions: Array) -> Array:
        """Combinations of `motions` that are each as near to a plain translation or rotation as can be."""
        parts = np.linalg.lstsq(self._modes.T, motions.T, rcond=None)[0].T
        return np.linalg.pinv(parts[:, free_motions.pins(parts)]) @ motions

    def _described(self, motion: Array) -> str:
        by_node = motion.reshape(self.body.shape)
        moving = by_node[np.abs(by_node).any(axis=1)]
        mean, part = moving.mean(axis=0), ""
        count = pieces(self.body.space.mesh.cells, len(by_node))[0]
        if count > 1:
            node = np.abs(by_node).max(axis=1).argmax()
            part = f" of the piece that holds {describe_point(self.body.space.nodes[node])}, one of {count}"
        if np.abs(moving - mean).max() > 0.5 * np.abs(mean).max():
            return f"a rotation{part}"
        return f"a translation along {describe_point(np.round(mean / np.linalg.norm(mean), 3))}{part}"
