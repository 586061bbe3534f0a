"""The adaptive norm at one step, the candidates that belong to it, and the estimates behind both."""

import copy
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.descent.hull import Subgradient
from fevar.descent.result import Work
from fevar.energy.cones import second_order
from fevar.energy.energy import Energy
from fevar.energy.estimates import ConstraintEstimate, Estimate, SmoothEstimate
from fevar.energy.iterate import Iterate
from fevar.energy.linearised import Plane
from fevar.energy.pointwise import dot, times
from fevar.energy.weighted_matrix import WeightedMatrix
from fevar.linalg import NotPositiveDefiniteError


@dataclass
class State:
    """The anchor v about which the kinks are linearised, the estimates, and the level τ.

    The anchor is the iterate itself while steps descend. Where the smoothed energy leads uphill on the
    true one, the anchor goes on alone, and the iterate follows once a step descends again.
    """

    anchor: Iterate
    estimates: list[Estimate]
    level: float

    @property
    def width(self) -> float:
        """η, the slack that the smoothing leaves: τ for each row."""
        return self.level * sum(len(e.integral.weights) for e in self.estimates)

    def copy(self) -> "State":
        return State(self.anchor, [copy.copy(estimate) for estimate in self.estimates], self.level)

    def advance(
        self, anchor: Iterate, target: Iterate, duals: list[Array], share: float, careful: bool
    ) -> None:
        """Move to `anchor`, which is the given share of the way to `target`."""
        self.anchor = anchor
        for estimate, y, end, z in zip(self.estimates, anchor.samples, target.samples, duals):
            estimate.advance(y, end, z, share, careful)

    def move_anchor(self, anchor: Iterate) -> None:
        self.anchor = anchor
        for estimate, y in zip(self.estimates, anchor.samples):
            if not estimate.integral.is_constraint:
                estimate.anchor = y

    def saturated(self) -> bool:
        return any(estimate.saturated() for estimate in self.estimates)

    def rebound(self, energy: Energy) -> "State":
        """This state for an energy with other weights."""
        state = self.copy()
        for estimate, integral in zip(state.estimates, energy.integrals):
            estimate.integral = integral
        state.move_anchor(Iterate(energy, self.anchor.x))
        return state


class LocalModel:
    """One factorisation of H, and the candidates a(σ) for all smoothing levels στ.

    For a quotient N/D, the model is that of N − f·D with D replaced by the plane `denominator`;
    `in_plane` keeps that plane's value constant along steps.
    """

    def __init__(
        self,
        state: State,
        here: Iterate,
        matrix: WeightedMatrix,
        work: Work,
        denominator: Plane | None,
        in_plane: bool,
        bend: bool,
    ) -> None:
        self.state, self.here, self.matrix, self.denominator = state, here, matrix, denominator
        self.estimates = estimates = state.estimates
        for estimate, y in zip(estimates, here.samples):
            estimate.linearise(y, state.level)
        anchor = state.anchor
        self._pull, self._stretch = np.zeros_like(here.x), 0.0  # from anchors that are not the sample at v
        for estimate, y in zip(estimates, anchor.samples):
            integral = estimate.integral
            if isinstance(estimate, ConstraintEstimate):
                force = times(estimate.curvature, y - estimate.anchor)
                self._pull += integral.assemble(force)
                self._stretch += float(integral.weights @ dot(force, y - estimate.anchor))
        # Far from such anchors, H can be definite by the barriers alone, and negative curvature misleads.
        self.bent = self._factorize(work, bend and self._stretch <= 0.1 * state.width)
        work.gradients += 1
        first, tangent = anchor.gradient.copy(), np.zeros_like(here.x)
        for estimate, y in zip(estimates, anchor.samples):
            first += estimate.integral.assemble(estimate.model(y, 1.0))
            if estimate.smoothed:
                tangent += estimate.integral.assemble(estimate.tangent)
        self._first = first if denominator is None else first - here.value * denominator.gradient
        self._tangent, self._plane = tangent, None
        normals = [denominator.gradient] if denominator and in_plane else []
        images = matrix.solve(np.array([self._first, tangent, *normals]))
        if normals:
            self._plane = normals[0] / (normals[0] @ images[2]), images[2]
        self._images = self._in_plane(self._first, images[0]), self._in_plane(tangent, images[1])

    def _factorize(self, work: Work, bend: bool) -> bool | None:
        """Factorise H. With `bend`, try negative curvature in it, and return whether H stayed definite."""
        smooth = [e for e in self.estimates if isinstance(e, SmoothEstimate) and e.concave.any()]
        for share in (1.0, 0.0) if bend and smooth else (0.0,):
            for estimate in smooth:
                estimate.curvature = estimate.convex - share * estimate.concave
            values = self.matrix.entries([e.curvature * e.integral.weights for e in self.estimates])
            try:
                self.matrix.factorize(values, work, repair=not share)
            except NotPositiveDefiniteError:
                continue
            break
        return bool(share) if bend and smooth else None

    def element(self, dual: Array) -> Subgradient:
        """A dual vector and its Riesz image, both reduced to the plane where there is one."""
        return self._in_plane(dual, self.matrix.solve(dual))

    def _in_plane(self, dual: Array, primal: Array) -> Subgradient:
        if self._plane is None:
            return Subgradient(dual, primal)
        covector, image = self._plane
        assert self.denominator is not None
        share = covector @ primal
        return Subgradient(dual - share * self.denominator.gradient, primal - share * image)

    def riesz(self, dual: Array) -> Array:
        return self.element(dual).primal

    def dual(self, sigma: float) -> Array:
        return self._first + (1 - sigma) * self._tangent

    def candidate(self, sigma: float) -> Subgradient:
        """a(σ), which is affine in σ, so that a null step costs no solve."""
        first, tangent = self._images
        return Subgradient(
            first.dual + (1 - sigma) * tangent.dual, first.primal + (1 - sigma) * tangent.primal
        )

    def correct(self, sigma: float) -> None:
        """Mehrotra's corrector for round cones, if it lengthens the step. It costs a solve, and halves the norms."""
        cones = {
            k: e for k, e in enumerate(self.estimates) if isinstance(e, ConstraintEstimate) and len(e.z) > 1
        }
        if not cones:
            return
        target = self.target(a := self.candidate(sigma))
        terms = {
            k: second_order(
                e.anchor, -e.z, target.samples[k] - e.anchor, e.z - e.model(target.samples[k], sigma)
            )
            for k, e in cones.items()
        }
        added = sum(e.integral.assemble(terms[k]) for k, e in cones.items())
        extra = self.element(np.asarray(added))
        corrected = Subgradient(a.dual + extra.dual, a.primal + extra.primal)
        before, after = (
            min(e.longest_step(end.samples[k], True) for k, e in cones.items())
            for end in (target, self.target(corrected))
        )
        if after >= 0.8 * before:
            for k, estimate in cones.items():
                estimate.candidate = estimate.candidate + terms[k]
            first, tangent = self._images
            self._first = self._first + added
            self._images = Subgradient(first.dual + extra.dual, first.primal + extra.primal), tangent

    def decrement(self, a: Subgradient) -> float:
        """‖a‖ₖ², measured from each estimate's own anchor."""
        return max(a.length**2 - 2 * float(self._pull @ a.primal) + self._stretch, 0.0)

    def target(self, a: Subgradient) -> Iterate:
        """The end of the full step, v − H⁻¹a.

        Its samples are carried along, not computed afresh: near a kink they are far smaller than the
        rounding errors of Bv + c, which D would turn into errors of the dual values.
        """
        anchor, energy = self.state.anchor, self.here.energy
        samples = [y - i.sample.operator.apply(a.primal) for i, y in zip(energy.integrals, anchor.samples)]
        return Iterate(energy, anchor.x - a.primal, samples, anchor.farthest)

    def duals(self, target: Iterate, sigma: float) -> list[Array]:
        """The dual values that balance the smooth terms at `target`."""
        return [estimate.model(y, sigma) for estimate, y in zip(self.estimates, target.samples)]

    def limit(self, sigma: float, in_boxes: Array | float = 0.0) -> tuple[Iterate, list[Array], list[Array]]:
        """The target and its duals for any σ, and for each constraint the rows that are active there.

        At σ = 0 the smoothing is extrapolated to nothing: an active row keeps its multiplier, and any
        other loses it.
        """
        a = self.element(self.dual(sigma) + in_boxes) if np.any(in_boxes) else self.candidate(sigma)
        target = self.target(a)
        duals = self.duals(target, sigma)
        return target, duals, [z[0] < 0.5 * estimate.z[0] for estimate, z in zip(self.estimates, duals)]

    def anchor_step(self, target: Iterate, duals: list[Array], sigma: float, careful: bool) -> float:
        """The share of the way to `target` that lowers the smoothed model, in its Lagrangian form."""
        anchor = self.state.anchor
        curvature = self.here.energy.curvature(target.x - anchor.x)
        share, slope, kinks = 1.0, 0.0, []
        level = sigma * self.state.level
        for estimate, y, end, z in zip(self.estimates, anchor.samples, target.samples, duals):
            move, weights = end - y, estimate.integral.weights
            share = min(share, estimate.longest_step(end, careful))
            if not estimate.smoothed:
                curvature += float(weights @ dot(move, times(estimate.curvature, move)))
            elif (before := estimate.merit(y, level)) is not None:
                slope += float(weights @ dot(z, move))
                kinks.append((estimate, y, move, before))
        curvature = max(curvature, 0.0)
        # The tangent is only a first-order guess at the new level, so a rise well within the slack passes.
        while kinks and share > 1e-4:
            change = share * (curvature * (share / 2 - 1) - slope)
            change += sum((e.merit(y + share * move, level) or 0.0) - before for e, y, move, before in kinks)
            if change <= 0.01 * sigma * self.state.width + 1e-14 * sum(abs(before) for *_, before in kinks):
                break
            share *= 0.7
        return share
