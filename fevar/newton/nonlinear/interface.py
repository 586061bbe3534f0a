"""What the methods know of a nonlinear problem: its linearisation at one point, and the way to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.result import Status
from fevar.energy.duality import Certificate
from fevar.energy.pointwise import direction, dot
from fevar.linalg import Layout
from fevar.newton.semismooth.laws import HELD, Law, RowValues


class Tangent(NamedTuple):
    """The derivative of the forces, with those of the rows held constant, as sums of symmetric and other matrices."""

    symmetric: list[Sparse]
    unsymmetric: list[Sparse]


class Scales(NamedTuple):
    """Against which errors are measured.

    Attributes
    ----------
    energy
        What the body stores.
    strain
        The root of that, over the `metric` of a unit strain. The geometric stiffness is about this times the metric.
    force
        The sum of the moduli of the forces that act.
    rounding
        What rounding may leave of that sum.
    """

    energy: float
    strain: float
    force: float
    rounding: float


class Configuration(Protocol):
    """A point with the forces of its rows. It need not meet the constraints, nor have the fixed values.

    Attributes
    ----------
    laws, rows, row_matrix
        The law of each term with kinks, its samples and forces, and the derivatives of all those samples.
    gradient
        That of the smooth part: the forces in the body, less the loads.
    lacking, following
        A step moves the unknowns that are not free by `lacking`, plus the matrix `following` times the step of the free
        ones. None stands for 0.
    length
        The share of the last step that was taken.
    """

    x: Array
    laws: Sequence[Law]
    rows: RowValues
    row_matrix: Sparse
    length: float

    @property
    def gradient(self) -> Array: ...

    @property
    def lacking(self) -> Array: ...

    @property
    def following(self) -> Sparse | None: ...

    @property
    def scales(self) -> Scales: ...

    @property
    def potential(self) -> float:
        """The stored energy, less the work of the loads."""

    @property
    def tangent(self) -> Tangent: ...

    def strain_of(self, move: Array) -> float:
        """The greatest strain or rotation that a move makes; for a translation, its length over the diameter."""

    def moved(self, move: Array, forces: Sequence[Array], length: float = 1.0) -> Self | None:
        """After this share of a step, or as much as is admissible. The rows have these `forces` at the step's end."""

    def afresh(self) -> Self:
        """As the start of another solve."""

    def rise_from(self, earlier: Self) -> float:
        """Of the energy on the straight way from an earlier point, with the work of friction."""

    def has_run_off(self, start: Self) -> bool:
        """Whether it has gone so far that no equilibrium is to be hoped for."""


C = TypeVar("C", bound=Configuration)


def first_kink(point: Configuration, move: Array, after: Array | None = None) -> float:
    """The multiple of a move at which the first open gap closes or slip turns round, if that move follows another."""
    share = np.inf
    for law, samples, forces in zip(point.laws, *point.rows):
        operator, is_free = law.integral.sample.operator, law.regime(point.rows) != HELD
        if law.integral.is_constraint:
            ways = np.ones_like(samples) * is_free
        else:
            ways = direction(samples) * (is_free & forces.any(axis=0))
        rates = -dot(ways, operator.apply(move))
        left = dot(ways, samples if after is None else samples + operator.apply(after))
        is_ahead = (rates > 0) & (left > 0)
        share = (left[is_ahead] / rates[is_ahead]).min(initial=share)
    return float(share)


@dataclass(frozen=True)
class Domain:
    """What stays the same for all points. `metric` is the Gram matrix of a norm of the size of the elastic energy.

    `is_loose` if some motion may cost no energy.
    """

    layout: Layout
    metric: Sparse
    is_loose: bool


@dataclass(frozen=True)
class Ending(Generic[C]):
    """Where a method has stopped. At an equilibrium that is not stable, `way_down` has negative curvature.

    `shift` is the multiple of the metric that made the last Newton matrix definite.
    """

    status: Status
    point: C
    certificate: Certificate = Certificate()
    way_down: Array | None = None
    shift: float = 0.0

    @property
    def is_minimum(self) -> bool:
        return self.status is Status.CONVERGED and self.way_down is None
