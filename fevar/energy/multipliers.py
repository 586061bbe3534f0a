"""The dual values at a solution, and which rows sit on their kinks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.adaptive import AdaptiveMethod
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Modulus, margin
from fevar.energy.iterate import Iterate
from fevar.energy.linearised import mixed_gradient
from fevar.energy.pointwise import modulus
from fevar.errors import InputError


@dataclass(frozen=True)
class Multipliers:
    """`duals` and `held` have an entry for each integral. They balance the other terms at `point`."""

    energy: Energy
    duals: list[Array]
    held: list[Array]
    point: Array

    @cached_property
    def reaction(self) -> Array:
        """The force on each fixed unknown, black boxes apart."""
        return _rest(Iterate(self.energy, self.point, []), self.duals)

    def of_whole(self, whole: Energy, expand: Callable[[Array], Array]) -> "Multipliers":
        """For the energy from which this one was condensed."""
        integrals = tuple(
            replace(small, sample=i.sample) for small, i in zip(self.energy.integrals, whole.integrals)
        )
        return replace(self, energy=replace(whole, integrals=integrals), point=expand(self.point))

    def of(self, term: Energy) -> Array:
        """The derivative of the term's integrand by its sample, with shape (components, points)."""
        return np.sum(
            [integral.report(z * integral.coefficient) for integral, z, _ in self._parts(term)], axis=0
        )

    def at_kink(self, term: Energy) -> Array:
        """The points at which the term is not differentiable: an active bound, or |y| = 0."""
        return np.any([held for *_, held in self._parts(term)], axis=0)

    def _parts(self, term: Energy) -> list[tuple[Integral, Array, Array]]:
        keys = [integral.key for integral in term.integrals]
        parts = [part for part in zip(self.energy.integrals, self.duals, self.held) if part[0].key in keys]
        if not parts or len({(len(i.weights), len(i.report(z))) for i, z, _ in parts}) > 1:
            raise InputError("Multipliers belong to single terms of the energy, other than quadratic ones.")
        return parts


def estimated(method: AdaptiveMethod) -> Multipliers:
    """From the last norm. With constraints, the smoothing is extrapolated to nothing.

    A constraint is active where its multiplier would survive that, and it is set to exactly 0 elsewhere.
    """
    model, here = method.model, method.here
    assert model is not None
    sigma = 0.0 if any(integral.is_constraint for integral in here.energy.integrals) else 1.0
    in_boxes = mixed_gradient(method.hull.active())
    target, duals, active = model.limit(sigma, in_boxes)
    loose = math.sqrt(min(model.state.width / method.accuracy.scale(here), 1e-2))
    held = []
    for k, estimate in enumerate(model.estimates):
        z = duals[k]
        if estimate.integral.is_constraint:
            held.append(active[k])
        elif isinstance(estimate.integral.integrand, Modulus):
            held.append(modulus(z) < 1 - loose)
        else:
            held.append(np.zeros(z.shape[1], dtype=bool))
        duals[k] = _admissible(estimate.integral, z * held[k] if estimate.integral.is_constraint else z)
    return Multipliers(here.energy, duals, held, target.x)


def fitted(energy: Energy, x: Array, free: Array) -> Multipliers:
    """For a point that came without estimates: rough, unless the point is accurate.

    A row away from its kink takes its subgradient. A nodal row at its kink takes the admissible value
    that balances the other terms best.
    """
    here = Iterate(energy, x)
    duals = [integral.integrand.subgradient(y) for integral, y in zip(energy.integrals, here.samples)]
    held = []
    for k, (integral, y) in enumerate(zip(energy.integrals, here.samples)):
        operator, near = integral.sample.operator, 1e-4 * np.abs(y - integral.sample.offset).max()
        has_kink = integral.is_constraint or isinstance(integral.integrand, Modulus)
        held.append(has_kink & ((margin(y) if integral.is_constraint else modulus(y)) <= near))
        if energy.denominator is None and np.bincount(operator.dofs.ravel()).max() == 1:
            scale = integral.weights * (operator.entries**2).sum(axis=1)
            best = duals[k] - operator.apply(_rest(here, duals) * free) / np.where(scale > 0, scale, np.inf)
            duals[k] = np.where(held[k], _admissible(integral, best), duals[k])
    return Multipliers(energy, duals, held, x)


def _admissible(integral: Integral, z: Array) -> Array:
    if integral.is_constraint:
        return np.concatenate([np.minimum(z[:1], 0), z[1:]])
    return z / np.maximum(modulus(z), 1) if isinstance(integral.integrand, Modulus) else z


def _rest(here: Iterate, duals: list[Array]) -> Array:
    return here.gradient + sum(integral.assemble(z) for integral, z in zip(here.energy.integrals, duals))
