"""The scalings of differentiable integrands: Taylor models at the incumbent."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.pointwise import dot, identity, split_definite, times
from fevar.newton.scalings.interface import Linearisation, Scaling, Variables


class TaylorScaling(Scaling[Linearisation]):
    """D is the convex part of the Hessian. The Newton system decides whether the concave part may enter."""

    is_smoothed = False

    def start_curvature(self, y: Array) -> Array:
        return self._split_hessian(y)[0]

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        convex, concave = self._split_hessian(y)
        return Linearisation(
            replace(variables, slack=y),
            self.integrand.subgradient(y),
            convex + variables.regularisation * identity(len(y)),
            concavity=concave if concave.any() else None,
        )

    def model_error(self, model: Linearisation, y: Array) -> float:
        origin = model.variables.slack
        move = y - origin
        predicted = self.weights @ dot(model.value + times(model.curvature, move) / 2, move)
        found = self.weights @ self.integrand.value(y) - self.weights @ self.integrand.value(origin)
        return float(np.nan_to_num(found - predicted, nan=np.inf))

    def _split_hessian(self, y: Array) -> tuple[Array, Array]:
        return split_definite(np.nan_to_num(self.integrand.hessian(y), posinf=0, neginf=0))


class RegulariserScaling(Scaling[Linearisation]):
    """No force, and the curvature that `regularisation.fitted` has measured."""

    is_smoothed = False
    is_fitted = True

    def linearise(self, variables: Variables, y: Array, barrier: float) -> Linearisation:
        curvature = np.full(y.shape[1], variables.regularisation) * identity(len(y))
        return Linearisation(replace(variables, slack=y), np.zeros_like(y), curvature)
