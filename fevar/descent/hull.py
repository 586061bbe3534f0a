"""The convex hull of the subgradients gathered on a ball, and its shortest point."""

import contextlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fevar.arrays import Array
from fevar.descent.norms import Riesz, euclidean
from fevar.descent.parameters import HULL

BundleRule = Literal["subgradients", "shortest"]


@dataclass(frozen=True)
class Subgradient:
    """An element a of the gradient on a ball about x, beside its Riesz image.

    `slack` is its linearisation error at x: for convex f, f(y) ≥ f(x) + a·(y − x) − slack for all y.
    """

    dual: Array
    primal: Array
    slack: float = 0.0

    @cached_property
    def length(self) -> float:
        return math.sqrt(max(float(self.dual @ self.primal), 0.0))


def shortest_weights(points: Array) -> Array:
    """The convex weights λ for which ``points @ λ`` is shortest; the points are the columns.

    This is Wolfe's method, from a guess that is nearly always the answer. Both solve least-squares
    problems in the points themselves, which keeps the digits that a Gram matrix would lose.
    """
    lengths = np.sqrt((points * points).sum(axis=0))
    weights = _guess(points, lengths)
    shortest = points @ weights
    for _ in range(HULL.cycles * len(weights)):
        scores, square = shortest @ points, shortest @ shortest
        if (scores >= square - HULL.rounding * lengths * (lengths @ weights)).all():
            break
        better = _descended(points, weights, (weights > 0) | (scores == scores.min()))
        shortest = points @ better
        if not shortest @ shortest < square:
            break
        weights = better
    return weights


def _guess(points: Array, lengths: Array) -> Array:
    """With u ≥ 0 minimising |Pu|² + (1 − Σu)², λ = u/Σu. SciPy can miss that u for dependent points."""
    from scipy.optimize import nnls

    if len(lengths) > 1 and lengths.min() > 0:
        scales = lengths.min() / lengths
        system = np.vstack([points / lengths, scales])
        right = np.eye(1, len(system), len(points))[0]
        with contextlib.suppress(RuntimeError):
            solution = scales * nnls(system, right, maxiter=HULL.guess_steps * len(lengths))[0]
            if 0 < solution.sum() < math.inf:
                return solution / solution.sum()
    return np.eye(1, len(lengths), int(lengths.argmin()))[0]


def _descended(points: Array, weights: Array, corral: Array) -> Array:
    """Wolfe's minor cycle: towards the shortest point of the corral's affine hull, dropping who blocks."""
    while True:
        members = np.flatnonzero(corral)
        base = members[weights[members].argmax()]
        others = members[members != base]
        move = np.zeros_like(weights)
        move[others] = np.linalg.lstsq(
            points[:, others] - points[:, [base]], -(points @ weights), rcond=HULL.rounding
        )[0]
        move[base] = -move.sum()
        blocking = np.flatnonzero(weights + move < 0)
        if not len(blocking):
            return weights + move
        shares = -weights[blocking] / move[blocking]
        weights = np.maximum(weights + shares.min() * move, 0)
        weights[blocking[shares.argmin()]], corral[blocking[shares.argmin()]] = 0, False


def _levelled(points: Array, shortest: Array) -> Array:
    """The shortest point of the hull of `points`, less the rounding errors that lie along the hull.

    They are as large as the rounding errors of the long points, and would tilt a short direction into a kink.
    """
    if points.shape[1] < 2 or shortest @ shortest > HULL.short**2 * (points[:, 0] @ points[:, 0]):
        return shortest
    edges = points[:, 1:] - points[:, :1]
    correction = edges @ np.linalg.lstsq(edges, shortest, rcond=HULL.rounding)[0]
    is_rounding = correction @ correction < HULL.levelling**2 * (points * points).sum()
    return shortest - correction if is_rounding else shortest


def priced_weights(points: Array, slacks: Array) -> Array:
    """The convex weights λ that minimise |points @ λ|²/2 + slacks·λ, to about a percent of that value.

    Each point gains the coordinate √c + slack/√c, whose half square is slack + const while slack ≪ c.
    """
    slacks = slacks - slacks.min()
    value = float(((points * points).sum(axis=0) / 2 + slacks).min())
    for _ in range(HULL.price_rounds):
        root = math.sqrt(HULL.price_offset * value) or 1.0
        weights = shortest_weights(np.vstack([points, root + slacks / root]))
        before, value = value, float(((points @ weights) ** 2).sum() / 2 + slacks @ weights)
        if not 0 < value < before / HULL.price_offset:
            break
    return weights


@dataclass(eq=False)
class _Member:
    coordinates: Array
    slack: float
    is_combination: bool = False


class Bundle:
    """The set B′ⱼ of the inner algorithm, held as coordinates in an orthonormal basis of its span.

    Each subgradient costs one application of the norm's Riesz map, and points of the hull cost none.

    Parameters
    ----------
    rule
        What stays beside a′₀, a′ⱼ and b′ⱼ: the last `memory` subgradients b′, or shortest points a′.
    priced
        Whether the point sought minimises ‖a‖²/2 + slack instead of ‖a‖.
    """

    def __init__(
        self,
        riesz: Riesz,
        first: Array,
        rule: BundleRule = "subgradients",
        memory: int = 10,
        priced: bool = False,
        slack: float = 0.0,
    ) -> None:
        self.riesz, self.rule, self.memory, self.priced = riesz, rule, memory, priced
        self._duals = self._primals = np.empty((0, len(first)))
        self._members: list[_Member] = []
        self._best: _Member | None = None
        self._shortest: Subgradient | None = None
        self._weights = np.ones(1)
        self.include(first, slack)

    def include(self, dual: Array, slack: float = 0.0) -> None:
        """Put a subgradient into the set, and drop nothing."""
        coordinates, rest = np.zeros(len(self._duals)), dual
        for _ in range(2 if len(self._duals) else 0):  # Gram–Schmidt twice is orthogonal to rounding
            part = self._primals @ rest
            coordinates, rest = coordinates + part, rest - part @ self._duals
        image = self.riesz(rest)
        square = float(rest @ image)
        if square > HULL.independent**2 * (coordinates @ coordinates) and len(self._duals) < len(dual):
            length = math.sqrt(square)
            coordinates = np.append(coordinates, length)
            self._duals = np.vstack([self._duals, rest / length])
            same = self.riesz is euclidean
            self._primals = self._duals if same else np.vstack([self._primals, image / length])
        self._members.append(_Member(coordinates, slack))
        self._shortest = None

    def add(self, dual: Array, slack: float = 0.0) -> bool:
        """Step 4 of the inner algorithm: choose the next set, with b′ⱼ = `dual`.

        Returns whether the shortest point grew shorter, as it does until rounding errors take over.
        """
        before = self.shortest.length
        first, *others = self._members
        older = [member for member in others if member.is_combination == (self.rule == "shortest")]
        self._members = [first, *older[len(older) - min(self.memory, len(older)) :]]
        if self._best is not None and self._best not in self._members:
            self._members.append(self._best)
        if len(self._duals) > 2 * len(self._members) + HULL.spare_directions:
            self._shrink_basis()
        self.include(dual, slack)
        return self.shortest.length < before

    @property
    def shortest(self) -> Subgradient:
        """Step 5 of the inner algorithm: a′, the shortest point of the hull."""
        if self._shortest is None:
            points = self._points()
            slacks = np.array([member.slack for member in self._members])
            if len(slacks) == 1:
                self._best = self._members[0]
            else:
                self._weights = priced_weights(points, slacks) if self.priced else shortest_weights(points)
                point = _levelled(points[:, self._weights > 0], points @ self._weights)
                self._best = _Member(point, float(slacks @ self._weights), True)
            best = self._best.coordinates
            dual = best @ self._duals[: len(best)]
            primal = dual if self.riesz is euclidean else best @ self._primals[: len(best)]
            self._shortest = Subgradient(dual, primal, self._best.slack)
        return self._shortest

    @property
    def shortest_weights(self) -> Array:
        """The weight of each member in the shortest point."""
        return self._weights if self.shortest else np.ones(0)

    def _points(self) -> Array:
        points = np.zeros((len(self._duals), len(self._members)))
        for column, member in enumerate(self._members):
            points[: len(member.coordinates), column] = member.coordinates
        return points

    def _shrink_basis(self) -> None:
        rotation, points = np.linalg.qr(self._points())
        self._duals = rotation.T @ self._duals
        self._primals = self._duals if self.riesz is euclidean else rotation.T @ self._primals
        for member, coordinates in zip(self._members, points.T):
            member.coordinates = coordinates
