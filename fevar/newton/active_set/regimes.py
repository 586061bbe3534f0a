"""Which rows are held on their kinks, and the linear law that each row then follows.

For any c > 0, a dual value z belongs to the sample y if and only if z = Π(z + c·y), where Π projects onto the
set of all dual values. A row is *held* while the trial value z + c·y lies in that set.
"""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy, Integral
from fevar.energy.evaluation import Evaluation
from fevar.energy.integrands import Kind
from fevar.energy.pointwise import dot, identity, identity_less_product, modulus, times
from fevar.newton.equalities import stiffness_around
from fevar.newton.parameters import FINISH

KINDS: tuple[Kind, ...] = ("half_line", "norm", "positive_part", "equality")


@dataclass(frozen=True)
class Regime:
    """The law z = value + curvature·y. A held row has a stiff spring, and a vector that slips can turn."""

    is_held: Array
    value: Array
    curvature: Array

    def dual(self, y: Array) -> Array:
        return self.value + times(self.curvature, y)

    @property
    def can_turn(self) -> bool:
        return bool(self.curvature[:, ~self.is_held].any())


class Kinks:
    """The rows of one integral. Their c is the stiffness of the quadratic terms around them."""

    def __init__(self, integral: Integral, energy: Energy, free: Array) -> None:
        operator, around = integral.sample.operator, stiffness_around(energy, [], free)
        compliance = (operator.entries**2 / around[operator.dofs]).sum(axis=1).max(axis=0)
        compliance *= integral.weights
        self.integral, self._can_move = integral, compliance > 0
        self._stiffness = self._can_move / np.where(self._can_move, compliance, 1.0)

    def aim(self, size: float) -> Array | float:
        """Where a held row is to end, if the unknowns have this size. Outside a bound, even rounding would count."""
        is_bound = self.integral.integrand.kind == "half_line"
        return FINISH.clearance * size * self.integral.sample.operator.row_sums if is_bound else 0.0

    def regime(self, y: Array, z: Array) -> Regime:
        """The one that the trial values show."""
        return self._of_trial(z + self._stiffness * y, y, self._stiffness)

    def balancing(self, y: Array, force: Array) -> Regime:
        """The regime if each row on its own took up this force on its unknowns."""
        operator = self.integral.sample.operator
        levers = self.integral.weights * (operator.entries**2).sum(axis=1)
        return self.regime(y, -operator.apply(force) / np.where(levers > 0, levers, np.inf))

    def predicted(self, slack: Array, end: Array, z: Array) -> Regime:
        """From an interior point whose slack variables are heading for `end`, and its dual values for z.

        This is Tapia's indicator: a slack variable either vanishes with the barrier parameter or keeps its size.
        """
        length = modulus(slack)
        is_held = dot(end, slack) <= FINISH.kept_slack * length**2
        across = 2 * ~is_held / np.where(length > 0, length, np.inf)  # no set of dual values is wider than 2
        inside = FINISH.inside * self.integral.integrand.project(z)
        return self._of_trial(inside + across * slack, slack, across)

    def misfit(self, regime: Regime, z: Array, blur: Array) -> tuple[float, float]:
        """By how much z misses the regime that it shows, beyond the sample's rounding errors; and its own size.

        Both are the lengths by which such forces move the unknowns, so that a soft part counts like a stiff one.
        """
        apart = np.maximum(np.abs(z - regime.value) - self._stiffness * blur, 0)
        lever = self._stiffness * self.integral.sample.operator.row_sums.max(axis=0)
        lengths = self._can_move / np.where(self._can_move, lever, 1.0)
        return float((apart @ lengths).sum()), float((np.abs(z) @ lengths).sum())

    def active(self, regime: Regime, y: Array, point: Evaluation) -> Array:
        """A row may stay on its kink with a dual value on the rim of its set, as under a load that is held."""
        integral = self.integral
        distance, is_used = integral.integrand.distance_to_kink(y), integral.weights > 0
        if integral.is_constraint:
            return np.where(self._can_move, regime.is_held, (distance <= 0) & is_used)
        spread = np.ptp(point.x) * integral.sample.operator.row_sums.max(axis=0)
        return regime.is_held | ((distance <= point.blur(integral) + FINISH.on_kink * spread) & is_used)

    def _of_trial(self, trial: Array, y: Array, stiffness: Array) -> Regime:
        integrand = self.integral.integrand
        value = np.where(self._can_move, integrand.project(trial), integrand.subgradient(y))
        is_held = self._can_move & (value == trial).all(axis=0)
        spring = FINISH.spring * self._stiffness
        curvature = identity(len(y)) * (spring * is_held)
        if len(y) > 1:  # the derivative of t/|t|, solved for z
            beyond = np.where(self._can_move & ~is_held, modulus(trial) - 1, np.inf)
            curvature += identity_less_product(value, value, np.minimum(stiffness / beyond, spring))
        return Regime(is_held, value, curvature)


def has_active_set(energy: Energy) -> bool:
    """Whether the energy is a quadratic plus kinks whose rows can be independent.

    Those of a total variation outnumber the unknowns. Their dual values are then not unique, and the ones
    that a linear solve picks need not be admissible.
    """
    if not (energy.forms and energy.integrals and energy.is_convex):
        return False
    return all(integral.integrand.kind in KINDS and _has_few_rows(integral) for integral in energy.integrals)


def _has_few_rows(integral: Integral) -> bool:
    operator = integral.sample.operator
    components, _, points = operator.entries.shape
    return components * points <= np.count_nonzero(np.bincount(operator.dofs.ravel()))
