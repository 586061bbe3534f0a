"""The linear solves of the semismooth method.

The symmetric part of the Newton matrix is factorised. Where friction follows the pressure, GMRES finds the rest: one
number for each row that slips.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fevar.arrays import Array
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import identity, times
from fevar.linalg import NotPositiveDefiniteError
from fevar.newton.interface import Problem
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.semismooth.laws import Law, Linearised
from fevar.newton.semismooth.parameters import ROWS, STEPS


class SemismoothSystem:
    """One factorisation, for the tangents of these `models`. It serves later models with the same rows held."""

    def __init__(
        self,
        problem: Problem,
        laws: Sequence[Law],
        models: Sequence[Linearised],
        matrix: NewtonMatrix,
        work: Work,
    ) -> None:
        self._models, self._matrix = models, matrix
        self._operators = [integral.sample.operator for integral in problem.energy.integrals]
        blocks = [model.tangent for model in models]
        if self._is_loose(problem.motions, min(law.stiffness.min() for law in laws)):
            # These weak springs only shorten the step. They exert no force after it.
            components = [law.integral.sample.components for law in laws]
            blocks = [
                b + identity(n) * ROWS.loose * law.stiffness for b, n, law in zip(blocks, components, laws)
            ]
        if not matrix.try_factorize(blocks, work, concave_share=0.0):
            raise NotPositiveDefiniteError

    def serves(self, models: Sequence[Linearised]) -> bool:
        return all(np.array_equal(new.is_held, old.is_held) for new, old in zip(models, self._models))

    def step(
        self,
        point: Evaluation,
        models: Sequence[Linearised],
        samples: Sequence[Array],
        before: Sequence[Array],
    ) -> tuple[Array, list[Array]]:
        """The move, and the forces at its end. The laws were linearised about the forces `before`."""
        forces = [model.force(y) for model, y in zip(models, samples)]
        move = -self._matrix.solve(point.gradient + self._assembled(forces))
        forces = self._after(forces, move)
        if any(model.coupling and len(model.coupling.points) for model in models):
            friction = self._friction(models, [new - old for new, old in zip(forces, before)])
            more = -self._matrix.solve(self._assembled(friction))
            move, forces = move + more, self._after([a + b for a, b in zip(forces, friction)], more)
        return move, forces

    def _friction(self, models: Sequence[Linearised], changes: Sequence[Array]) -> list[Array]:
        """The friction that follows from these `changes` of the pressures, and from those that it causes in turn."""
        couplings = {k: model.coupling for k, model in enumerate(models) if model.coupling}
        ends = np.cumsum([len(coupling.points) for coupling in couplings.values()])

        def pressures(forces: Sequence[Array]) -> Array:
            return np.concatenate(
                [forces[coupling.source][0, coupling.rows] for coupling in couplings.values()]
            )

        def friction(change: Array) -> list[Array]:
            forces = [np.zeros_like(force) for force in changes]
            for (k, coupling), own in zip(couplings.items(), np.split(change, ends[:-1])):
                forces[k][:, coupling.points] = coupling.gain * own
            return forces

        def inconsistency(change: Array) -> Array:
            forces = friction(change)
            return change - pressures(self._after(forces, -self._matrix.solve(self._assembled(forces))))

        system = LinearOperator((ends[-1],) * 2, inconsistency, dtype=float)
        return friction(
            gmres(system, pressures(changes), rtol=STEPS.near, restart=STEPS.krylov_steps, maxiter=1)[0]
        )

    def _assembled(self, forces: Sequence[Array]) -> Array:
        return np.sum([operator.adjoint(force) for operator, force in zip(self._operators, forces)], axis=0)

    def _after(self, forces: Sequence[Array], move: Array) -> list[Array]:
        return [
            force + times(model.tangent, operator.apply(move))
            for force, model, operator in zip(forces, self._models, self._operators)
        ]

    def _is_loose(self, motions: Sequence[Array], stiffness: float) -> bool:
        """Whether some combination of the motions meets next to none of this stiffness in the tangents."""
        if not len(motions):
            return False
        resistance = np.zeros((len(motions),) * 2)
        for operator, model in zip(self._operators, self._models):
            moves = np.array([operator.apply(motion) for motion in motions])
            resistance += np.einsum("mci,nci->mn", moves, [times(model.tangent, move) for move in moves])
        return bool(np.linalg.eigvalsh(resistance)[0] <= ROWS.loose * stiffness)
