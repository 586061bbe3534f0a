"""The interface of a scaling: array kernels on the rows of one integral Σ w φ(y).

Each row has a slack variable s, which stands for its sample y, and a dual variable z. A scaling
linearises the smoothed relation between the two:

    z(y, σ) = value + (1 − σ)·tangent + D·(y − s),

where σ is the factor by which the barrier parameter τ is to fall. τ is an energy for each row, so that
one τ serves all terms whatever their units: a row's own parameter is μ = τ/(c·mean(q)), where its
weight w = c·q is a coefficient times a quadrature weight. So μ follows the material, and not the mesh.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from fevar.arrays import Array
from fevar.energy.integrands import Integrand
from fevar.energy.pointwise import times


@dataclass(frozen=True)
class Variables:
    """An integral's part of the Newton state.

    `regularisation` is a multiple of the identity in a Taylor model's D, and `stiffness` an equality's D over
    that of the terms around it. `height` is the t of a norm that is a cone |y| ≤ t.
    Rows count in η if `has_gap` is set.
    """

    slack: Array
    dual: Array
    regularisation: float = 0.0
    stiffness: float = 0.0
    has_gap: bool = True
    height: Array | float = 0.0


@dataclass(frozen=True)
class Linearisation:
    """The model z(y, σ) about `variables`. `curvature` is D, packed; `concavity` is what it leaves out."""

    variables: Variables
    value: Array
    curvature: Array
    tangent: Array | None = None
    concavity: Array | None = None
    is_relaxed: Array | bool = False  # for each row

    def dual(self, y: Array, sigma: float) -> Array:
        z = self.value if sigma == 1 or self.tangent is None else self.value + (1 - sigma) * self.tangent
        slack = self.variables.slack
        return z if y is slack else z + times(self.curvature, y - slack)

    def with_negative_curvature(self, share: float = 1.0) -> "Linearisation":
        if self.concavity is None:
            return self
        return replace(self, curvature=self.curvature - share * self.concavity)

    def relaxed(self, shares: Array) -> "Linearisation":
        """The model in which z goes only these shares of its way, as in the method of multipliers."""
        z = self.variables.dual
        tangent = None if self.tangent is None else shares * self.tangent
        value = np.where(shares < 1, z + shares * (self.value - z), self.value)
        return replace(
            self, value=value, curvature=shares * self.curvature, tangent=tangent, is_relaxed=shares < 1
        )


class RowStep(NamedTuple):
    """A step of `length` toward the sample `target`, at which the model gives `dual`. It ends at `end`.

    With `common`, no row may be stopped on its own. The step aims at `sigma` times the barrier parameter.
    """

    target: Array
    dual: Array
    length: float
    end: Array
    common: bool = False
    sigma: float = 1.0


Model = TypeVar("Model", bound=Linearisation)


class Scaling(ABC, Generic[Model]):
    """Methods change nothing that they are given. The defaults suit an integrand without a constraint."""

    is_smoothed: ClassVar[bool] = True
    """Whether the model follows a central path. If not, it is a Taylor model at the incumbent."""
    is_barrier: ClassVar[bool] = False
    """Whether s must stay inside a cone, and so differs from the sample at the Newton iterate."""
    is_one_sided: ClassVar[bool] = False
    """Whether z may be small both on the kink and off it, so that only its limit for τ → 0 tells the two apart."""
    is_relaxable: ClassVar[bool] = False
    """Whether the model may be `relaxed`, if D is too large for the factorisation."""
    is_rigid: ClassVar[bool] = False
    """Whether D is infinite, so that the Newton system puts a stiff spring in its place."""
    has_corrector: ClassVar[bool] = False
    """Whether a second-order term is worth another solve."""
    is_fitted: ClassVar[bool] = False
    """Whether D stands in for the curvature of black boxes."""

    def __init__(self, integrand: Integrand, quadrature: Array, coefficient: Array | float = 1.0) -> None:
        self.integrand, self.weights = integrand, quadrature * coefficient
        typical = np.asarray(coefficient * quadrature.mean())
        self._typical_weight = np.where(typical > 0, typical, typical.max() or 1.0)

    def smoothing(self, barrier: float) -> Array:
        """μ."""
        return barrier / self._typical_weight

    def start(self, y: Array, barrier: float, room: float) -> Variables:
        """Central variables near the sample y. A slack variable lies at least `room` inside its cone."""
        return Variables(y, np.zeros_like(y))

    def start_curvature(self, y: Array) -> Array | None:
        """D at y, where it is known before there is a barrier parameter."""
        return None

    @abstractmethod
    def linearise(self, variables: Variables, y: Array, barrier: float) -> Model:
        """The model about the variables. y is the sample at the incumbent."""

    def corrected(self, model: Model, predictor: Model, target: Array, sigma: float) -> Model:
        """The model with the second-order term of the `predictor`'s step to the sample `target` in its value."""
        return model

    def longest_step(self, model: Model, target: Array, sigma: float, common: bool) -> float:
        """The step length toward `target` that most rows can take; with `common`, that all can."""
        return 1.0

    def merit(self, y: Array, barrier: float) -> Array | None:
        """The smoothed integrand at each row, if it limits the step."""
        return None

    def model_error(self, model: Model, y: Array) -> float:
        """By how much the integral at y exceeds a Taylor model that regularisation could mend."""
        return 0.0

    def advance(self, model: Model, step: RowStep, barrier: float) -> Variables:
        """The variables after a step. `barrier` is the parameter at which `model` was made."""
        return replace(model.variables, slack=step.end)

    def active_set(self, variables: Variables, z: Array, margin: float) -> Array:
        """The rows on a kink, from the dual values z at the path's end, whose error is about `margin`."""
        return np.zeros(z.shape[1], dtype=bool)
