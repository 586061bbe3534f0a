"""The energy of one step of von Mises plasticity at a point, with the plastic increment eliminated.

y is the deviatoric strain less the plastic strain so far, in components in which the yield surface is a sphere. Then

    φ(y) = min over Δ of  ½ Σₖ mₖ(yₖ − Δₖ)² + b·Δ + ½h|Δ|² + ∫₀^|Δ| R,

with the moduli m, the back stress b, its slope h, and the radius R of the yield surface as the flow goes on. φ is
convex and has a continuous derivative, which is the stress.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fevar.arrays import TINY, Array
from fevar.energy.integrands import Integrand, Kind
from fevar.energy.parameters import YIELDING
from fevar.energy.pointwise import dot, modulus, pairs


@dataclass(frozen=True, eq=False)
class Hardening:
    """The radius of the yield surface against the length of all flow so far: linear between, and constant beyond.

    `kinematic` is the back stress over the plastic strain.
    """

    flows: Array
    radii: Array
    kinematic: float = 0.0

    def radius(self, flow: Array) -> Array:
        return np.interp(flow, self.flows, self.radii)

    def slope(self, flow: Array) -> Array:
        return self._slopes[self._piece(flow)]

    def work(self, start: Array, length: Array) -> Array:
        """The integral of the radius over so much further flow."""
        bends = np.diff(self._slopes)
        total = length * (self.radius(start) + length * self.slope(start) / 2)
        if len(passes := np.flatnonzero(self._piece(start + length) > self._piece(start))):
            ahead = self.flows[1:, None] - start[passes]
            total[passes] += bends @ ((ahead > 0) * np.maximum(length[passes] - ahead, 0) ** 2) / 2
        return total

    def further_flow(self, start: Array, trial: Array, stiffness: Array) -> Array:
        """The γ with trial − stiffness·γ = radius(start + γ), for a `trial` beyond the radius at the start."""
        piece, level = self._piece(start), trial + stiffness * start
        for knot, radius in zip(self.flows[1:], self.radii[1:]):
            piece += (knot > start) & (level - stiffness * knot > radius)
        extended = self.radii[piece] + self._slopes[piece] * (start - self.flows[piece])
        return (trial - extended) / (stiffness + self._slopes[piece])

    def _piece(self, flow: Array) -> Array:
        return np.searchsorted(self.flows, flow, side="right") - 1

    @cached_property
    def _slopes(self) -> Array:
        return np.append(np.diff(self.radii) / np.diff(self.flows), 0.0)


class Return(NamedTuple):
    """Of the trial stress to the yield surface: the `points` that flow, and there the flow's length and direction."""

    points: Array
    length: Array
    normal: Array


@dataclass(frozen=True, eq=False)
class Yielding(Integrand):
    """`moduli` has a row for each component, or one for all. `flow` is the length of all flow so far."""

    moduli: Array
    hardening: Hardening
    flow: Array
    back_stress: Array

    @property
    def kind(self) -> Kind:
        return "yield"

    @property
    def centre(self) -> Array:
        """The y in the middle of the elastic range."""
        return self.back_stress / self.moduli

    def returned(self, y: Array) -> Return:
        """The last one is kept, since the value, the stress and the tangent of one sample all need it."""
        for known, found in self._latest:
            if known is y:
                return found
        self._latest[:] = [(y, found := self._returned(y))]
        return found

    @cached_property
    def _latest(self) -> list[tuple[Array, Return]]:
        return []

    def _returned(self, y: Array) -> Return:
        trial = self.moduli * y - self.back_stress
        sizes = modulus(trial)
        points = np.flatnonzero(sizes > (1 + YIELDING.on_surface) * self._radius)
        trial, sizes, flow = trial[:, points], sizes[points], self.flow[points]
        stiffness = self.moduli[:, points] + self.hardening.kinematic
        length = self.hardening.further_flow(flow, sizes, stiffness.max(axis=0))
        if len(stiffness) == 1:
            return Return(points, length, trial / sizes)
        return Return(points, *self._oblique_return(trial, stiffness, flow, length))

    def _oblique_return(
        self, trial: Array, stiffness: Array, flow: Array, length: Array
    ) -> tuple[Array, Array]:
        """Where the moduli differ, as in plane stress: Newton's method on 1/|normal| = 1, from a `length` too short.

        It takes the radius as it is, and linearises only the rest.
        """
        for _ in range(YIELDING.most_steps):
            radius = self.hardening.radius(flow + length)
            scales = radius + stiffness * length
            normal = trial / scales
            size = modulus(normal)
            if np.abs(size - 1).max(initial=0) <= YIELDING.returned:
                break
            shares = normal**2 / scales
            effective = dot(shares, stiffness) / shares.sum(axis=0)
            missing = (size - 1) * size**2 / shares.sum(axis=0)
            length = self.hardening.further_flow(flow, radius + effective * length + missing, effective)
        return length, normal / size

    def increment(self, y: Array) -> Array:
        """Of the plastic strain."""
        found, increment = self.returned(y), np.zeros_like(y)
        increment[:, found.points] = found.length * found.normal
        return increment

    def value(self, y: Array) -> Array:
        """With the energy that the back stress has stored, so that it is never negative."""
        increment, slope = self.increment(y), self.hardening.kinematic
        elastic, back_stress = y - increment, self.back_stress + slope * increment
        stored = dot(back_stress, back_stress) / (2 * slope) if slope else 0.0
        return (
            dot(self.moduli * elastic, elastic) / 2
            + stored
            + self.hardening.work(self.flow, modulus(increment))
        )

    def subgradient(self, y: Array) -> Array:
        return self.moduli * (y - self.increment(y))

    def sensitivity(self, y: Array, blur: Array) -> Array:
        return (self.hardening.radii[-1] + modulus(self.back_stress)).clip(
            max=modulus(self.moduli * y)
        ) * blur

    def tangent(self, y: Array, estimate: Array | None = None) -> Array:
        """The Hessian, packed. With an `estimate` of the stress, it is that of a primal–dual Newton step.

        The Hessian lacks n·nᵀ, for the direction n of the flow. Where the strain has overshot, that direction is poor,
        and the estimate's takes the place of one n. If that lies within the yield surface, the point stays stiff.
        """
        (points, length, normal), hardening = self.returned(y), self.hardening
        moduli, end = self.moduli[:, points], self.flow[points] + length
        radius, slope, stiffness = hardening.radius(end), hardening.slope(end), moduli + hardening.kinematic
        gains = moduli / (radius + stiffness * length)
        across, rest = moduli * (1 - gains * length), radius - length * slope
        lost = (
            (1 - YIELDING.least_stiffness) * rest / dot(gains * normal, normal * (slope + stiffness) / moduli)
        )
        first = second = gains * normal
        if estimate is not None:
            beyond = (estimate - self.back_stress)[:, points] - (
                hardening.kinematic + slope
            ) * length * normal
            second = np.where(rest > 0, gains * beyond / np.maximum(rest, TINY), first)
            second /= np.maximum(np.sqrt(dot(second, second / across) / dot(first, first / across)), 1)
        diagonal, across = (
            np.broadcast_to(values, (len(y), values.shape[1])) for values in (self.moduli, across)
        )
        packed = np.zeros((len(pairs(len(y))), y.shape[1]))
        for entry, (a, b) in zip(packed, pairs(len(y))):
            if a == b:
                entry[:] = diagonal[a]
                entry[points] = across[a]
            entry[points] -= lost * (first[a] * second[b] + first[b] * second[a]) / 2
        return packed

    @cached_property
    def _radius(self) -> Array:
        return self.hardening.radius(self.flow)
