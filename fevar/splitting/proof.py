"""The proof of a point from the splitting's own dual values.

The verdict wants a feasible point, and dual values that are admissible and balance. The splitting has all that only in
the limit. So each is made true by a few more Douglas–Rachford steps with the same H, which seek nothing else. Where
the set that they seek has an interior, they end inside it.
"""

from typing import NamedTuple

import numpy as np

from fevar.arrays import EPSILON, Array
from fevar.energy.duality import Certificate, Duals, Judge, denominator_cut
from fevar.energy.evaluation import Evaluation
from fevar.splitting.anderson import Anderson, Residual
from fevar.splitting.iteration import Trial, packed, unpacked
from fevar.splitting.norm import Norm, Step
from fevar.splitting.rows import Rows
from fevar.splitting.springs import Springs
from fevar.splitting.tangents import level_of, smooth_laws


class Proof(NamedTuple):
    point: Evaluation
    duals: Duals
    certificate: Certificate


class _Forces(NamedTuple):
    """The state of the search for dual values: the latest that are `balanced`, and Douglas and Rachford's own."""

    move: Array
    balanced: list[Array]
    mixed: list[Array]

    def packed(self) -> Array:
        return packed([self.move, *self.balanced, *self.mixed])

    def like(self, vector: Array) -> "_Forces":
        move, *rows = unpacked(vector, [part.shape for part in (self.move, *self.balanced, *self.mixed)])
        return _Forces(move, rows[: len(self.mixed)], rows[len(self.mixed) :])


class Prover:
    """`steps` counts those of the latest attempt."""

    def __init__(self, rows: list[Rows], springs: Springs, norm: Norm, judge: Judge) -> None:
        self._rows, self._springs, self._norm, self._judge = rows, springs, norm, judge
        self.steps = 0

    def proof(self, point: Evaluation, trial: Trial, most_steps: int) -> Proof | None:
        """For `point`, or a feasible one beside it, from the dual values of the `trial`."""
        self.steps = 0
        feasible = self._made_feasible(point, most_steps)
        if feasible is None:
            return None
        return self._balanced(feasible, trial.point.x - feasible.x, trial.pulls, most_steps)

    def _made_feasible(self, point: Evaluation, most_steps: int) -> Evaluation | None:
        """Each row that is outside is reflected in its bound, and pushed the harder the longer it stays there."""
        constraints = [
            pair for pair in zip(self._rows, self._springs.rates) if pair[0].integral.is_constraint
        ]
        pushes = [np.zeros_like(point.samples[rows.number]) for rows, _ in constraints]
        for _ in range(most_steps):
            if self._judge.is_feasible(point):
                return point
            force = np.zeros_like(point.x)
            for k, (rows, rate) in enumerate(constraints):
                y, before = point.samples[rows.number], pushes[k]
                pushes[k] = rows.proximal(y + before, 1.0)  # the part of its argument that lies outside
                force += rows.integral.assemble(rate * (y if rows.is_equality else 2 * pushes[k] - before))
            point = Evaluation(point.energy, point.x - self._norm.step(force, is_held=False).motion)
            self.steps += 1
        return None

    def _balanced(self, point: Evaluation, move: Array, duals: list[Array], most_steps: int) -> Proof | None:
        """Between the admissible dual values and those that balance. It gives up once their gap is too great.

        The quadratic and smooth terms give their force at x + move.
        """
        judge, state, anderson = self._judge, _Forces(move, duals, duals), Anderson()
        for _ in range(most_steps):
            offered = self._offered(point, state)
            if not judge.row_gap(point, offered) <= judge.allowance(point):
                return None
            certificate = judge.balance(point, offered).certificate
            if certificate.holds and judge.is_balanced(certificate):
                return Proof(point, offered, certificate)
            before, (state, step) = state, self._reflected(point, state)
            self.steps += 1
            if (
                not point.energy.has_convex_terms
            ):  # H lacks their true curvature, so the plain steps would be slow
                changes = [
                    (v - old) * root for v, old, root in zip(state.mixed, before.mixed, self._springs.roots)
                ]
                state = state.like(anderson.extrapolated(state.packed(), Residual(packed(changes), step)))
        return None

    def _reflected(self, point: Evaluation, state: _Forces) -> tuple[_Forces, Step]:
        """One step: a reflection in the admissible values, and a solve for the nearest ones that balance."""
        energy = point.energy
        admissible = [rows.nearest_admissible(v) for rows, v in zip(self._rows, state.mixed)]
        reflected = [2 * z - v for z, v in zip(admissible, state.mixed)]
        force = point.residual(all_duals(point, self._rows, reflected, state.move))
        force = force + sum(form.product(state.move) for form in energy.forms)
        if energy.denominator:
            force -= level_of(point) * energy.denominator.subgradient(point.x)
        step = self._norm.step(force)
        reliefs = [
            rate * rows.operator.apply(step.motion) for rows, rate in zip(self._rows, self._springs.rates)
        ]
        balanced, mixed = ([z - relief for z, relief in zip(zs, reliefs)] for zs in (reflected, admissible))
        return _Forces(state.move - step.motion, balanced, mixed), step

    def _offered(self, point: Evaluation, state: _Forces) -> Duals:
        """A minimum of 0, as of a fluid at rest, allows no gap at all. Each term must then obey its law at x itself."""
        move, duals = state.move, state.balanced
        if not self._judge.allowance(point):
            rigid = [rate / EPSILON for rate in self._springs.rates]
            move = np.zeros_like(move)
            duals = [
                rows.proximal(z + rate * point.samples[rows.number], rate)
                for rows, z, rate in zip(self._rows, duals, rigid)
            ]
        return Duals(all_duals(point, self._rows, duals, move), move, denominator=denominator_cut(point))


def all_duals(point: Evaluation, rows: list[Rows], duals: list[Array], move: Array) -> list[Array]:
    """For each integral: the split rows' `duals`, and the derivatives of the smooth laws at x + move."""
    found = {part.number: z for part, z in zip(rows, duals)}
    for number, law in smooth_laws(point.energy).items():
        operator = point.energy.integrals[number].sample.operator
        found[number] = law.subgradient(point.samples[number] + operator.apply(move))
    return [found[number] for number in range(len(found))]
