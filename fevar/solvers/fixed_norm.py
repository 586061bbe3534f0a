"""One solve by the row-wise hull, in a norm that never changes, and the proof of its point."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.loop import descend
from fevar.descent.norms import Riesz
from fevar.descent.result import Point, Status, Work
from fevar.energy.duality import Certificate, Duals
from fevar.energy.energy import Energy
from fevar.energy.evaluation import Evaluation
from fevar.energy.forms import Assembled
from fevar.linalg import Layout, NotPositiveDefiniteError
from fevar.newton.equalities import springs
from fevar.newton.matrix import NewtonMatrix
from fevar.rowwise.method import RowwiseMethod
from fevar.rowwise.norm import FixedNorm
from fevar.rowwise.proximal import is_on_kink
from fevar.solvers.measures import primal_residual
from fevar.solvers.multipliers import Multipliers
from fevar.solvers.parameters import HELD, VERDICT, WITNESS
from fevar.solvers.result import Minimiser, Options, WarmStart
from fevar.solvers.strategy import solve_with_structure
from fevar.solvers.verdict import Verdict


def solve_in_fixed_norm(
    energy: Energy, x: Array, layout: Layout, options: Options, warm: WarmStart | None
) -> Minimiser:
    assert options.gram is not None
    if warm is None or not _holds_norm(warm.matrix, options, layout):
        warm = WarmStart(factorized(Energy(len(x), (Assembled(options.gram),)), layout, options.work))
    norm, prover = (
        FixedNorm(options.gram, layout.free, warm.matrix.precondition),
        Prover(energy, layout, options),
    )
    status, method = _descend(Evaluation(energy, x), norm, prover, options)
    if status is Status.STALLED and _has_slid_off(method.incumbent, x):
        norm = replace(norm, riesz=_riesz_along_equalities(energy, x, options.gram, layout, options.work))
        status, method = _descend(Evaluation(energy, x), norm, prover, options)

    point, duals = method.incumbent, method.duals
    if status is Status.UNBOUNDED or (status is Status.STALLED and not energy.denominator):
        # A Newton solve finds the ray, if there is one, or raises the error that the constraints contradict.
        witness = prover.ask_newton(x if status is Status.UNBOUNDED or energy.is_convex else point.x)
        if witness.status is Status.UNBOUNDED:
            return witness
        status = Status.CONVERGED if prover.is_proved(point, duals, 0.0) else Status.STALLED
    certificate = (
        prover.certificate if status is Status.CONVERGED else prover.unproved(point, duals, method.error)
    )
    return Minimiser(
        point.x, energy(point.x), status, certificate, _multipliers(point, duals, certificate), warm
    )


def _descend(
    start: Evaluation, norm: FixedNorm, prover: "Prover", options: Options
) -> tuple[Status, RowwiseMethod]:
    method = RowwiseMethod(start, norm, prover.verdict, prover.is_proved, options.work)
    options.observe(start.energy(start.x), math.inf)
    status = descend(
        method,
        Point(start.x, start.value),
        options.work,
        options.limits,
        lambda point: options.observe(point.value, method.error),
    ).status
    return status, method


def _equalities(energy: Energy) -> Energy:
    return Energy(energy.size, integrals=tuple(i for i in energy.integrals if i.integrand.kind == "equality"))


def _has_slid_off(point: Evaluation, start: Array) -> bool:
    """Whether a quotient has left equalities that its start met.

    N − f·D is concave toward a lower quotient that they forbid, and the multipliers can lag behind that.
    """
    if point.energy.denominator is None:
        return False
    before, after = (primal_residual(Evaluation(_equalities(point.energy), x)) for x in (start, point.x))
    return after > max(before, VERDICT.feasible)


def _riesz_along_equalities(energy: Energy, x: Array, gram: Sparse, layout: Layout, work: Work) -> Riesz:
    """Of the norm with stiff springs on the equalities, so that no step can go far across them."""
    held = replace(_equalities(energy), forms=(Assembled(gram),))
    around, matrix = np.where(layout.free, gram.diagonal(), np.inf), NewtonMatrix(held, layout)
    matrix.factorize([springs(i, around, HELD.stiffness, x, 0.0) for i in held.integrals], work)
    return matrix.precondition


class Prover:
    """It hands the verdict dual values that balance, which the method's own do only in the limit.

    A quotient needs no more than those. Definite quadratic terms take up the rest of the force, by one solve.
    For any other energy, the dual values of a Newton solve stand in.
    """

    def __init__(self, energy: Energy, layout: Layout, options: Options) -> None:
        self._energy, self._layout, self._options = energy, layout, options
        self.verdict, self.certificate = Verdict(layout.free, options.tol), Certificate()
        self._witness: Minimiser | None = None

    def is_proved(self, point: Evaluation, duals: Duals, error: float) -> bool:
        """`error` is the method's own estimate. Without convexity, that must be within `tol` as well."""
        energy, tol = self._energy, self._options.tol
        if (
            error > (WITNESS.near if energy.is_convex else 1) * tol
            or primal_residual(point) > VERDICT.feasible
        ):
            return False
        self.certificate = self.verdict.balance(point, self._balanced(point, duals)).certificate
        if self.certificate.holds or energy.denominator:
            return self.certificate.holds
        is_hopeless = not (
            energy.is_convex and energy.forms and self.certificate.gap * WITNESS.tightening < tol
        )
        if self._witness is None and error <= (1 if is_hopeless else WITNESS.tightening) * tol:
            self.ask_newton(point.x)
        if (witness := self._witness) and witness.duals:
            self.certificate = self.verdict.balance(*witness.lent_to(energy, point.x)).certificate
        return self.certificate.holds

    def unproved(self, point: Evaluation, duals: Duals, error: float) -> Certificate:
        """What can be said of a point at which the descent was cut short."""
        found = self.verdict.balance(point, duals).certificate
        return replace(found, gap=max(found.gap, error) if self._energy.denominator else error, holds=False)

    def ask_newton(self, start: Array) -> Minimiser:
        options = self._options
        quiet = Options(WITNESS.tightening * options.tol, limits=options.limits, work=options.work)
        warm = WarmStart(NewtonMatrix(self._energy, self._layout))
        self._witness = solve_with_structure(self._energy, start, quiet, warm)
        return self._witness

    def _balanced(self, point: Evaluation, duals: Duals) -> Duals:
        if not (self._energy.is_convex and self._energy.forms):
            return duals
        try:
            return replace(duals, move=-self._quadratic.solve(point.residual(duals.rows)))
        except NotPositiveDefiniteError:
            return duals

    @cached_property
    def _quadratic(self) -> NewtonMatrix:
        return factorized(Energy(self._energy.size, self._energy.forms), self._layout, self._options.work)


def factorized(quadratic: Energy, layout: Layout, work: Work) -> NewtonMatrix:
    matrix = NewtonMatrix(quadratic, layout)
    matrix.factorize([], work)
    return matrix


def _holds_norm(matrix: NewtonMatrix, options: Options, layout: Layout) -> bool:
    """Whether an earlier solve left this factor of the same norm."""
    is_same = [form.matrix is options.gram for form in matrix.forms] == [True] and not matrix.operators
    return is_same and bool((matrix.is_free == layout.free).all())


def _multipliers(point: Evaluation, duals: Duals, certificate: Certificate) -> Multipliers:
    energy, rows = point.energy, list(duals.rows)
    for k, (integral, y) in enumerate(zip(energy.integrals, point.samples)):
        if integral.integrand.kind == "smooth":
            rows[k] = integral.integrand.subgradient(y)
    active = [is_on_kink(integral.integrand, z) for integral, z in zip(energy.integrals, rows)]
    is_settling = energy.denominator is None and any(mask.any() for mask in active)
    error = WITNESS.multiplier_error * math.sqrt(certificate.gap) if is_settling else 0.0
    return Multipliers(energy, rows, active, point.x + duals.move, error)
