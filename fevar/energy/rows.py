"""Samples that lie at no quadrature points: integrals, and the user's own rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.energy.coefficients import Coefficient, numbers
from fevar.energy.operator import Operator
from fevar.energy.parameters import DENSE_ROWS
from fevar.energy.sample import Sample, nowhere, stack
from fevar.errors import InputError


def integral(y: Sample, weight: Coefficient = 1.0) -> Sample:
    """∫ weight·y, as a sample with one point: ``equal(integral(u), 1)`` prescribes a volume.

    It has the components of y, each integrated on its own.

    Parameters
    ----------
    y : Sample
        The values to integrate.
    weight : float, array or function of x
        Its factor at each point. An array has a value for each point or for each cell.

    Returns
    -------
    Sample
    """
    y = (as_sample(y, "integral") * weight).exact()
    return y.summed(sparse.csr_array(y.weights[None]), nowhere(1))


def sample(
    matrices: Sparse | Sequence[Sparse], weights: ArrayLike, points: ArrayLike | None = None
) -> Sample:
    """A sample from matrices, for anything that `value`, `gradient` and their like do not give.

    Parameters
    ----------
    matrices
        A sparse matrix for each component, with a row for each point and a column for each unknown.
    weights : (points,) array, or a number
        The measure that each point stands for.
    points : (dimension, points) array, optional
        Needed only for coefficients that are functions of the coordinates.
    """
    blocks = _matrices(matrices)
    count = blocks[0].shape[0]
    measure = numbers(weights).ravel()
    if measure.size not in (1, count) or not (np.isfinite(measure) & (measure >= 0)).all():
        raise InputError(f"`weights` must be {count} finite numbers, one for each row, and none negative.")
    locate = nowhere(count)
    if points is not None:
        places = np.atleast_2d(numbers(points))
        if places.ndim != 2 or places.shape[1] != count:
            raise InputError(f"`points` has shape {places.shape}; it must be (dimension, {count}).")
        locate = partial(np.asarray, places.copy())
    unboundable = "" if measure.all() else "A constraint needs a positive weight at each point of its sample."
    operator, offset = Operator.of_matrices(blocks), np.zeros((1, 1))
    return Sample(operator, offset, np.broadcast_to(measure, count).copy(), locate, unboundable=unboundable)


def as_sample(y: Any, term: str) -> Sample:
    """The first argument of a term: a sample, or a list of samples that are its components."""
    if isinstance(y, Sample):
        return y
    if isinstance(y, list | tuple) and y and all(isinstance(part, Sample) for part in y):
        return stack(y)
    if hasattr(y, "integrals"):
        raise InputError(
            f"`{term}` takes a sample, and this is an energy. For ∫u as a sample, write fevar.integral(u)."
        )
    raise InputError(f"`{term}` takes a sample such as fevar.value(basis), and this is {_described(y)}.")


def _described(y: Any) -> str:
    return (
        "a comparison: write fevar.equal(y, to)" if isinstance(y, bool) else f"of the type {type(y).__name__}"
    )


def _matrices(given: Any) -> list[Sparse]:
    is_list = (
        isinstance(given, list | tuple) and given and (sparse.issparse(given[0]) or np.ndim(given[0]) == 2)
    )
    is_list = is_list or (isinstance(given, np.ndarray) and given.ndim == 3)
    blocks = [_matrix(block) for block in (given if is_list else [given])]
    shapes = {block.shape for block in blocks}
    if len(shapes) > 1 or not all(blocks[0].shape):
        raise InputError(f"The matrices have the shapes {sorted(shapes)}; all must be (points, unknowns).")
    lengths: Array = np.diff(sparse.csr_array(sum(abs(block) for block in blocks)).indptr)
    if len(lengths) * int(lengths.max()) > max(DENSE_ROWS.padding * lengths.sum(), DENSE_ROWS.padded_entries):
        raise InputError(
            f"Row {lengths.argmax()} has {lengths.max()} entries, and most have far fewer. "
            "Make a sample of the long rows, and another of the short ones."
        )
    return blocks


def _matrix(given: Any) -> Sparse:
    values = given if sparse.issparse(given) else np.atleast_2d(numbers(given))
    if values.ndim > 2 or np.iscomplexobj(values):
        raise InputError("`matrices` must be real matrices, one for each component.")
    matrix = sparse.csr_array(values.reshape(-1, values.shape[-1]), dtype=float, copy=True)
    matrix.sum_duplicates()
    if not np.isfinite(matrix.data).all():
        raise InputError("A matrix holds NaN or infinity.")
    return matrix
