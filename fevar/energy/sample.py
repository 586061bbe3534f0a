"""An affine image of the unknowns at weighted points, such as ∇u in each cell or the gap at each node."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NoReturn, Protocol

import numpy as np
from scipy import sparse

from fevar.arrays import Array
from fevar.energy.coefficients import Coefficient, evaluated, fitted
from fevar.energy.operator import Operator, combined, common_level, stacked
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import modulus
from fevar.errors import InputError

Locate = Callable[[], Array]
TENSOR_SHAPES = ((2,), (3,), (4,), (9,), (2, 2), (3, 3))  # of what a scalar sample may be multiplied by


class Rule(Protocol):
    """The quadrature rule with which a sample was taken, on cells or on facets."""

    @property
    def weights(self) -> Array:
        """With shape (cells, points in each)."""

    def points(self) -> Array: ...

    def normals(self) -> Array: ...

    def test_functions(self, basis: Any) -> "Sample":
        """The values of another basis at the rule's points."""


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """The values yᵢ = Bᵢu + cᵢ at points with quadrature weights wᵢ. Terms are integrals of samples.

    `fevar.value`, `fevar.gradient` and their like make samples. Add, subtract, multiply or divide by a
    number, an array with a value for each point or cell, or a function of the coordinates ``x[0]``, ``x[1]``, ….
    Index to take components, with ``y[i, j]`` for a matrix; ``M @ y`` mixes them. Samples at the same points
    add up.

    Attributes
    ----------
    points : (dimension, points) array
    weights : (points,) array
    normals : (dimension, points) array
        Of a sample on facets. They point out of the mesh, or for a jump from the first side to the second.
    """

    operator: Operator
    offset: Array
    weights: Array
    locate: Locate
    basis: Any = None
    shape: tuple[int, ...] = ()  # of a matrix whose rows follow each other as components
    unboundable: str = ""  # why a bound at these points would not mean what it says
    rule: Rule | None = None  # a *merged* sample has one point for all of a cell's
    # A merged sample at all of the rule's points, if a function of x has made it vary within the cells.
    varying: "Sample | None" = field(default=None)

    def __repr__(self) -> str:
        return f"<Sample: {self.components} component(s) at {len(self.weights)} points>"

    @property
    def points(self) -> Array:
        return self.locate()

    @property
    def normals(self) -> Array:
        if self.rule is None:
            raise InputError("Only samples at the quadrature points of facets have normals.")
        return self.rule.normals()[:, :: self.rule.weights.size // len(self.weights)]

    @property
    def components(self) -> int:
        return len(self.operator.entries)

    def __call__(self, u: Array) -> Array:
        """The values for the unknowns `u`, with shape (components, points)."""
        require_unknowns(u, self.operator.size)
        u = np.asarray(u)
        level = common_level(u)  # left in, it would cost a derivative as many digits as it has
        values = self.operator.apply(u - level if level else u)
        values += level * self.operator.of_constant + self.offset if level else self.offset
        return values

    def blur(self, u: Array | float) -> Array:
        """How far the values are moved by the last digits of the unknowns `u`, or of any that this number bounds."""
        summands = u * self.operator.row_sums if isinstance(u, float) else self._summands(u)
        return TOLERANCES.ulps * modulus(summands + np.abs(self.offset))

    def noise(self, u: Array) -> Array:
        """The error with which the values are computed from `u`. Unlike `blur`, it takes `u` for exact."""
        level = common_level(u)
        summands = self._summands(u - level) + np.abs(level * self.operator.of_constant)
        return TOLERANCES.ulps * modulus(summands + np.abs(self.offset))

    def _summands(self, u: Array) -> Array:
        return np.einsum("cli,li->ci", np.abs(self.operator.entries), np.abs(u)[self.operator.dofs])

    def at_points(
        self, coefficient: Coefficient, components: int | None = None, finite: bool = True
    ) -> Array:
        """A coefficient as an array that broadcasts to (components, points)."""
        given = evaluated(coefficient, self.locate)
        shape = (components,) if components else self.shape or (self.components,)
        values = fitted(given, shape, len(self.weights), len(self.rule.weights) if self.rule else 0)
        if values is None:
            raise InputError(
                f"A coefficient of shape {given.shape} does not fit {components or self.components} component(s) "
                f"at {len(self.weights)} points. For a finite-element function v, pass y(v), with the sample y."
            )
        if np.isnan(values).any() or (finite and np.isinf(values).any()):
            raise InputError("A coefficient holds NaN or infinity.")
        return values

    @property
    def is_merged(self) -> bool:
        return self.rule is not None and len(self.weights) < self.rule.weights.size

    def unmerged(self) -> "Sample":
        """At all the points of its rule."""
        if self.rule is None or not self.is_merged:
            return self
        cells, count = self.rule.weights.shape
        repeated = self.varying or self.restricted(np.repeat(np.arange(cells), count))
        return replace(repeated, weights=self.rule.weights.ravel(), locate=self.rule.points, rule=self.rule)

    def exact(self) -> "Sample":
        """Unmerged, if a function of x has made it vary within the cells."""
        return self.unmerged() if self.varying else self

    def fitting(self, *coefficients: Any) -> "Sample":
        """Unmerged, if one of the coefficients has a value for each point of the rule."""
        if self.rule is None or not self.is_merged:
            return self
        rule = self.rule.weights
        shapes = [c.shape for c in coefficients if isinstance(c, np.ndarray) and c.shape != self.shape]
        is_finer = any(shape[-1:] == (rule.size,) or shape[-2:] == rule.shape for shape in shapes)
        return self.unmerged() if is_finer else self

    def __add__(self, other: "Sample | Coefficient") -> "Sample":
        if not isinstance(other, Sample):
            return self._changed(lambda y: replace(y, offset=y.offset + y.at_points(other)), other)
        if other.components != self.components:
            raise InputError(
                f"Samples with {self.components} and {other.components} components do not add. Index one, or "
                "multiply the scalar one by a vector or a matrix, as in divergence * np.eye(2)."
            )
        return stack([self, other]).mapped(np.tile(np.eye(self.components), 2), self.shape or other.shape)

    __radd__ = __add__

    def __sub__(self, other: "Sample | Coefficient") -> "Sample":
        if isinstance(other, Sample):
            return self + -other
        return self._changed(lambda y: replace(y, offset=y.offset - y.at_points(other)), other)

    def __rsub__(self, other: Coefficient) -> "Sample":
        return -self + other

    def __neg__(self) -> "Sample":
        return self * -1.0

    def __mul__(self, factor: Coefficient) -> "Sample":
        if self.components == 1 and isinstance(factor, list | tuple | np.ndarray):
            tensor = evaluated(factor, self.locate)
            cells = len(self.rule.weights) if self.rule else 0
            if tensor.shape in TENSOR_SHAPES and fitted(tensor, (1,), len(self.weights), cells) is None:
                return self.mapped(tensor.reshape(-1, 1), tensor.shape)
            is_field = tensor.shape[:1] in ((2,), (3,)) and tensor.shape[1:] == (len(self.weights),)
            if is_field and fitted(tensor, (1,), len(self.weights), cells) is None:
                return self.mapped(tensor[:, None], tensor.shape[:1])
        return self._changed(lambda y: y._scaled(y.at_points(factor)), factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Coefficient) -> "Sample":
        def divided(y: Sample) -> Sample:
            if not (values := y.at_points(divisor)).all():
                raise InputError("A sample is divided by 0.")
            return y._scaled(1 / values)

        return self._changed(divided, divisor)

    def __getitem__(self, index: Any) -> "Sample":
        numbers = np.arange(self.components)
        if isinstance(index, tuple) and len(index) > 1:
            if len(index) != len(self.shape):
                raise InputError(
                    f"This sample has {self.components} component(s) in a row, and takes one index. Two "
                    "indices are for the gradient of a vector field; for several components, give a list."
                )
            numbers = numbers.reshape(self.shape)
        try:
            chosen = numbers[index]
        except (IndexError, TypeError):
            chosen = numbers[:0]
        if not np.size(chosen):
            raise InputError(f"The index {index!r} does not fit a sample of the shape {numbers.shape}.")
        return self.mapped(np.eye(self.components)[np.ravel(chosen)], np.shape(chosen))

    def __iter__(self) -> Iterator["Sample"]:
        return (self[k] for k in range(self.components))

    @property
    def T(self) -> "Sample":
        """The transpose of a matrix."""
        return self[np.arange(self.components).reshape(self.shape or -1).T]

    def dot(self, direction: Coefficient) -> "Sample":
        """The scalar product with a vector, which may differ from point to point; of a matrix, each row's.

        Parameters
        ----------
        direction : array or function of x
            One vector, or one for each point, such as ``y.normals``.
        """

        def product(y: Sample) -> Sample:
            given = evaluated(direction, y.locate)
            if len(y.shape) == 2 and given.shape != y.shape and given.shape[:1] == y.shape[1:]:
                rows = [y[k, :].dot(given) for k in range(y.shape[0])]
                return replace(stack(rows), shape=y.shape[:1])
            values = y.at_points(given)
            return y.mapped(np.broadcast_to(values, (y.components, values.shape[1]))[None])

        return self._changed(product, direction)

    def __rmatmul__(self, matrix: Coefficient) -> "Sample":
        """M y, for a matrix with a column for each component; or M Y, for a sample Y that is a matrix itself."""
        given: Any = matrix.toarray() if sparse.issparse(matrix) else matrix  # type: ignore[union-attr]

        def product(y: Sample) -> Sample:
            factors = evaluated(given, y.locate)
            if y.T._is_vector_field(factors) and factors.shape[1] not in (len(factors), y.components):
                return y.T.dot(factors)
            rows = factors.shape[:-1][:1]  # none, for a vector
            factors = np.atleast_2d(factors)
            if len(y.shape) == 2 and factors.shape[1] == y.shape[0] != y.components:
                blocks = np.einsum("ab...,jk->ajbk...", factors, np.eye(y.shape[1]))
                return y.mapped(blocks.reshape(-1, y.components, *factors.shape[2:]), (*rows, y.shape[1]))
            return y.mapped(factors)

        return self._changed(product, given)

    def __matmul__(self, matrix: Coefficient) -> "Sample":
        def product(y: Sample) -> Sample:
            factors = evaluated(matrix, y.locate)
            if not y._is_vector_field(factors):
                return y.T.__rmatmul__(factors.swapaxes(0, 1) if factors.ndim > 1 else factors).T
            if factors.shape[1] == len(factors):
                raise InputError(
                    f"An array of shape {factors.shape} may be one matrix M, or a vector n for each point of this "
                    "sample. Write (M.T @ y.T).T for the first, and n[None] @ y.T for the second."
                )
            return y.dot(factors)

        return self._changed(product, matrix)

    def _is_vector_field(self, values: Array) -> bool:
        """Whether the array has a vector for each point, as `normals` does, that fits this sample's last axis."""
        size = self.shape[-1] if self.shape else self.components
        return values.shape == (size, len(self.weights)) and len(self.weights) > 1

    def mapped(self, matrices: Array, shape: tuple[int, ...] = ()) -> "Sample":
        """The sample Mᵢyᵢ, for one matrix, or for matrices of shape (new components, components, points)."""
        given = evaluated(matrices, self.locate)
        factors = None
        if given.ndim > 1 and given.shape[1] == self.components:
            cells = len(self.rule.weights) if self.rule else 0
            flat = given.reshape(len(given) * self.components, *(given.shape[2:] or (1,)))
            factors = fitted(flat, flat.shape[:1], len(self.weights), cells)
        if factors is None or not np.isfinite(factors).all():
            raise InputError(
                f"A matrix of shape {given.shape} does not fit this sample. It must be finite, with the shape "
                f"(rows, {self.components}) or (rows, {self.components}, {len(self.weights)})."
            )
        factors = factors.reshape(len(given), self.components, -1)
        offset = (factors * self.offset).sum(axis=1)
        varying = self.varying and self.varying.mapped(given, shape)
        return replace(
            self, operator=self.operator.mapped(factors), offset=offset, shape=shape, varying=varying
        )

    def restricted(self, chosen: Array) -> "Sample":
        """The sample at some of its points, chosen by a mask or by their numbers.

        Parameters
        ----------
        chosen : array of bool or of int
            A mask with an entry for each point, or the points' numbers.
        """
        try:
            chosen = np.atleast_1d(np.arange(len(self.weights))[chosen])
        except (IndexError, TypeError):
            raise InputError(
                f"Choose points by numbers below {len(self.weights)}, or by a mask of that length, "
                "such as y.points[0] < 0.5."
            ) from None
        whole = self.operator
        return replace(
            self,
            operator=Operator(whole.dofs[:, chosen], whole.entries[:, :, chosen], whole.size),
            offset=self.offsets[:, chosen],
            weights=self.weights[chosen],
            locate=partial(_chosen_points, self.locate, chosen),
            rule=None,
            varying=None,
        )

    @property
    def offsets(self) -> Array:
        """With shape (components, points)."""
        return np.broadcast_to(self.offset, (self.components, len(self.weights)))

    def tested(self, basis: Any) -> "Sample":
        """The moments ∫ y·ψⱼ against the shape functions of another basis on the same mesh, by y's own rule.

        They have the weight 1, so the multiplier of ``equal(y.tested(P))`` is a function in P.
        A scalar basis tests each component of y on its own.

        Parameters
        ----------
        basis : skfem.Basis
            That of the test functions.
        """
        if self.rule is None:
            raise InputError("Only a sample at quadrature points can be tested. Leave out nodal=True.")
        y, tests = self.unmerged(), self.rule.test_functions(basis)
        if tests.components not in (1, y.components):
            raise InputError(f"A basis with {tests.components} components cannot test {y.components}.")
        moments = (sparse.diags_array(np.tile(y.weights, tests.components)) @ tests.operator.matrix).T.tocsr()
        used = np.flatnonzero(abs(moments).sum(axis=1))
        places = getattr(tests.basis, "doflocs", np.zeros((0, tests.operator.size)))
        return y.summed(moments[used], partial(np.asarray, places[:, used]))

    def summed(self, factors: Any, locate: Locate) -> "Sample":
        """A sample with the weight 1 for each row of a sparse matrix, which sums over the points.

        The matrix may have a column for each component at each point, and then sums over those too.
        """
        is_whole = factors.shape[1] > len(self.weights)
        blocks = [self.operator.matrix] if is_whole else self.operator.by_component()
        operator = Operator.of_matrices([combined(factors, block) for block in blocks])
        offset = (factors @ self.offsets.reshape(len(blocks), -1).T).T
        return Sample(
            operator, offset, np.ones(factors.shape[0]), locate, self.basis, () if is_whole else self.shape
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> "Sample":
        """So that an array on the left hands over to this class."""
        name = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv", "matmul": "matmul"}
        if ufunc is np.negative:
            return -self
        if method != "__call__" or options or ufunc.__name__ not in name:
            self._refuse()
        if inputs[0] is self:
            return getattr(self, f"__{name[ufunc.__name__]}__")(inputs[1])
        return getattr(self, f"__r{name[ufunc.__name__]}__")(inputs[0])

    def _refuse(self, *_: Any) -> NoReturn:
        raise InputError(
            "A sample is affine in the unknowns. Write |y|² as fevar.square(y), |y|ᵖ as fevar.absolute(y, p=p), "
            "a comparison as fevar.bound or fevar.equal, and another function as fevar.smooth. "
            "For its values at a solution, call it: y(result.u)."
        )

    __pow__ = __rpow__ = __rtruediv__ = __abs__ = __float__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def _scaled(self, values: Array) -> "Sample":
        operator = replace(self.operator, entries=self.operator.entries * values[:, None])
        return replace(self, operator=operator, offset=self.offset * values)

    def _changed(self, change: Callable[["Sample"], "Sample"], coefficient: Any) -> "Sample":
        """Apply a change by a coefficient, to the sample at all of the rule's points too if that differs."""
        y = self.fitting(coefficient)
        changed = change(replace(y, varying=None))
        if y.is_merged and (y.varying or callable(coefficient)):
            return replace(changed, varying=change(y.unmerged()))
        return changed


def stack(samples: Sequence[Sample]) -> Sample:
    """One sample with the components of all, which must be at the same points.

    Parameters
    ----------
    samples : list of Sample
        Their components follow each other in this order.

    Returns
    -------
    Sample
    """
    samples = list(samples) if isinstance(samples, Sample | list | tuple | Iterator) else []
    if not samples or not all(isinstance(sample, Sample) for sample in samples):
        raise InputError(
            "`stack` takes a list of samples. Write a constant c beside a sample y as 0 * y + c."
        )
    samples = aligned(samples)
    first = next((sample for sample in samples if sample.rule), samples[0])
    is_varying = any(sample.varying for sample in samples) and all(sample.is_merged for sample in samples)
    return replace(
        first,
        operator=stacked([sample.operator for sample in samples]),
        offset=np.concatenate([sample.offsets for sample in samples]),
        basis=next((sample.basis for sample in samples if sample.basis), None),
        shape=(),
        unboundable=max(sample.unboundable for sample in samples),
        varying=stack([sample.unmerged() for sample in samples]) if is_varying else None,
    )


def aligned(samples: list[Sample]) -> list[Sample]:
    """The samples at the same points: the merged ones are unmerged, if others are not."""
    most = max(len(sample.weights) for sample in samples)
    first, *others = samples = [y.unmerged() if len(y.weights) < most else y for y in samples]
    for other in others:
        if other.operator.size != first.operator.size:
            raise InputError(
                f"Samples in {first.operator.size} and {other.operator.size} unknowns do not combine. For several "
                "fields, make one basis of a composite element, as in ElementTriP2() * ElementTriP1(), "
                "and pass field=0 or field=1."
            )
        if not _share_points(first, other):
            raise InputError(
                "These samples are not at the same points. Make them from one basis and one rule: on the same "
                "group, and all with nodal=True or none. An integral combines with other integrals only."
            )
    return samples


def _share_points(one: Sample, other: Sample) -> bool:
    """Points that differ by a shift count as the same, as on the two ends of a periodic cell."""
    if one.weights.shape != other.weights.shape:
        return False
    if not np.allclose(one.weights, other.weights, rtol=TOLERANCES.same_place, atol=0):
        return False
    if one.locate == other.locate or one.basis is None or other.basis is None or len(one.weights) < 2:
        return True
    here, there = one.points, other.points
    if here.shape != there.shape or not here.size:
        return True
    apart, tolerance = here - there, TOLERANCES.same_place * np.abs(here).max()
    if not np.ptp(apart, axis=1).max() > tolerance:
        return True
    if np.abs(apart.mean(axis=1)).max() <= tolerance:  # two rules on the same cells
        return False
    warnings.warn(
        "These samples lie at different points, and are paired in the order of y.points. Check that this is "
        "what you mean, or order them with y.restricted(numbers).",
        stacklevel=2,
    )
    return True


def require_unknowns(u: Any, size: int | None) -> None:
    if np.ndim(u) != 1 or size not in (None, len(u)):
        given = f"shape {np.shape(u)}" if np.ndim(u) else f"the type {type(u).__name__}"
        raise InputError(
            f"This takes a vector of all {size} unknowns, such as result.u; the argument has {given}."
        )


def nowhere(count: int) -> Locate:
    """The `locate` of points without coordinates."""
    return partial(np.zeros, (0, count))


def _chosen_points(locate: Locate, chosen: Array) -> Array:
    return locate()[:, chosen]
