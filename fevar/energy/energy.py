"""Energies: sums of a quadratic, integrals and black boxes, and quotients of such sums."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from numbers import Real
from typing import Any, NoReturn
from uuid import UUID, uuid4

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.energy.forms import Form, Squares
from fevar.energy.integrands import Differentiable, Integrand, Violation
from fevar.energy.operator import Operator
from fevar.energy.parameters import TOLERANCES
from fevar.energy.sample import Sample, require_unknowns
from fevar.energy.yielding import Yielding
from fevar.errors import InputError


@dataclass(frozen=True, eq=False)
class Integral:
    """Σᵢ wᵢ·coefficientᵢ·φ(yᵢ). `key` stays the same when the term is scaled, added to others or pickled.

    `report` turns the integral's multiplier into its share of the multiplier of the user's term.
    """

    sample: Sample
    integrand: Integrand
    coefficient: Array | float = 1.0
    report: Callable[[Array], Array] = np.asarray
    key: UUID = field(default_factory=uuid4)

    @cached_property
    def weights(self) -> Array:
        return self.sample.weights * self.coefficient

    @property
    def is_constraint(self) -> bool:
        return isinstance(self.integrand, Violation)

    def without(self, rows: Array) -> "Integral":
        """A constraint with the masked rows out of play: they have no weight, and lie far inside its cone."""
        sample = self.sample
        far = (2 * np.abs(sample.offset).max() or 1.0) * np.eye(sample.components, 1)
        operator = replace(sample.operator, entries=sample.operator.entries * ~rows)
        inside = replace(sample, operator=operator, offset=np.where(rows, far, sample.offset))
        return replace(self, sample=inside, coefficient=self.coefficient * ~rows)

    def total(self, y: Array) -> float:
        return float(self.weights @ self.integrand.value(y))

    def gross_force(self, z: Array) -> float:
        """The sum of the moduli of all that `assemble` adds up."""
        return float(((np.abs(z) * self.sample.operator.row_sums) @ np.abs(self.weights)).sum())

    def assemble(self, z: Array) -> Array:
        """Σᵢ wᵢ Bᵢᵀzᵢ."""
        return self.sample.operator.adjoint(z * self.weights)


@dataclass(frozen=True, eq=False)
class Box:
    """A function of all the unknowns that offers a value and one subgradient."""

    value: Callable[[Array], float]
    subgradient: Callable[[Array], Array]


@dataclass(frozen=True, eq=False, repr=False)
class Energy:
    """A function of the unknowns u: ½u·Au − b·u + c, plus integrals of samples, plus black boxes.

    Make energies from terms such as `fevar.square` and `fevar.absolute`. They add with ``+``, scale
    with ``*``, and ``a / b`` is their quotient. Call an energy to evaluate it.

    Attributes
    ----------
    size : int
        The number of unknowns.
    basis : skfem.Basis or None
        That from which its terms were made, if any was.
    """

    size: int | None = None
    forms: tuple[Form, ...] = ()
    load: Array | None = None
    constant: float = 0.0
    integrals: tuple[Integral, ...] = ()
    boxes: tuple[Box, ...] = ()
    denominator: "Energy | None" = None
    basis: Any = None
    __array_ufunc__ = None

    @staticmethod
    def of(sample: Sample, integrand: Integrand) -> "Energy":
        return Energy(sample.operator.size, integrals=(Integral(sample, integrand),), basis=sample.basis)

    @staticmethod
    def of_integrals(*integrals: Integral) -> "Energy":
        """They share their points, and there may be none."""
        sample = integrals[0].sample
        return Energy(
            sample.operator.size, integrals=integrals if len(sample.weights) else (), basis=sample.basis
        )

    def __call__(self, u: Array) -> float:
        """The value at `u`, in which constraints count nothing."""
        require_unknowns(u, self.size)
        kept = tuple(integral for integral in self.integrals if not integral.is_constraint)
        return replace(self, integrals=kept).value(np.asarray(u, dtype=float))

    def numerator(self, x: Array) -> float:
        total = self.quadratic_value(x) + self.box_value(x)
        return total + sum(integral.total(integral.sample(x)) for integral in self.integrals)

    def value(self, x: Array) -> float:
        """The value at `x`, with the constraints' penalties."""
        total = self.numerator(x)
        return total if self.denominator is None else divide(total, self.denominator.value(x))

    def subgradient(self, x: Array) -> Array:
        """One element of the generalised gradient at `x`, as an assembled vector."""
        total = self.quadratic_gradient(x) + self.box_subgradient(x)
        for integral in self.integrals:
            total += integral.assemble(integral.integrand.subgradient(integral.sample(x)))
        if self.denominator is None:
            return total
        return (total - self.value(x) * self.denominator.subgradient(x)) / self.denominator.value(x)

    @cached_property
    def matrix(self) -> Sparse | None:
        """A, the Hessian of the quadratic terms."""
        return reduce(_sum, (form.matrix for form in self.forms), None)

    @cached_property
    def diagonal(self) -> Array:
        """The sum of the moduli of the quadratic terms' diagonals, with the elastic ones of yielding terms."""
        of_forms = sum((np.abs(form.diagonal) for form in self.forms), np.zeros(self.size or 1))
        yielding = [(i, i.integrand) for i in self.integrals if isinstance(i.integrand, Yielding)]
        return sum(
            (i.sample.operator.weighted_squares(i.weights * law.moduli[-1]) for i, law in yielding), of_forms
        )

    @property
    def yields(self) -> bool:
        return any(integral.integrand.kind == "yield" for integral in self.integrals)

    @cached_property
    def squares_by_operator(self) -> dict[Operator, Squares]:
        """The convex sums of squares, one for each operator."""
        return {f.sample.operator: f for f in self.forms if isinstance(f, Squares) and f.is_convex}

    @cached_property
    def is_loaded(self) -> bool:
        return self.load is not None and bool(self.load.any())

    @property
    def is_convex(self) -> bool:
        return self.has_convex_terms and self.denominator is None

    @property
    def has_one_minimum(self) -> bool:
        """Whether it is convex, or convex over a linear denominator, so that every critical point is least."""
        return self.has_convex_terms and (self.denominator is None or self.denominator.is_linear)

    @property
    def is_linear(self) -> bool:
        """Whether it has only a load and a constant. A quotient's denominator is not looked at."""
        return not (self.forms or self.integrals or self.boxes)

    @property
    def has_convex_terms(self) -> bool:
        """Whether that follows from their kinds, given that any assembled matrix is semidefinite."""
        is_smooth = any(integral.integrand.kind == "smooth" for integral in self.integrals)
        is_concave = any(form.concavity is not None for form in self.forms)
        return not (is_smooth or is_concave or self.boxes)

    def is_scale_free(self, x: Array, free: Array) -> bool:
        """Whether f(cx) = f(x), as for an eigenvalue's quotient, with no fixed value or bound to set a scale."""
        offsets = (i.sample.offset * i.weights for i in self.integrals if i.is_constraint)
        has_data = x[~free].any() or any(offset.any() for offset in offsets)
        return not has_data and math.isclose(self(2 * x), self(x), rel_tol=TOLERANCES.same_value)

    def linear_value(self, x: Array) -> float:
        return self.constant if self.load is None else self.constant - float(self.load @ x)

    def quadratic_value(self, x: Array) -> float:
        return self.linear_value(x) + sum(form.value(x) for form in self.forms)

    def quadratic_gradient(self, x: Array) -> Array:
        unloaded = np.zeros_like(x) if self.load is None else -self.load
        return sum((form.gradient(x) for form in self.forms), unloaded)

    def curvature(self, step: Array) -> float:
        """step·A·step."""
        return sum(form.curvature(step) for form in self.forms)

    def box_value(self, x: Array) -> float:
        return sum(box.value(x) for box in self.boxes)

    def box_subgradient(self, x: Array) -> Array | float:
        return sum(box.subgradient(x) for box in self.boxes)

    def with_penalties(self, factors: list[float]) -> "Energy":
        """The energy with each constraint's weight multiplied by its entry of `factors`, one an integral."""
        integrals = [
            replace(integral, coefficient=integral.coefficient * factor)
            if integral.is_constraint
            else integral
            for integral, factor in zip(self.integrals, factors)
        ]
        return replace(self, integrals=tuple(integrals))

    def without_fixed_rows(self, x: Array, free: Array) -> "Energy":
        """The energy with the constraints' rows that touch no free unknown checked, and put out of play.

        Such a row may hold with equality, and then its multiplier would grow without bound.
        """
        integrals = list(self.integrals)
        for k, integral in enumerate(integrals):
            operator = integral.sample.operator
            if (
                not integral.is_constraint
                or (movable := (operator.entries * free[operator.dofs]).any(axis=(0, 1))).all()
            ):
                continue
            y = integral.sample(x)
            size = np.abs(y).max() + np.abs(integral.sample.offset).max() or 1.0
            violation = (integral.integrand.value(y) - integral.sample.blur(x)) * (integral.weights > 0)
            if violation[~movable].max() > TOLERANCES.fixed_violation * size:
                raise InputError(_fixed_violation(integral, int(np.argmax(violation * ~movable))))
            integrals[k] = integral.without(np.asarray(~movable))
        return replace(self, integrals=tuple(integrals))

    def __add__(self, other: "Energy | float") -> "Energy":
        other = _as_energy(other)
        if self.denominator or other.denominator:
            raise InputError("A quotient cannot be part of a sum. Add the terms first, and divide last.")
        if None not in (self.size, other.size) and self.size != other.size:
            raise InputError(
                f"Terms in {self.size} and {other.size} unknowns do not add. Use one basis; "
                "for several fields, that of a composite element, with field=0 or field=1."
            )
        taken = {integral.key for integral in self.integrals}
        if any(integral.is_constraint and integral.key in taken for integral in other.integrals):
            raise InputError("The same constraint was added twice.")
        return Energy(
            self.size or other.size,
            self.forms + other.forms,
            _sum(self.load, other.load),
            self.constant + other.constant,
            self.integrals + other.integrals,
            self.boxes + other.boxes,
            basis=self.basis or other.basis,
        )

    __radd__ = __add__

    def __mul__(self, factor: float) -> "Energy":
        factor = _as_number(factor)
        if not math.isfinite(factor):
            raise InputError(f"An energy cannot be multiplied by {factor}.")
        return replace(
            self,
            forms=tuple(form.scaled(factor) for form in self.forms),
            load=None if self.load is None else factor * self.load,
            constant=factor * self.constant,
            integrals=tuple(_scaled_integral(integral, factor) for integral in self.integrals),
            boxes=tuple(_scaled_box(box, factor) for box in self.boxes),
        )

    __rmul__ = __mul__

    def __neg__(self) -> "Energy":
        return self * -1.0

    def __sub__(self, other: "Energy | float") -> "Energy":
        return self + -_as_energy(other)

    def __rsub__(self, other: float) -> "Energy":
        return -self + other

    def __truediv__(self, other: "Energy | float") -> "Energy":
        if not isinstance(other, Energy):
            if not _as_number(other):
                raise InputError("An energy is divided by 0.")
            return self * (1 / _as_number(other))
        if self.denominator or other.denominator or any(i.is_constraint for i in other.integrals):
            raise InputError("A quotient holds no other quotient, and its constraints go into the numerator.")
        return replace(self + Energy(other.size, basis=other.basis), denominator=other)

    def __rtruediv__(self, other: float) -> "Energy":
        return _as_energy(other) / self

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(
            "Energies add, scale by a number, and divide once. For a function of ∫u or a constraint on it, give "
            "fevar.integral(u) to a term. For an energy's value, call it: energy(result.u)."
        )

    __pow__ = __rpow__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse


def divide(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.inf


def _sum(a: Any, b: Any) -> Any:
    return b if a is None else a if b is None else a + b


def _as_energy(term: Any) -> Energy:
    if isinstance(term, Energy):
        return term
    if isinstance(term, Sample):
        raise InputError(
            "A sample is no term yet. Integrate it first, as in fevar.linear(y) or fevar.square(y)."
        )
    if isinstance(term, bool):
        raise InputError(
            "A comparison with == is no term. For the constraint y = to, write fevar.equal(y, to)."
        )
    return Energy(constant=_as_number(term))


def _as_number(factor: Any) -> float:
    if isinstance(factor, Real) or (isinstance(factor, np.ndarray) and factor.shape == ()):
        return float(factor)
    raise InputError(
        f"An energy combines with one number, not with {type(factor).__name__}. A coefficient that varies is the "
        "term's `weight`, as in fevar.square(y, weight). Terms are joined by +."
    )


def _fixed_violation(constraint: Integral, row: int) -> str:
    place = ", ".join(f"{coordinate:.4g}" for coordinate in constraint.sample.points[:, row])
    kind = "an equality" if constraint.integrand.kind == "equality" else "a bound"
    return (
        f"The constraints cannot all hold: a fixed value violates {kind}{f' at ({place})' if place else ''}."
    )


def _times(factor: float, function: Callable[[Array], Any], x: Array) -> Any:
    """With `partial`, a multiple of a function that pickles as the function does."""
    return factor * function(x)


def _scaled_box(box: Box, factor: float) -> Box:
    return Box(partial(_times, factor, box.value), partial(_times, factor, box.subgradient))


def _scaled_integral(integral: Integral, factor: float) -> Integral:
    phi = integral.integrand
    if integral.is_constraint:
        if factor < 0:
            raise InputError("A constraint cannot be subtracted, or multiplied by a negative number.")
        return integral
    if factor < 0:  # the kinks turn concave
        second = phi.second if isinstance(phi, Differentiable) else _no_curvature
        negative = Differentiable(
            partial(_times, -1, phi.value),
            partial(_times, -1, phi.subgradient),
            partial(_times, -1, second) if second else None,
        )
        integral = replace(integral, integrand=negative)
    return replace(integral, coefficient=abs(factor) * integral.coefficient)


def _no_curvature(y: Array) -> Array:
    return np.zeros((len(y), *y.shape))
