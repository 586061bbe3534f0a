"""The springs that tie each row's sample to its split copy, and so put the rows into the norm.

A spring has the stiffness k = w·rate. Any positive ones lead to the minimiser. It is reached soonest if they are
like the rows' own stiffness there: high where a row is held on its kink, and low where it is free.
"""

import math
from collections.abc import Sequence

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import DIFFERENTIABLE, Power
from fevar.energy.operator import common_level
from fevar.energy.pointwise import identity, modulus, split_definite
from fevar.newton.interior.initialisation import Scales
from fevar.newton.springs import springs, stiffness_around
from fevar.splitting.parameters import SPRINGS
from fevar.splitting.rows import Rows, Split
from fevar.splitting.tangents import hessians, smooth_laws


class Springs:
    """`rates` has an array for each of the `rows`, and `roots` the factors that make a dual value's square an energy.

    `blocks` are the packed springs of all integrals, for H. A smooth law has the convex part of its Hessian there.
    Each rate is a base, times one of the `levels` for its whole integral, times a contrast of the row's own.
    `is_exact` tells whether H is factorised. Conjugate gradients need more steps for each contrast that it has.
    """

    def __init__(
        self,
        start: Evaluation,
        rows: list[Rows],
        scales: Scales,
        free: Array,
        is_exact: bool,
        levels: Sequence[float],
    ) -> None:
        energy, self._rows, self._free = start.energy, rows, free
        self._most_contrast = SPRINGS.most_contrast if is_exact else SPRINGS.most_iterated_contrast
        self._equality_ratio = SPRINGS.equality if is_exact else SPRINGS.iterated_equality
        around = stiffness_around(energy, [], free)
        self._bases = [_first_springs(energy, r.number, scales, around, free) / r.weights for r in rows]
        self._contrasts = [np.ones_like(base) for base in self._bases]
        self._least_level = 1 / SPRINGS.most_level if energy.has_convex_terms else 1.0  # see `stiffen`
        levels = levels if len(levels) == len(rows) else [1.0] * len(rows)
        self.levels = [
            min(max(level, 1 / SPRINGS.change, self._least_level), SPRINGS.change) for level in levels
        ]
        self._weak = {number: _springs_by_scales(energy, number, scales) for number in smooth_laws(energy)}
        self._damping = {number: SPRINGS.first_damping * weak for number, weak in self._weak.items()}
        self._wanted: dict[int, Array] = {}
        self._energy_scale = scales.energy
        self._assemble(start)

    def renew(self, point: Evaluation, before: Sequence[Split], now: Sequence[Split], radius: float) -> None:
        """From the way that the rows went, and from how far they are from changing their regimes."""
        count = sum(np.count_nonzero(rows.is_used) for rows in self._rows)
        blur = SPRINGS.blur * radius**2 / max(count, 1) + TINY
        for k, rows in enumerate(self._rows):
            if rows.is_equality:
                continue
            level = self.levels[k] * _balancing(rows, self.rates[k], before[k], now[k])
            self.levels[k] = min(max(level, self._least_level), SPRINGS.most_level)
            wanted = _contrast(rows, self.levels[k] * self._bases[k], now[k], blur)
            contrast = np.clip(
                wanted, self._contrasts[k] / SPRINGS.change, self._contrasts[k] * SPRINGS.change
            )
            self._contrasts[k] = np.clip(contrast, 1 / self._most_contrast, self._most_contrast)
        for number, weak in self._weak.items():
            faded = np.maximum(self._damping[number] / SPRINGS.change, SPRINGS.least_damping * weak)
            self._damping[number] = np.maximum(faded, self._wanted.pop(number, 0.0))
        self._assemble(point)

    def note_cut(self, misled: dict[int, Array], length: float) -> None:
        """These rows of smooth laws have cut a step to this length. The next renewal makes them as much stiffer."""
        for number, mask in misled.items():
            block = self.blocks[number]
            assert block is not None
            wanted = np.abs(block).max(axis=0) / length
            self._wanted[number] = np.maximum(self._wanted.get(number, 0.0), mask * wanted)

    def stiffen(self) -> None:
        """For the next renewal and all after it. Without convexity, springs that are too soft let the rows swing."""
        self._least_level = SPRINGS.stiffening * max(self._least_level, 1.0)
        self._most_contrast = 1.0

    def _assemble(self, point: Evaluation) -> None:
        energy = point.energy
        self.rates = [base * (level * c) for base, level, c in zip(self._bases, self.levels, self._contrasts)]
        self.blocks: list[Array | None] = [None] * len(energy.integrals)
        for number, hessian in hessians(energy, point.samples).items():
            convex, concave = split_definite(hessian)
            own = (convex + SPRINGS.concave_share * concave) * np.abs(energy.integrals[number].weights)
            self.blocks[number] = own + identity(len(hessian)) * self._damping[number]
        for rows, rate in zip(self._rows, self.rates):
            if not rows.is_equality:
                self.blocks[rows.number] = (
                    identity(rows.integral.sample.components) * rate * rows.integral.weights
                )
        equalities = [(k, rows) for k, rows in enumerate(self._rows) if rows.is_equality]
        around = stiffness_around(energy, self.blocks, self._free) if equalities else np.zeros(0)
        for k, rows in equalities:
            (stiffness,) = springs(rows.integral, around, self._equality_ratio, point.x, self._energy_scale)
            self.rates[k] = np.where(stiffness > 0, stiffness / rows.weights, self._bases[k])
            self.blocks[rows.number] = (self.rates[k] * rows.integral.weights)[None]
        self.roots = [np.sqrt(rows.integral.weights / rate) for rows, rate in zip(self._rows, self.rates)]


def _balancing(rows: Rows, rate: Array, before: Split, now: Split) -> float:
    """The factor on an integral's springs that would have made its samples and dual values move alike."""
    weights = rows.integral.weights
    dual = float((weights / rate) @ modulus(now.dual - before.dual) ** 2)
    primal = float((weights * rate) @ modulus(now.sample - before.sample) ** 2)
    if not dual + primal > 0:
        return 1.0
    ratio = (dual / primal if primal else math.inf) ** (SPRINGS.balancing / 2)
    return min(max(ratio, 1 / SPRINGS.change), SPRINGS.change)


def _contrast(rows: Rows, rate: Array, now: Split, blur: float) -> Array:
    """The secant stiffness of each row's law over this rate, on a ball whose squared radius is the energy `blur`."""
    rooms = rows.rooms(now.sample, now.dual)
    return np.sqrt(
        (rooms.dual**2 * rows.weights / rate + blur) / (rooms.sample**2 * rows.weights * rate + blur)
    )


def _first_springs(energy: Energy, number: int, scales: Scales, around: Array, free: Array) -> Array:
    """The geometric mean of the quadratic terms' stiffness against one row, and against the rough solution.

    For a gradient both are the material's. For values they differ by the square of the cells across the body.
    """
    integral = energy.integrals[number]
    operator = integral.sample.operator
    compliance = (operator.entries**2 / around[operator.dofs]).sum(axis=(0, 1)) / len(operator.entries)
    if not compliance.any():
        return _springs_by_scales(energy, number, scales)
    local = 1 / np.where(compliance > 0, compliance, compliance.max())
    shape = scales.guess - common_level(scales.guess)
    in_springs = float((local * (integral.weights > 0)) @ modulus(operator.apply(shape)) ** 2)
    share = abs(energy.curvature(shape)) / in_springs if in_springs else 1 / len(free)
    return SPRINGS.first * local * math.sqrt(min(max(share, 1 / len(free) ** 2), 1.0))


def _springs_by_scales(energy: Energy, number: int, scales: Scales) -> Array:
    """Without quadratic terms: the law's secant at the size of its samples, or springs that hold the energy there."""
    integral = energy.integrals[number]
    measure = np.abs(integral.sample.weights)
    measure = np.where(measure > 0, measure, measure.max() or 1.0)
    if integral.is_constraint:
        return measure * (scales.energy / (measure.sum() * scales.lengths[number] ** 2))
    size = _size(integral, measure, scales)
    if integral.integrand.kind in DIFFERENTIABLE:
        return measure * (scales.energy / (measure.sum() * size**2))
    p, weights = _degree(integral), np.abs(integral.weights)
    return np.where(weights > 0, weights, weights.max() or 1.0) * (p * np.float64(size) ** (p - 2))


def _size(integral: Integral, measure: Array, scales: Scales) -> float:
    """Of the samples. The rough solution may be flat, so it is at least what would make this term hold the energy."""
    is_used = integral.weights != 0
    if not is_used.any():
        return 1.0
    mean_square = float((measure * is_used) @ modulus(integral.sample(scales.guess)) ** 2) / float(
        measure @ is_used
    )
    coefficient = float(np.median(np.abs(integral.weights / measure)[is_used]))
    by_energy = (scales.energy / (coefficient * measure.sum())) ** (1 / _degree(integral))
    reach = float(np.abs(scales.guess).max() * np.median(integral.sample.operator.row_sums.max(axis=0)))
    return max(math.sqrt(mean_square), min(by_energy, reach or math.inf))


def _degree(integral: Integral) -> float:
    return integral.integrand.p if isinstance(integral.integrand, Power) else 1.0
