"""The Newton system H·d = a: one factorisation, and the right-hand sides a(σ) for every reduction σ of τ.

With the slack and dual variables eliminated, H = A + Σ wᵢBᵢᵀDᵢBᵢ and a(σ) = ∇s + Σ wᵢBᵢᵀzᵢ(σ). In the
paper's terms, H is the norm ‖·‖ₖ, and a(σ) is an element of the gradient on a neighbourhood of the point.
"""

import copy
from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Subgradient
from fevar.descent.result import Work
from fevar.energy.evaluation import Evaluation
from fevar.energy.pointwise import dot, times
from fevar.newton.matrix import NewtonMatrix
from fevar.newton.parameters import BOUNDARY, CURVATURE
from fevar.newton.quotient import Denominator
from fevar.newton.scalings import Linearisation, Scaling
from fevar.newton.state import NewtonState


class NewtonSystem:
    """For a quotient N/D, it is the system of N − f·D, with D linearised.

    Attributes
    ----------
    models
        The linearisation of each integral.
    was_indefinite
        Whether negative curvature was tried in H, and had to be left out.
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
        self.models = [
            scaling.linearise(variables, y, state.barrier)
            for scaling, variables, y in zip(scalings, state.variables, incumbent.samples)
        ]
        self._slack_force, self._slack_energy = self._primal_infeasibility()
        self.was_indefinite = False
        self._factorize(work)
        work.gradients += 1
        self._solve()

    @property
    def saturated(self) -> list[bool]:
        """For each integral, whether a multiplier is near the weight of its penalty."""
        return [scaling.is_saturated(model.variables) for scaling, model in zip(self.scalings, self.models)]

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
        return Evaluation(self.incumbent.energy, iterate.x - a.primal, samples, iterate.farthest)

    def duals(self, target: Evaluation, sigma: float) -> list[Array]:
        """The dual values that balance the smooth terms at `target`."""
        return [model.dual(y, sigma) for model, y in zip(self.models, target.samples)]

    def corrected(self, sigma: float) -> "NewtonSystem":
        """With Mehrotra's second-order terms on the right, unless they shorten the step. It costs a solve."""
        if not any(scaling.has_corrector for scaling in self.scalings):
            return self
        predicted = self.target(self.candidate(sigma))
        system, added = copy.copy(self), np.zeros_like(predicted.x)
        system.models = list(self.models)
        for k, (scaling, model) in enumerate(zip(self.scalings, self.models)):
            if scaling.has_corrector:
                term = scaling.corrector(model, predicted.samples[k], sigma)
                system.models[k] = replace(model, value=model.value + term)
                added += self.integrals[k].assemble(term)
        extra, centring = self.element(added), self._centring
        system._centring = Subgradient(centring.dual + extra.dual, centring.primal + extra.primal)
        before, after = (
            min(
                scaling.longest_step(model.variables, y, common=True)
                for scaling, model, y in zip(self.scalings, self.models, end.samples)
                if scaling.has_corrector
            )
            for end in (predicted, self.target(system.candidate(sigma)))
        )
        return system if after >= BOUNDARY.corrector_gain * before else self

    def element(self, dual: Array) -> Subgradient:
        """A force and its image under H⁻¹."""
        return self._in_plane(dual, self.matrix.solve(dual))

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

    def _factorize(self, work: Work) -> None:
        """With the negative curvature if it is due and H stays definite, and else without."""
        state = self.state
        is_near = self._slack_energy <= CURVATURE.most_infeasibility * state.complementarity
        if state.convex_for <= 0 and is_near and any(model.concavity is not None for model in self.models):
            exact = [model.with_negative_curvature() for model in self.models]
            if self.matrix.try_factorize(self._blocks(exact), work):
                self.models = exact
                return
            self.was_indefinite = True
        self.matrix.factorize(self._blocks(self.models), work)

    def _blocks(self, models: list[Linearisation]) -> list[Array | None]:
        return [model.curvature * integral.weights for model, integral in zip(models, self.integrals)]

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
        images = self.matrix.solve(np.array([centring, tangent, *normals]))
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
