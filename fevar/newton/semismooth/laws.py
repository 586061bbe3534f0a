"""The law between each row's sample y and its force f, and the linear law that it follows in each regime.

A force is a dual value times its row's weight. For any c > 0, it belongs to y if and only if f = Π(f + c·y), where Π
projects onto the set of forces that the law admits. A row is *held* on its kink while the trial force f + c·y lies in
that set, and then follows a stiff spring. Coulomb's law is that of a norm whose set grows with the pressure.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, cast

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import Kind
from fevar.energy.pointwise import direction, dot, identity, identity_less_product, modulus, times
from fevar.energy.yielding import Yielding
from fevar.newton.interface import Friction, Problem
from fevar.newton.semismooth.parameters import ROWS, STEPS
from fevar.newton.springs import stiffness_around

HELD = 2  # a regime. Any other is the sign of a scalar force, or 1 for a vector, or 0 for no force.


class RowValues(NamedTuple):
    """The samples and the forces of all integrals."""

    samples: Sequence[Array]
    forces: Sequence[Array]


class Coupling(NamedTuple):
    """The force at `points` changes by `gain` times the change of the force at the `rows` of the integral `source`."""

    points: Array
    gain: Array
    source: int
    rows: Array


@dataclass(frozen=True)
class Linearised:
    """f(y) ≈ intercept + tangent·y. The tangent is packed, and semidefinite."""

    intercept: Array
    tangent: Array
    regime: Array
    coupling: Coupling | None = None

    def force(self, y: Array) -> Array:
        return self.intercept + times(self.tangent, y)

    @property
    def is_held(self) -> Array:
        return np.asarray(self.regime == HELD)

    @property
    def can_turn(self) -> bool:
        """Whether a vector slips, so that the tangent changes even while the regime stays."""
        return bool(self.tangent[:, ~self.is_held].any())


class Law(ABC):
    """That of the integral with this `number`. c is the `stiffness` of the quadratic terms around each row.

    `around` is their diagonal. A row that touches no `free` unknown is never held. One that is follows a `spring` of so
    many times c.
    """

    is_smooth: ClassVar[bool] = False
    """Whether the force follows from the sample alone, and not linearly."""

    def __init__(self, number: int, integral: Integral, around: Array, free: Array, spring: float) -> None:
        self.number, self.integral, self.spring = number, integral, spring
        self.can_move, self.stiffness = self._mobility(around, free)

    def _mobility(self, around: Array, free: Array) -> tuple[Array, Array]:
        """Whether each row can move, and its c."""
        operator = self.integral.sample.operator
        can_move = np.asarray((operator.entries * free[operator.dofs]).any(axis=(0, 1)))
        compliance = (operator.entries**2 / around[operator.dofs]).sum(axis=1).max(axis=0)
        # An unknown without stiffness, such as an obstacle's travel, may be all that moves a row.
        return can_move, 1 / np.where(compliance > 0, compliance, compliance.max() or 1 / around.min() or 1.0)

    def blur(self, point: Evaluation) -> Array:
        """The rounding errors of its samples."""
        return point.blur(self.integral)

    def force(self, y: Array) -> Array:
        """That of rows which are off their kinks."""
        return self.integral.weights * self.integral.integrand.subgradient(y)

    def first_guess(self, y: Array) -> Array:
        """The sample about which to linearise first, if nothing is known of the step."""
        return y

    @abstractmethod
    def project(self, trial: Array, rows: RowValues) -> Array:
        """Π."""

    def aim(self, size: float) -> Array | float:
        """The sample at which a held row is to end, if the unknowns have this size."""
        return 0.0

    def trial(self, rows: RowValues) -> Array:
        return rows.forces[self.number] + self.stiffness * rows.samples[self.number]

    def projected(self, rows: RowValues) -> Array:
        """The force that the law gives. It is the row's own if and only if the law holds."""
        y = rows.samples[self.number]
        # The sample of a row that cannot move is given, so its c is as good as infinite.
        trial = np.where(self.can_move, self.trial(rows), direction(y) * self.greatest_force(rows))
        return self.project(trial, rows)

    def regime(self, rows: RowValues) -> Array:
        trial, force = self.trial(rows), self.projected(rows)
        is_held = (
            self.can_move
            & self._admits_forces(rows)
            & (modulus(trial - force) <= STEPS.exact * modulus(force))
        )
        return np.where(is_held, HELD, np.sign(force[0]) if len(force) == 1 else force.any(axis=0)).astype(
            np.int8
        )

    def next_regime(self, rows: RowValues, before: Array) -> Array:
        """The regime for a full step, after one that was taken in the regime `before`."""
        return self.regime(rows)

    def linearise(self, rows: RowValues, regime: Array) -> Linearised:
        is_held, components = regime == HELD, self.integral.sample.components
        intercept = np.where(is_held, rows.forces[self.number], self.projected(rows))
        return Linearised(intercept, identity(components) * (self.spring * self.stiffness * is_held), regime)

    def _admits_forces(self, rows: RowValues) -> Array:
        return np.asarray(self.integral.weights > 0)

    def greatest_force(self, rows: RowValues) -> Array:
        """That of a row which is off its kink."""
        return self.integral.weights * (not self.integral.is_constraint)


class Bound(Law):
    """y ≥ 0, with f ≤ 0."""

    def project(self, trial: Array, rows: RowValues) -> Array:
        return np.minimum(trial, 0) * self._admits_forces(rows)

    def aim(self, size: float) -> Array:
        """A hair inside, since outside even rounding would count."""
        return ROWS.clearance * size * self.integral.sample.operator.row_sums


class Tie(Law):
    """y = 0, with any f."""

    def project(self, trial: Array, rows: RowValues) -> Array:
        return trial * self._admits_forces(rows)


class Ramp(Law):
    """w·max(y, 0), with 0 ≤ f ≤ w."""

    def project(self, trial: Array, rows: RowValues) -> Array:
        return np.clip(trial, 0, self.integral.weights)


class Norm(Law):
    """w·|y|, with |f| ≤ w, as in Tresca's friction."""

    def project(self, trial: Array, rows: RowValues) -> Array:
        length, limit = modulus(trial), self.greatest_force(rows)
        return np.where(length > limit, limit * direction(trial), trial)

    def linearise(self, rows: RowValues, regime: Array) -> Linearised:
        """Across its direction, a vector that slips resists by the derivative of t/|t|, solved for the force."""
        held = super().linearise(rows, regime)
        trial, limit = self.trial(rows), self.greatest_force(rows)
        if len(trial) == 1:
            return held
        slips = self.can_move & ~held.is_held & (limit > 0)
        beyond = np.where(slips, np.maximum(modulus(trial) - limit, limit / self.spring), np.inf)
        turning = identity_less_product(direction(trial), direction(trial), self.stiffness * limit / beyond)
        return Linearised(held.intercept, held.tangent + turning, regime)


class Coulomb(Norm):
    """|f| ≤ coefficient·|the gap's force|, as in Alart and Curnier's method."""

    def __init__(
        self, number: int, integral: Integral, around: Array, free: Array, friction: Friction, gap: Law
    ) -> None:
        super().__init__(number, integral, around, free, gap.spring)
        self._gap, self._points = gap, np.flatnonzero(friction.has_gap)
        self._coefficient = friction.coefficient[friction.has_gap]

    def next_regime(self, rows: RowValues, before: Array) -> Array:
        """A slip that turns round sticks first, or it would jump between the two directions."""
        regime = self.regime(rows)
        is_turned = _slips(before) & _slips(regime) & (dot(self.trial(rows), rows.forces[self.number]) < 0)
        return np.where(is_turned & self.can_move, HELD, regime).astype(np.int8)

    def linearise(self, rows: RowValues, regime: Array) -> Linearised:
        """The force of a row that slips follows the pressure, which makes the Newton matrix unsymmetric."""
        tresca = super().linearise(rows, regime)
        slipping = np.flatnonzero(_slips(regime[self._points]))
        points, intercept = self._points[slipping], tresca.intercept.copy()
        gain = -self._coefficient[slipping] * direction(intercept[:, points])
        intercept[:, points] = gain * rows.forces[self._gap.number][0, slipping]
        return Linearised(
            intercept, tresca.tangent, regime, Coupling(points, gain, self._gap.number, slipping)
        )

    def _admits_forces(self, rows: RowValues) -> Array:
        is_rough = np.zeros(len(self.can_move), dtype=bool)
        is_rough[self._points] = (self._coefficient > 0) & (self._gap.trial(rows)[0] <= 0)
        return is_rough

    def greatest_force(self, rows: RowValues) -> Array:
        limit = np.zeros(len(self.can_move))
        limit[self._points] = -self._coefficient * self._gap.projected(rows)[0]
        return limit


class Yield(Law):
    """A stress that follows from the strain. It is never held, and its rows' forces are an estimate of the stress."""

    is_smooth = True

    @property
    def _integrand(self) -> Yielding:
        return cast(Yielding, self.integral.integrand)

    def _mobility(self, around: Array, free: Array) -> tuple[Array, Array]:
        return np.ones(
            len(self.integral.weights), dtype=bool
        ), self.integral.weights * self._integrand.moduli[-1]

    def blur(self, point: Evaluation) -> Array:
        return self.integral.sample.blur(point.largest)

    def first_guess(self, y: Array) -> Array:
        """About this one, the linearisation is the elastic law."""
        return self._integrand.centre

    def project(self, trial: Array, rows: RowValues) -> Array:
        return self.projected(rows)

    def projected(self, rows: RowValues) -> Array:
        return self.force(rows.samples[self.number])

    def regime(self, rows: RowValues) -> Array:
        """There is one. Points that begin or cease to flow are no sign of a cycle."""
        return np.zeros(len(self.can_move), dtype=np.int8)

    def linearise(self, rows: RowValues, regime: Array) -> Linearised:
        y, weights = rows.samples[self.number], self.integral.weights
        tangent = weights * self._integrand.tangent(y, rows.forces[self.number] / weights)
        return Linearised(self.force(y) - times(tangent, y), tangent, regime)


def _slips(regime: Array) -> Array:
    return np.asarray((regime != HELD) & (regime != 0))


LAWS: dict[Kind, type[Law]] = {
    "half_line": Bound,
    "equality": Tie,
    "positive_part": Ramp,
    "norm": Norm,
    "yield": Yield,
}


def laws_of(problem: Problem, around: Array | None = None, spring: float = ROWS.spring) -> list[Law]:
    """One for each integral. Left out, `around` comes from the problem's quadratic terms."""
    energy, free = problem.energy, problem.layout.free
    around = stiffness_around(energy, [], free) if around is None else around
    laws = [
        LAWS[integral.integrand.kind](k, integral, around, free, spring)
        for k, integral in enumerate(energy.integrals)
    ]
    for friction in problem.frictions:
        k, gap = problem.number(friction.slip), laws[problem.number(friction.gap)]
        laws[k] = Coulomb(k, energy.integrals[k], around, free, friction, gap)
    return laws


def has_laws(problem: Problem) -> bool:
    """Whether the energy is a quadratic plus kinks that are in the table, and whose rows can be independent.

    Those of a total variation outnumber the unknowns. Their forces are then not unique, and the ones that a linear
    solve picks need not be admissible.
    """
    energy = problem.energy
    if not (energy.forms and energy.integrals and energy.is_convex):
        return False
    return all(integral.integrand.kind in LAWS and _has_few_rows(integral) for integral in energy.integrals)


def _has_few_rows(integral: Integral) -> bool:
    """Empty rows, as of contact nodes that face nothing, do not count. Nor do those that are never held."""
    if integral.integrand.kind == "yield":
        return True
    operator = integral.sample.operator
    rows = np.count_nonzero(operator.entries.any(axis=1))
    return bool(rows <= np.count_nonzero(np.bincount(operator.dofs.ravel())))
