"""From what users give as a coefficient to an array with a column for each point."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fevar.arrays import Array
from fevar.errors import InputError

Coefficient = ArrayLike | Callable[[Array], ArrayLike]


def evaluated(coefficient: Coefficient, locate: Callable[[], Array]) -> Array:
    """The numbers of a coefficient, in the shape in which they come. `locate` gives the points."""
    if hasattr(coefficient, "operator") or hasattr(coefficient, "integrals"):
        raise InputError(
            "A coefficient must not depend on the unknowns, so it cannot be a sample or an energy. For the "
            "values of a known function v, pass y(v). For a product of samples, use fevar.smooth([a, b], …)."
        )
    if not callable(coefficient):
        return numbers(coefficient)
    points = locate()
    if not len(points):
        raise InputError("This sample has no coordinates for a function. Pass points= to fevar.sample.")
    try:
        values = coefficient(points)
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(
            f"A function of the coordinates failed: {error}. It takes one array x, here of shape "
            f"{points.shape}, and must work on all points at once, as np.where(x[0] > 0, np.sin(x[1]), 0) does."
        ) from error
    return numbers(values)


def numbers(values: Any) -> Array:
    """As real numbers. The entries of a list may be numbers and arrays side by side, as in ``[0, -x[1]]``."""
    try:
        array = _evened(values)
        if values is None or np.iscomplexobj(array):
            raise TypeError
        return array.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError(
            f"{type(values).__name__} is no array of real numbers. Give a number, an array, or a function "
            "of the coordinates such as lambda x: np.sin(x[0])."
        ) from None


def _evened(values: Any) -> Array:
    try:
        return np.asarray(values)
    except ValueError:  # a ragged list
        parts = [_evened(part) for part in values]
        rank = max(part.ndim for part in parts)
        return np.array(
            np.broadcast_arrays(*(part.reshape(part.shape + (1,) * (rank - part.ndim)) for part in parts))
        )


def fitted(values: Array, shape: tuple[int, ...], points: int, cells: int = 0) -> Array | None:
    """An array that broadcasts to (components, points), or None if the values do not fit.

    `shape` is that of the components. The points may lie in `cells`, equally many in each. The values may
    then be given for each cell, or as scikit-fem holds them, with the two last axes (cells, points in each).
    """
    components = math.prod(shape)
    if values.shape in (shape, (components,)) and values.shape != (points,):
        return values.reshape(components, 1)
    places = [(points,), (1,), *([(cells, points // cells), (cells,)] if cells else [])]
    for tail in places:
        for head in ((), (1,), (components,), shape):
            if values.shape == head + tail:
                flat = values.reshape(math.prod(head), math.prod(tail))
                return flat if flat.shape[1] in (1, points) else np.repeat(flat, points // cells, axis=1)
    return values.reshape(1, 1) if not values.ndim else None
