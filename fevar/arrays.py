"""Names for the array types that the annotations use, and the sort that large meshes spend their time in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Sparse = Any  # any of SciPy's sparse arrays and matrices, which share no useful static type

EPSILON = 1e-16  # about the relative error of one operation in double precision
TINY = 1e-300  # a positive number that is safe to divide by


def sorted_with_order(keys: Array) -> tuple[Array, Array]:
    """Nonnegative integers sorted stably, and where each stood. Packing the two is far quicker than argsort."""
    bits = max(len(keys) - 1, 1).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 64:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    packed = keys.astype(np.uint64) << np.uint64(bits)
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed.sort()
    return (packed >> np.uint64(bits)).view(np.int64), (packed & np.uint64((1 << bits) - 1)).view(np.int64)


def distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct nonnegative integers in order, and the place of each given one among them."""
    keys, order = sorted_with_order(keys)
    is_new = np.r_[True, keys[1:] != keys[:-1]]
    places = np.empty(len(keys), dtype=np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return keys[is_new], places
