"""Names for the array types that the annotations use, and the sort that large meshes spend their time in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
Sparse = Any  # any of SciPy's sparse arrays and matrices, which share no useful static type

EPSILON = 1e-16  # about the relative error of one operation in double precision
TINY = 1e-300  # a positive number that is safe to divide by
FEW_KEYS = 20_000  # for fewer, a sparse matrix takes longer to set up than they do to sort
BUCKET = 8  # keys on average; so few are sorted by insertion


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


def grouped(keys: Array) -> tuple[Array, Array]:
    """As `sorted_with_order`, but equal keys may come in any order. It is several times quicker on a mesh's keys.

    The leading bits choose a bucket. A change of a sparse matrix's format fills the buckets, as a counting sort.
    """
    if not FEW_KEYS <= len(keys) < 2**31:
        return sorted_with_order(keys)
    largest = int(keys.max())
    shift = max(largest.bit_length() - (len(keys) // BUCKET).bit_length(), 0)
    index = np.int32 if shift < 31 else np.int64
    one_row = (
        np.arange(len(keys), dtype=np.int32),
        (keys >> shift).astype(np.int32),
        np.array([0, len(keys)], np.int32),
    )
    buckets = sparse.csr_array(one_row, shape=(1, (largest >> shift) + 1)).tocsc()
    rests = (keys & ((1 << shift) - 1)).astype(index).take(buckets.data)
    rows = sparse.csr_array((buckets.data, rests, buckets.indptr), shape=(buckets.shape[1], 1 << shift))
    rows.sort_indices()
    return keys.take(rows.data), rows.data


def least_of_each(groups: Array, values: Array, count: int) -> Array:
    """For each of so many groups, the place of its least value; -1 if it has none."""
    order = np.lexsort((values, groups))
    firsts = order[np.diff(groups[order], prepend=-1) != 0]
    places = np.full(count, -1)
    places[groups[firsts]] = firsts
    return places


def sums_by(groups: Array, values: Array, count: int) -> Array:
    """For each of so many groups, the sum of its `values`, which may be arrays."""
    rows = values.reshape(len(groups), int(np.prod(values.shape[1:])))
    if rows.size < FEW_KEYS:
        places = groups[:, None] * rows.shape[1] + np.arange(rows.shape[1])
        sums = np.bincount(places.ravel(), rows.ravel(), count * rows.shape[1]).astype(float, copy=False)
        return sums.reshape(count, *values.shape[1:])
    gathering = sparse.csr_array(
        (np.ones(len(groups)), (groups, np.arange(len(groups)))), (count, len(groups))
    )
    return (gathering @ rows).reshape(count, *values.shape[1:])


def dots(first: Array, second: Array) -> Array:
    """The scalar products along the last axis."""
    return np.einsum("...d,...d->...", first, second)


def unit(vectors: Array) -> Array:
    """Scaled to the length 1 along the last axis. Those that are 0 stay so."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), TINY)


def distinct(keys: Array) -> tuple[Array, Array]:
    """The distinct nonnegative integers in order, and the place of each given one among them."""
    keys, order = grouped(keys)
    is_new = np.r_[True, keys[1:] != keys[:-1]]
    places = np.empty(len(keys), dtype=np.int32)
    places[order] = np.cumsum(is_new, dtype=np.int32) - 1
    return keys[is_new], places
