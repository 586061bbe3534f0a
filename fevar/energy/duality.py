"""What a method hands in to prove that its point is minimal, and what it gets back."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.forms import Squares


@dataclass(frozen=True, eq=False)
class Cut:
    """The tangent plane x ↦ value + gradient·(x − site), of a part of the energy that has no structure."""

    site: Array
    value: float
    gradient: Array

    def __call__(self, x: Array) -> float:
        return self.value + float(self.gradient @ (x - self.site))


def box_cut(energy: Energy, x: Array) -> Cut:
    """The tangent plane of the sum of the black boxes."""
    return Cut(x, energy.box_value(x), np.asarray(energy.box_subgradient(x)))


def denominator_cut(point: Evaluation) -> Cut | None:
    denominator = point.energy.denominator
    return None if denominator is None else Cut(point.x, point.denominator, denominator.subgradient(point.x))


def cut_radius(point: Evaluation, tol: float) -> float:
    """The distance within which a cut tells of x. An energy that is right to `tol` fixes x no better."""
    return math.sqrt(tol) * float(np.linalg.norm(point.x))


@dataclass(frozen=True)
class Duals:
    """A force for each term of the energy. Nothing in it is taken on trust.

    Attributes
    ----------
    rows
        The dual values z of each integral.
    move
        Quadratic and smooth terms give the force that they have at x + move.
    cuts
        Tangent planes of the black boxes, with convex weights.
    denominator
        A tangent plane of a quotient's denominator.
    stresses
        For some sums of squares, what each row exerts beyond its force at x + move, times the row's weight.
    """

    rows: list[Array]
    move: Array
    cuts: list[tuple[float, Cut]] = field(default_factory=list)
    denominator: Cut | None = None
    stresses: dict[Squares, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Certificate:
    """What a verdict rests on, all relative. It `holds` if the first three are within the stopping test's limits.

    `rounding` is the share of the energy that rounding leaves unknown, beyond the `gap`.
    """

    gap: float = math.inf
    primal_residual: float = math.inf
    dual_residual: float = math.inf
    holds: bool = False
    rounding: float = 0.0

    def summary(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("gap", "primal_residual", "dual_residual", "rounding")}


@dataclass(frozen=True)
class Balance:
    """A certificate, with the admissible dual values that it used and the force that they leave."""

    certificate: Certificate
    rows: list[Array]
    residual: Array


class Judge(Protocol):
    """The verdict, as a method sees it."""

    tol: float

    def allowance(self, point: Evaluation) -> float:
        """The error in the energy, or in a quotient's numerator, that the stopping test allows."""

    def row_gap(self, point: Evaluation, duals: Duals) -> float:
        """A part of the duality gap that is cheap to find."""

    def balance(self, point: Evaluation, duals: Duals) -> Balance: ...

    def is_feasible(self, point: Evaluation) -> bool: ...

    def is_balanced(self, certificate: Certificate) -> bool:
        """Whether the forces balance as nearly as the proof of a convex energy needs. A quotient's may do less."""

    def is_ray(self, point: Evaluation, direction: Array) -> bool:
        """Whether the energy falls without bound along it, from a feasible point."""


def subgradient_duals(point: Evaluation) -> Duals:
    """The dual values that one subgradient of each term gives."""
    energy, x = point.energy, point.x
    rows = [integral.integrand.subgradient(y) for integral, y in zip(energy.integrals, point.samples)]
    cuts = [(1.0, box_cut(energy, x))] if energy.boxes else []
    return Duals(rows, np.zeros_like(x), cuts, denominator_cut(point))
