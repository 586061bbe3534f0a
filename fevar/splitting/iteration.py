"""One Douglas–Rachford iteration. Its state is the unknowns x, and for each row v = z + rate·s.

1. Each row splits its v into a sample s and a dual value z ∈ ∂φ(s).
2. With its spring, it pulls by z + rate·(y − s), where y is its sample of x. With the smooth terms, that gives the
   force a: the gradient at x of an energy whose kinks are rounded off by the springs.
3. The step is x⁺ = x − t·H⁻¹a. Unless a smooth law misleads, t = 1, and the rows' pulls at x⁺ then balance.
4. The new state has v⁺ = z + rate·y⁺.
"""

import math
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.evaluation import Evaluation
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import dot, times
from fevar.splitting.anderson import Extrapolation, Residual
from fevar.splitting.norm import Norm, Step
from fevar.splitting.parameters import ITERATION
from fevar.splitting.rows import Rows, Split
from fevar.splitting.springs import Springs
from fevar.splitting.tangents import follows_iterates, level_of, smooth_laws


@dataclass(frozen=True)
class Trial:
    """The end x⁺ of one iteration.

    Attributes
    ----------
    splits, stretches
        For each of the split integrals: s and z, and the spring's pull rate·(y⁺ − s).
    length
        t.
    misled
        If t < 1: by the number of each smooth law, a mask of the rows that H made too soft for a longer step.
    """

    point: Evaluation
    splits: list[Split]
    stretches: list[Array]
    residual: Residual
    length: float
    misled: dict[int, Array]

    @property
    def pulls(self) -> list[Array]:
        """The dual values that balance at x⁺. They are admissible only in the limit."""
        return [split.dual + stretch for split, stretch in zip(self.splits, self.stretches)]


class Iteration:
    def __init__(self, rows: list[Rows], springs: Springs, norm: Norm) -> None:
        self._rows, self._springs, self._norm = rows, springs, norm
        self._extrapolation = Extrapolation()

    def restart(self, point: Evaluation, splits: list[Split]) -> None:
        """From this state, with the springs as they now are."""
        rates = self._springs.rates
        self._energy, self._laws = point.energy, smooth_laws(point.energy)
        self._state = packed([point.x, *(z + rate * s for (s, z), rate in zip(splits, rates))])
        self._shapes = [point.x.shape, *(split.dual.shape for split in splits)]
        self._extrapolation.forget()

    def trial(self, incumbent: Evaluation) -> Trial:
        """Steps 1 to 3. A quotient N/D is N − f·D to them, with the incumbent's value f."""
        energy, rates = self._energy, self._springs.rates
        x, *mixed = unpacked(self._state, self._shapes)
        here = Evaluation(energy, x)
        splits = [rows.split(v, rate) for rows, v, rate in zip(self._rows, mixed, rates)]
        force = here.gradient.copy()
        for rows, (s, z), rate in zip(self._rows, splits, rates):
            force += rows.integral.assemble(z + rate * (here.samples[rows.number] - s))
        for number, law in self._laws.items():
            force += energy.integrals[number].assemble(law.subgradient(here.samples[number]))
        if energy.denominator:
            site = here if follows_iterates(energy) else incumbent
            force -= level_of(incumbent) * energy.denominator.subgradient(site.x)
        step = self._norm.step(force)
        there, length, misled = self._searched(here, step)
        stretches = [
            rate * (there.samples[rows.number] - s) for rows, (s, _), rate in zip(self._rows, splits, rates)
        ]
        in_rows = packed([stretch * root for stretch, root in zip(stretches, self._springs.roots)])
        return Trial(there, splits, stretches, Residual(in_rows, step), length, misled)

    def advance(self, trial: Trial) -> None:
        """Step 4, and the extrapolation."""
        image = packed([trial.point.x, *trial.stretches])
        image[len(trial.point.x) :] += self._state[len(trial.point.x) :]
        if trial.length < 1:  # the earlier steps were those of another map
            self._extrapolation.forget()
        self._state = self._extrapolation.next_state(self._state, image, trial.residual, self._along)

    @property
    def is_extrapolated(self) -> bool:
        return self._extrapolation.plain is not None

    def retreat(self) -> None:
        """Drop an extrapolation that has failed."""
        self._state = self._extrapolation.retreat()

    def _along(self, move: Array, residual: Residual) -> float:
        """The scalar product of a move of the state with a residual."""
        in_x, *in_rows = unpacked(move, self._shapes)
        pairs = zip(in_rows, unpacked(residual.rows, self._shapes[1:]), self._springs.roots)
        return sum(float(dot(a, b) @ root) for a, b, root in pairs) - float(in_x @ residual.step.force)

    def _searched(self, here: Evaluation, step: Step) -> tuple[Evaluation, float, dict[int, Array]]:
        """x⁺, t, and the rows that have misled. The rounded energy must fall by a share of what H promises.

        A denominator that is not convex may fall below its tangent, and must keep away from its pole.
        """
        modelled = {}  # by how much H lets each row of a smooth law exceed its tangent
        for number in self._laws:
            move, block = (
                self._energy.integrals[number].sample.operator.apply(step.motion),
                self._springs.blocks[number],
            )
            assert block is not None
            modelled[number] = dot(move, times(block, move)) / 2
        others = step.square / 2 - sum(float(rows.sum()) for rows in modelled.values())
        length, misled = 1.0, {}
        for _ in range(ITERATION.most_halvings):
            there = Evaluation(self._energy, here.x - length * step.motion)
            bendings = {number: self._bending(number, here, there) for number in self._laws}
            fall = (
                length * step.square
                - length**2 * others
                - sum(float(rows.sum()) for rows in bendings.values())
            )
            is_fair = not self._laws or fall >= ITERATION.armijo * length * step.square
            if (is_fair and there.denominator > ITERATION.kept * here.denominator) or not math.isfinite(
                step.square
            ):
                break
            misled = {number: ~(rows <= length * modelled[number]) for number, rows in bendings.items()}
            length /= 2
        return there, length, misled

    def _bending(self, number: int, here: Evaluation, there: Evaluation) -> Array:
        """By how much each row of a smooth law exceeds its tangent, beyond rounding."""
        law, y, end = self._laws[number], here.samples[number], there.samples[number]
        weights, values = self._energy.integrals[number].weights, law.value(y)
        excess = weights * (law.value(end) - values - dot(law.subgradient(y), end - y))
        return excess - TOLERANCES.same_value * np.abs(weights * values)


def packed(parts: list[Array]) -> Array:
    """All in one vector."""
    return np.concatenate([part.ravel() for part in parts]) if parts else np.zeros(0)


def unpacked(vector: Array, shapes: list[tuple[int, ...]]) -> list[Array]:
    """Views of the parts."""
    parts, start = [], 0
    for shape in shapes:
        parts.append(vector[start : (start := start + math.prod(shape))].reshape(shape))
    return parts
