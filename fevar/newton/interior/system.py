"""The Newton system H·d = a: one factorisation, and the right-hand sides a(σ) for every reduction σ of τ.

With the slack and dual variables eliminated, H = A + Σ wᵢBᵢᵀDᵢBᵢ and a(σ) = ∇s + Σ wᵢBᵢᵀzᵢ(σ). In the
paper's terms, H is the norm ‖·‖ₖ, and a(σ) is an element of the gradient on a neighbourhood of the point.
"""

import copy
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Subgradient
from fevar.descent.result import Work
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.operator import common_level
from fevar.energy.pointwise import dot, times
from fevar.linalg import NotPositiveDefiniteError
from fevar.linalg.krylov import conjugate_gradients
from fevar.linalg.parameters import FORCING, ITERATIVE
from fevar.newton.interior import forcing
from fevar.newton.interior.equalities import Rows
from fevar.newton.interior.parameters import BOUNDARY, CURVATURE, EQUALITY, PRECISION
from fevar.newton.interior.quotient import Denominator
from fevar.newton.interior.scalings import Linearisation, Scaling
from fevar.newton.interior.state import NewtonState
from fevar.newton.matrix import NewtonMatrix, raised
from fevar.newton.parameters import SHIFT, SPRINGS
from fevar.newton.springs import springs, stiffness_around


class NewtonSystem:
    """For a quotient N/D, it is the system of N − f·D, with D linearised.

    Attributes
    ----------
    models
        The linearisation of each integral.
    is_concave, concave_share
        Whether some term has negative curvature, and how much of that H holds.
    """

    def __init__(
        self,
        state: NewtonState,
        incumbent: Evaluation,
        scalings: list[Scaling],
        matrix: NewtonMatrix,
        denominator: Denominator | None,
        work: Work,
    ) -> None:
        self.state, self.incumbent, self.scalings, self.matrix = state, incumbent, scalings, matrix
        self.denominator, self.integrals = denominator, incumbent.energy.integrals
        self._rigid = [k for k, scaling in enumerate(scalings) if scaling.is_rigid]
        models = [
            scaling.linearise(variables, y, state.barrier)
            for scaling, variables, y in zip(scalings, state.variables, incumbent.samples)
        ]
        self.models = self._with_springs(self._within_precision(models))
        self.is_concave = matrix.concavity is not None or any(m.concavity is not None for m in self.models)
        self._slack_force, self._slack_energy = self._primal_infeasibility()
        self._forcing = self._allowed(forcing.for_step(state, self._slack_energy))
        self._factorize_and_solve(work)
        work.gradients += 1

    def _allowed(self, tol: float) -> float:
        """A loose tolerance will not do where solves must cancel, as those of a quotient, of cuts and of equalities.

        Nor with negative curvature, which a few steps of conjugate gradients would not meet.
        """
        must_be_exact = self.denominator or self.incumbent.energy.boxes or self._rigid or self.is_concave
        return ITERATIVE.reduction if must_be_exact else tol

    def candidate(self, sigma: float) -> Subgradient:
        """a(σ) and H⁻¹a(σ). Both are affine in σ, so a null step costs no solve."""
        centring, tangent = self._centring, self._tangent
        return Subgradient(
            centring.dual + (1 - sigma) * tangent.dual, centring.primal + (1 - sigma) * tangent.primal
        )

    def decrement(self, a: Subgradient) -> float:
        """The squared Newton decrement ‖a‖ₖ², with each row's step measured from its own slack variable."""
        return max(a.length**2 - 2 * float(self._slack_force @ a.primal) + self._slack_energy, 0.0)

    def target(self, a: Subgradient) -> Evaluation:
        """The end of the full step, v − H⁻¹a, from the Newton iterate v.

        Its samples are carried along, not computed afresh: near a kink they are far smaller than the
        rounding errors of Bv + c, which D would turn into errors of the dual values.
        """
        iterate = self.state.iterate
        samples = [y - i.sample.operator.apply(a.primal) for i, y in zip(self.integrals, iterate.samples)]
        return Evaluation(self.incumbent.energy, iterate.x - a.primal, samples)

    def duals(self, target: Evaluation, sigma: float) -> list[Array]:
        """The dual values that balance the smooth terms at `target`."""
        return [model.dual(y, sigma) for model, y in zip(self.models, target.samples)]

    def corrected(self, sigma: float) -> "NewtonSystem":
        """With Mehrotra's second-order terms on the right, unless they shorten the step.

        They are taken again from the corrected step while that lengthens it. Each round costs a solve.
        """
        if not any(scaling.has_corrector for scaling in self.scalings):
            return self
        best, end = self, self.target(self.candidate(sigma))
        needed = BOUNDARY.corrector_gain * self._longest_step(end, sigma)
        for _ in range(BOUNDARY.correctors):
            system = self._with_second_order(best, end, sigma)
            its_end = system.target(system.candidate(sigma))
            if not (length := system._longest_step(its_end, sigma)) >= needed:
                break
            best, end, needed = system, its_end, length
            if length == 1:
                break
        return best

    def _with_second_order(self, predictor: "NewtonSystem", end: Evaluation, sigma: float) -> "NewtonSystem":
        models = [
            scaling.corrected(model, its_model, y, sigma)
            for scaling, model, its_model, y in zip(self.scalings, self.models, predictor.models, end.samples)
        ]
        added = [
            integral.assemble(new.value - old.value)
            for integral, new, old in zip(self.integrals, models, self.models)
            if new is not old
        ]
        system = self._with_force(self.element(np.sum(added, axis=0), self._forcing))
        system.models = models
        return system

    def _longest_step(self, end: Evaluation, sigma: float) -> float:
        return min(
            scaling.longest_step(model, y, sigma, common=True)
            for scaling, model, y in zip(self.scalings, self.models, end.samples)
            if scaling.has_corrector
        )

    def on_equalities(self, sigma: float) -> "NewtonSystem":
        """With the forces that end the step on the equalities, so nearly that their penalties are less than ση."""
        if not self._rigid:
            return self
        equalities, end = [self.integrals[k] for k in self._rigid], self.target(self.candidate(sigma))
        stiffness = [self.models[k].curvature * self.integrals[k].weights for k in self._rigid]
        rows = Rows(equalities, stiffness, self.element)
        # A step's samples are carried along, so a level that all unknowns share costs them no digits.
        spread = float(np.abs(end.x - common_level(end.x)).max())
        noises = [equality.sample.blur(spread) for equality in equalities]

        def is_enough(samples: list[Array]) -> bool:
            beyond = (np.maximum(np.abs(y) - noise, 0) for y, noise in zip(samples, noises))
            return sum(map(Integral.total, equalities, beyond)) <= sigma * self.state.complementarity

        found = rows.correction(
            [end.samples[k] for k in self._rigid],
            is_enough,
        )
        if found is None:
            return self
        system, growth = (
            self._with_force(found.element),
            EQUALITY.growth if rows.solves > EQUALITY.quick else 1,
        )
        for k, equality, force in zip(self._rigid, equalities, rows.split(found.forces)):
            model = self.models[k]
            variables = replace(model.variables, stiffness=growth * model.variables.stiffness)
            system.models[k] = replace(
                model, value=model.value + _per_weight(force, equality), variables=variables
            )
        return system

    def _with_force(self, extra: Subgradient) -> "NewtonSystem":
        """A copy with more on its right-hand side. The caller puts that into the copy's models."""
        system, centring = copy.copy(self), self._centring
        system.models = list(self.models)
        system._centring = Subgradient(centring.dual + extra.dual, centring.primal + extra.primal)
        return system

    def element(self, dual: Array, tol: float = ITERATIVE.reduction) -> Subgradient:
        """A force and its image under H⁻¹, of which the relative error `tol` would do."""
        return self._in_plane(dual, self._refined(dual, self.matrix.solve(dual, self._allowed(tol))))

    def accurate(self, a: Subgradient) -> Subgradient:
        """A candidate whose solve is carried on until its dual values are fit to be reported."""
        if self.matrix.is_iterative and self._forcing > FORCING.reported:
            with suppress(NotPositiveDefiniteError):
                return self.element(a.dual, FORCING.reported)
        return a

    def _primal_infeasibility(self) -> tuple[Array, float]:
        """Σ wBᵀD·e and Σ w e·De, where e is the iterate's sample less the constraint's slack variable."""
        force, energy = np.zeros_like(self.incumbent.x), 0.0
        for integral, model, y in zip(self.integrals, self.models, self.state.iterate.samples):
            if integral.is_constraint:
                apart = y - model.variables.slack
                pull = times(model.curvature, apart)
                force += integral.assemble(pull)
                energy += float(integral.weights @ dot(pull, apart))
        return force, energy

    def _within_precision(self, models: list[Linearisation]) -> list[Linearisation]:
        """With the rigid rows relaxed whose stiffness would drown the rest of H in its rounding errors.

        That depends on how far their own unknowns move. Others, which nothing holds, may have drifted much farther.
        """
        x, energy = self.state.iterate.x, self.incumbent.turnover + self.state.complementarity
        motion = np.abs(x - common_level(x))

        def most(extent: Array) -> float:
            return float(SPRINGS.most_stiffness * energy / (extent * extent))

        for k, (scaling, model, integral) in enumerate(zip(self.scalings, models, self.integrals)):
            if scaling.is_relaxable:
                operator = integral.sample.operator
                stiffness = (
                    integral.weights * model.curvature.max(axis=0) * operator.row_sums.max(axis=0) ** 2
                )
                if (is_stiff := stiffness > most(motion.max())).any():
                    limit = most(motion[operator.dofs[:, is_stiff]].max())
                    models[k] = model.relaxed(np.where(stiffness > limit, limit / stiffness, 1.0))
        return models

    def _with_springs(self, models: list[Linearisation]) -> list[Linearisation]:
        if not self._rigid:
            return models
        blocks = [model.curvature * integral.weights for model, integral in zip(models, self.integrals)]
        around = stiffness_around(self.incumbent.energy, blocks, self.matrix.is_free)
        energy = self.incumbent.turnover + self.state.complementarity
        for k in self._rigid:
            equality, ratio = self.integrals[k], models[k].variables.stiffness
            stiffness = springs(equality, around, ratio, self.state.iterate.x, energy)
            models[k] = replace(models[k], curvature=_per_weight(stiffness, equality))
        return models

    def _factorize_and_solve(self, work: Work) -> None:
        """With as much of the negative curvature as leaves H definite; without any, H may need a shift."""
        convex, shift = self.models, 0.0
        shares = self._concave_shares()
        self.tried_concave = bool(shares)
        for share in shares:
            self.models, self.concave_share = (
                [model.with_negative_curvature(share) for model in convex],
                share,
            )
            with suppress(NotPositiveDefiniteError):
                if self.matrix.try_factorize(self._blocks(), work, share):
                    return self._solve()
        self.models, self.concave_share = convex, 0.0
        while True:
            self.matrix.factorize(self._blocks(), work, shift)
            with suppress(NotPositiveDefiniteError):
                return self._solve()
            shift = max(raised(self.matrix.shift), SHIFT.rounding)

    def _concave_shares(self) -> list[float]:
        state = self.state
        is_near = self._slack_energy <= CURVATURE.most_infeasibility * state.complementarity
        if not (self.is_concave and is_near):
            return []
        return list(CURVATURE.shares[state.concave_rank :][: CURVATURE.tries])

    def _blocks(self) -> list[Array | None]:
        return [model.curvature * integral.weights for model, integral in zip(self.models, self.integrals)]

    def product(self, step: Array) -> Array:
        """H·step, from the terms themselves, and so without the shift and the rounding errors of H."""
        total = np.zeros_like(step)
        for form in self.incumbent.energy.forms:
            total += form.product(step)
        if self.matrix.concavity is not None:
            total += (1 - self.concave_share) * (self.matrix.concavity @ step)
        for integral, model in zip(self.integrals, self.models):
            total += integral.assemble(times(model.curvature, integral.sample.operator.apply(step)))
        return total * self.matrix.is_free

    def quadratic_curvature(self, step: Array) -> float:
        """The quadratic terms' part of step·H·step."""
        curvature, concavity = self.incumbent.energy.curvature(step), self.matrix.concavity
        return (
            curvature
            if concavity is None
            else curvature + (1 - self.concave_share) * float(step @ (concavity @ step))
        )

    def _refined(self, dual: Array, primal: Array) -> Array:
        """Where the factor is poor along this solution, it only preconditions conjugate gradients."""
        matrix = self.matrix
        # A quotient's solves must share one linear map, in which their parts along a null vector cancel.
        if (
            self.denominator
            or matrix.shift > SHIFT.indefinite
            or not matrix.is_shift_felt(primal, float(dual @ primal))
        ):
            return primal
        found = conjugate_gradients(
            self.product, matrix.solve, dual * matrix.is_free, PRECISION.reduction, PRECISION.steps
        )
        if found.is_indefinite:
            return primal
        stretch = np.abs(found.values).max() / np.abs(primal).max()
        return primal + min(1.0, PRECISION.most_stretch / stretch) * (found.values - primal)

    def _solve(self) -> None:
        """For a(1), the centring step, and for −da/dσ, the tangent of the path, in one pass."""
        iterate, denominator = self.state.iterate, self.denominator
        centring, tangent = iterate.gradient.copy(), np.zeros_like(iterate.x)
        for integral, model, y in zip(self.integrals, self.models, iterate.samples):
            centring += integral.assemble(model.dual(y, 1.0))
            if model.tangent is not None:
                tangent += integral.assemble(model.tangent)
        if denominator:
            centring -= self.incumbent.value * denominator.cut.gradient
        normals = [denominator.cut.gradient] if denominator and denominator.is_held else []
        rights = np.array([centring, tangent, *normals])
        images = [self._refined(*pair) for pair in zip(rights, self.matrix.solve(rights, self._forcing))]
        self._normal = Subgradient(normals[0], images[2]) if normals else None
        self._centring, self._tangent = (
            self._in_plane(centring, images[0]),
            self._in_plane(tangent, images[1]),
        )

    def _in_plane(self, dual: Array, primal: Array) -> Subgradient:
        """Less the force that keeps a step in the denominator's level plane, if it must stay there."""
        if (normal := self._normal) is None:
            return Subgradient(dual, primal)
        multiplier = (normal.dual @ primal) / (normal.dual @ normal.primal)
        return Subgradient(dual - multiplier * normal.dual, primal - multiplier * normal.primal)


def _per_weight(values: Array, integral: Integral) -> Array:
    return values / np.where(integral.weights > 0, integral.weights, 1.0)
