"""A load step as the semismooth Newton method sees it: one sample of all gaps and slips, and its linear solves."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.energy import Integral
from fevar.energy.integrands import Regulariser
from fevar.energy.operator import Operator
from fevar.energy.pointwise import identity, times
from fevar.energy.sample import Sample, stack
from fevar.linalg import Layout
from fevar.models.solid.contact import Frame
from fevar.models.solid.contact_law import ContactLaw, Tangent
from fevar.models.solid.equilibrium import LoadStep
from fevar.models.solid.parameters import SEMISMOOTH
from fevar.newton.matrix import NewtonMatrix
from fevar.solvers.condensation import Condensation
from fevar.solvers.result import WarmStart


@dataclass(frozen=True)
class Analysis:
    """What serves the next load step too, while the obstacles' normals stay the same."""

    frames: list[Frame]
    operator: Operator
    warm_start: WarmStart


class ContactSystem:
    """Where that pays, the unknowns that no row touches are eliminated, and x stands for the others.

    The Newton matrix is not symmetric, since friction follows the pressure. Its symmetric part is factorised,
    and GMRES finds the rest: one number for each row that slips.
    """

    def __init__(
        self, step: LoadStep, free: Array, start: Array, work: Work, earlier: Analysis | None
    ) -> None:
        frames, self._work = [contact.frame for contact in step.contacts], work
        is_same = earlier is not None and all(new is old for new, old in zip(frames, earlier.frames))
        rows = _all_rows(step, earlier.operator if earlier and is_same else None)
        energy = replace(step.body_energy(), integrals=(Integral(rows, Regulariser()),))
        self.law = _law(step, rows, energy.diagonal)
        self._motions = np.array([rows.operator.apply(m) for m in step.motions.unpinned(free)])

        layout, warm = (
            step.layout(free),
            earlier.warm_start if earlier else None,
        )
        is_whole = warm is not None and warm.matrix.serves(energy, free)
        self._condensation = (
            None if is_whole else Condensation.of(energy, layout, warm.condensation if warm else None)
        )
        self.energy, self.start = energy, start
        if self._condensation:
            work.factorizations += not warm or self._condensation is not warm.condensation
            self.energy, self.start = self._condensation.reduce(energy, start)
            layout = Layout(self._condensation.free)
        self.free, self.rows = layout.free, self.energy.integrals[0].sample
        self._matrix = (
            warm.matrix
            if warm and warm.matrix.serves(self.energy, self.free)
            else NewtonMatrix(self.energy, layout)
        )
        self.analysis = Analysis(
            frames, rows.operator, WarmStart(self._matrix, condensation=self._condensation)
        )

    @property
    def dense_order(self) -> int:
        return len(self.start) if self._condensation else 0

    def whole(self, x: Array) -> Array:
        return self._condensation.expand(x) if self._condensation else x

    def gaps_and_slips(self, x: Array) -> Array:
        """The gaps are taken a hair smaller, so that rounding leaves no closed one below 0."""
        y = self.rows(x)
        y[0] -= SEMISMOOTH.clearance * np.abs(x).max() * ~self.law.tied
        return y

    def unbalanced(self, x: Array, forces: Array) -> Array:
        """The force that is left on each free unknown."""
        return (self.rows.operator.adjoint(forces) - self.energy.quadratic_gradient(x)) * self.free

    def _is_held(self, tangent: Tangent) -> bool:
        """Whether the tangent resists each rigid motion that the supports leave free."""
        if not len(self._motions):
            return True
        pulls = np.array([times(tangent.blocks, motion) for motion in self._motions])
        resistance = np.linalg.eigvalsh(np.einsum("mci,nci->mn", self._motions, pulls))
        return bool(resistance[0] > SEMISMOOTH.held * self.law.stiffness.min())

    def factorize(self, tangent: Tangent) -> None:
        """Where the body is loose, weak springs resist the step. They exert no force after it."""
        springs = 0.0 if self._is_held(tangent) else SEMISMOOTH.springs * self.law.stiffness
        self._tangent = tangent
        self._matrix.factorize([tangent.blocks + identity(self.rows.components) * springs], self._work)

    def step(self, x: Array, forces: Array, target: Array) -> tuple[Array, Array]:
        """The Newton step's end, and the forces there."""
        operator, tangent, solve = self.rows.operator, self._tangent, self._matrix.solve
        coupled = np.flatnonzero(tangent.coupling.any(axis=0))
        move, extra = solve(self.unbalanced(x, target)), np.zeros_like(target)

        def pressure_change(move: Array) -> Array:
            return -(tangent.blocks[0] * operator.apply(move)[0])[coupled]

        def friction(change: Array) -> Array:
            added = np.zeros_like(target)
            added[:, coupled] = tangent.coupling[:, coupled] * change
            return added

        def inconsistency(change: Array) -> Array:
            return change - pressure_change(solve(operator.adjoint(friction(change))))

        if len(coupled):
            system = LinearOperator((len(coupled),) * 2, inconsistency, dtype=float)
            right = (target - forces)[0, coupled] + pressure_change(move)
            change = gmres(
                system, right, rtol=SEMISMOOTH.reduction, restart=SEMISMOOTH.krylov_steps, maxiter=1
            )[0]
            extra = friction(change)
            move += solve(operator.adjoint(extra))
        return x + move, target + extra - times(tangent.blocks, operator.apply(move))


def _all_rows(step: LoadStep, known: Operator | None) -> Sample:
    """The gap and the slip at all nodes of all surfaces, with the weight 1."""
    parts = [stack([contact.gap, contact.slip]) for contact in step.contacts]
    if known is None:
        local = max(len(part.operator.dofs) for part in parts)
        dofs = [np.pad(p.operator.dofs, [(0, local - len(p.operator.dofs)), (0, 0)], "edge") for p in parts]
        entries = [
            np.pad(p.operator.entries, [(0, 0), (0, local - len(p.operator.dofs)), (0, 0)]) for p in parts
        ]
        known = Operator(np.hstack(dofs), np.concatenate(entries, axis=2), step.unknowns.size)
    offset, points = np.hstack([part.offset for part in parts]), np.hstack([part.points for part in parts])
    return Sample(known, offset, np.ones(offset.shape[1]), lambda: points)


def _law(step: LoadStep, rows: Sample, diagonal: Array) -> ContactLaw:
    """A row's stiffness is that of its unknowns, in series. A guide has none, and does not count."""
    compliance = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    by_row = (rows.operator.entries[0] ** 2 * compliance[rows.operator.dofs]).sum(axis=0)
    stiffness = 1 / np.where(by_row > 0, by_row, compliance.max())  # a row that faces nothing may have any
    contacts = step.contacts
    return ContactLaw(
        stiffness,
        np.concatenate([c.strength * c.surface.is_coulomb for c in contacts]),
        np.concatenate([c.strength * c.frame.weights * (not c.surface.is_coulomb) for c in contacts]),
        np.concatenate([c.frame.movable for c in contacts]),
        np.concatenate([(c.frame.placement.cover > 0) & c.surface.is_tied for c in contacts]),
    )
