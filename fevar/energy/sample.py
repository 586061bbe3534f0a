"""An affine image of the unknowns at weighted points, such as ∇u in each cell or the gap at each node."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.parameters import TOLERANCES
from fevar.energy.pointwise import modulus
from fevar.errors import InputError

Coefficient = ArrayLike | Callable[[Array], ArrayLike]


@dataclass(frozen=True, eq=False)
class Operator:
    """The rows Bᵢ: at point i, component c of Bᵢx is Σₗ ``entries[c, l, i] * x[dofs[l, i]]``."""

    dofs: Array
    entries: Array
    size: int

    @classmethod
    def of_matrices(cls, matrices: list[Sparse]) -> "Operator":
        """From one sparse matrix for each component. Short rows repeat their first unknown, with the entry 0."""
        pattern = sparse.csr_array(sum(abs(matrix) for matrix in matrices))
        pattern.eliminate_zeros()
        (points, size), lengths = pattern.shape, np.diff(pattern.indptr)
        if not pattern.nnz:
            return cls(np.zeros((1, points), dtype=int), np.zeros((len(matrices), 1, points)), size)
        slots = np.arange(lengths.max())[:, None]
        is_used = slots < lengths
        dofs = pattern.indices[np.minimum(pattern.indptr[:-1] + slots * is_used, pattern.nnz - 1)]
        rows, entries = np.nonzero(is_used)[1], np.zeros((len(matrices), *dofs.shape))
        for component, matrix in zip(entries, matrices):
            component[is_used] = sparse.csr_array(matrix).sorted_indices()[rows, dofs[is_used]]
        return cls(dofs, entries, size)

    @cached_property
    def matrix(self) -> Sparse:
        components, local, points = self.entries.shape
        index = np.int32 if max(self.entries.size, self.size) < 2**31 else np.int64
        columns = np.tile(self.dofs.T.astype(index).ravel(), components)
        starts = np.arange(components * points + 1, dtype=index) * local
        data = self.entries.transpose(0, 2, 1).flatten()
        return sparse.csr_array((data, columns, starts), shape=(components * points, self.size))

    @cached_property
    def row_sums(self) -> Array:
        """Of the entries' moduli, with shape (components, points)."""
        return np.abs(self.entries).sum(axis=1)

    def apply(self, x: Array) -> Array:
        return (self.matrix @ x).reshape(len(self.entries), -1)

    def adjoint(self, z: Array) -> Array:
        return self.matrix.T @ z.ravel()


@dataclass(frozen=True, eq=False)
class Sample:
    """The values yᵢ = Bᵢu + cᵢ at points with quadrature weights wᵢ. Terms are integrals of samples.

    `fevar.value` and `fevar.gradient` make samples. Add, subtract or multiply by a number, an array
    with a value for each point, or a function of the coordinates ``x[0]``, ``x[1]``, …; index to take
    components, with ``y[i, j]`` for the gradient of a vector field. Samples at the same points add up.

    Attributes
    ----------
    points : (dimension, points) array
    weights : (points,) array
    """

    operator: Operator
    offset: Array
    weights: Array
    locate: Callable[[], Array]
    basis: Any = None
    shape: tuple[int, ...] = ()  # of a matrix whose rows follow each other as components
    unboundable: str = ""  # why a bound at these points would not mean what it says
    __array_ufunc__ = None  # so that array * sample comes here

    @property
    def points(self) -> Array:
        return self.locate()

    @property
    def components(self) -> int:
        return len(self.operator.entries)

    def __call__(self, u: Array) -> Array:
        """The values for the unknowns `u`, with shape (components, points)."""
        values = self.operator.apply(u)
        values += self.offset
        return values

    def blur(self, u: Array | float) -> Array:
        """The rounding error of the values at each point, for the unknowns `u` or for a bound on them."""
        operator = self.operator
        if isinstance(u, float):
            summands = u * operator.row_sums
        else:
            summands = np.einsum("cli,li->ci", np.abs(operator.entries), np.abs(u)[operator.dofs])
        return TOLERANCES.ulps * modulus(summands + np.abs(self.offset))

    def at_points(self, coefficient: Coefficient, components: int | None = None) -> Array:
        """A coefficient as an array that broadcasts to (components, points)."""
        shape = (components or self.components, len(self.weights))
        values = np.asarray(coefficient(self.points) if callable(coefficient) else coefficient, dtype=float)
        if values.shape == shape[:1] and values.shape != shape[1:]:
            values = values[:, None]
        if values.ndim > 2 or any(n not in (1, full) for n, full in zip(np.atleast_2d(values).shape, shape)):
            raise InputError(
                f"A coefficient of shape {values.shape} does not fit {shape[0]} component(s) at {shape[1]} "
                "points. For a finite-element function v, pass sample(v)."
            )
        if not np.isfinite(values).all():
            raise InputError("A coefficient holds NaN or infinity.")
        return np.atleast_2d(values)

    def __add__(self, other: "Sample | Coefficient") -> "Sample":
        if not isinstance(other, Sample):
            return replace(self, offset=self.offset + self.at_points(other))
        if other.components != self.components:
            raise InputError(f"Samples with {self.components} and {other.components} components do not add.")
        total = stack([self, other]).mapped(np.tile(np.eye(self.components), 2)[:, :, None])
        return replace(total, shape=self.shape or other.shape)

    __radd__ = __add__

    def __sub__(self, other: "Sample | Coefficient") -> "Sample":
        return self + (-other if isinstance(other, Sample) else -self.at_points(other))

    def __rsub__(self, other: Coefficient) -> "Sample":
        return -self + other

    def __neg__(self) -> "Sample":
        return self * -1.0

    def __mul__(self, factor: Coefficient) -> "Sample":
        values = self.at_points(factor)
        operator = replace(self.operator, entries=self.operator.entries * values[:, None])
        return replace(self, operator=operator, offset=self.offset * values)

    __rmul__ = __mul__

    def __getitem__(self, index: Any) -> "Sample":
        numbers = np.arange(self.components)
        if isinstance(index, tuple) and len(index) > 1:
            if len(index) != len(self.shape):
                raise InputError(
                    f"This sample has {self.components} component(s) in a row, and takes one index. Two "
                    "indices are for the gradient of a vector field; for several components, give a list."
                )
            try:
                index = numbers.reshape(self.shape)[index]
            except IndexError:
                raise InputError(
                    f"The index {index} does not fit a sample of the shape {self.shape}."
                ) from None
        return self.mapped(np.eye(self.components)[np.ravel(numbers[index])][:, :, None])

    def dot(self, direction: Coefficient) -> "Sample":
        """The scalar product with a vector, which may differ from point to point."""
        values = self.at_points(direction)
        return self.mapped(np.broadcast_to(values, (self.components, values.shape[1]))[None])

    def mapped(self, matrices: Array) -> "Sample":
        """The sample Mᵢyᵢ, for matrices of shape (new components, components, points or 1)."""
        matrices = np.broadcast_to(matrices, (*matrices.shape[:2], len(self.weights)))
        entries = np.einsum("abi,bli->ali", matrices, self.operator.entries)
        used = entries.any(axis=(0, 2)) if entries.any() else slice(None)
        operator = Operator(self.operator.dofs[used], entries[:, used], self.operator.size)
        offset = np.einsum("abi,bi->ai", matrices, np.broadcast_to(self.offset, matrices.shape[1:]))
        return replace(self, operator=operator, offset=offset, shape=())

    def restricted(self, chosen: Array) -> "Sample":
        """The sample at some of its points, chosen by a mask or by their numbers."""
        whole = self.operator
        operator = Operator(whole.dofs[:, chosen], whole.entries[:, :, chosen], whole.size)
        offset = np.broadcast_to(self.offset, (self.components, len(self.weights)))[:, chosen]
        weights = self.weights[chosen]
        return replace(
            self, operator=operator, offset=offset, weights=weights, locate=lambda: self.points[:, chosen]
        )


def stack(samples: list[Sample]) -> Sample:
    """One sample with the components of all. They must share their points."""
    first = samples[0]
    if any(not np.array_equal(sample.weights, first.weights) for sample in samples):
        raise InputError("These samples are not at the same points. Make them from one basis and one rule.")
    blocks: list[Array] = []  # the distinct sets of unknowns
    starts = []
    for sample in samples:
        same = [np.array_equal(sample.operator.dofs, block) for block in blocks]
        starts.append(sum(len(block) for block in blocks[: same.index(True) if any(same) else None]))
        if not any(same):
            blocks.append(sample.operator.dofs)
    dofs = np.concatenate(blocks)
    entries = [
        np.pad(
            sample.operator.entries, [(0, 0), (start, len(dofs) - start - len(sample.operator.dofs)), (0, 0)]
        )
        for sample, start in zip(samples, starts)
    ]
    offsets = [np.broadcast_to(sample.offset, (sample.components, len(first.weights))) for sample in samples]
    operator = Operator(dofs, np.concatenate(entries), first.operator.size)
    return replace(first, operator=operator, offset=np.concatenate(offsets), shape=())
