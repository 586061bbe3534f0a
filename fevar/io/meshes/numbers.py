"""Arrays of numbers from text or bytes, with every count checked against what the file holds."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fevar.arrays import Array
from fevar.io.meshes.raw import MalformedError, cut_off

_END_MARK = 7_654_321  # single precision holds it
_MOST_PACKED = 2000  # bytes from each that is stored. Deflate reaches 1032


def parse(text: bytes | str, dtype: Any) -> Array:
    """The numbers in `text`, which white space separates."""
    if not text or text.isspace():
        return np.zeros(0, dtype)
    # Older NumPy only warns of other text, and returns the numbers so far. Then the end mark is missing.
    marked = text + f" {_END_MARK}" if isinstance(text, str) else text + b" %d" % _END_MARK
    try:
        values = np.fromstring(marked, dtype=dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        values = np.zeros(0)
    if not len(values) or values[-1] != _END_MARK:
        kind = "whole numbers" if np.dtype(dtype).kind in "iu" else "numbers"
        raise MalformedError(f"other text, such as a decimal comma, stands where {kind} belong")
    return values[:-1]


def whole(values: Array) -> Array:
    """`values` as 64-bit integers, which they must be."""
    if values.dtype.kind == "f" and not ((np.abs(values) < 2**62) & (values == np.rint(values))).all():
        raise MalformedError("a count or a tag is no whole number")
    return values.astype(np.int64, copy=False)


def stored(dataset: Any) -> Array:
    """All of an array, or of an HDF5 data set. That may claim any shape, and store nothing."""
    if not isinstance(dataset, np.ndarray) and dataset.nbytes > _MOST_PACKED * (
        dataset.id.get_storage_size() + 1024
    ):
        raise cut_off(f"{dataset.name} claims {dataset.size:,} entries, which the file does not hold")
    return np.asarray(dataset[()])


class Cursor:
    """Reads on through the numbers of a text, or through bytes.

    Types are NumPy's codes, such as "i4". They matter for bytes alone, whose byte order is `order`.
    """

    def __init__(self, source: Array | bytes, position: int = 0, order: str = "<") -> None:
        self.source, self.position, self.order = source, position, order

    def table(self, rows: int, *columns: tuple[str, int]) -> list[Array]:
        """The next `rows` records, as one (rows, width) array for each (type, width) in `columns`."""
        binary = isinstance(self.source, bytes)
        sizes = [width * (int(code[1]) if binary else 1) for code, width in columns]
        start, stop = self.position, self.position + rows * sum(sizes)
        if rows < 0 or stop > len(self.source):
            raise cut_off(f"a header claims {rows:,} entries, which the file does not hold")
        self.position = stop
        values = np.frombuffer(self.source, np.uint8) if isinstance(self.source, bytes) else self.source
        records, arrays, first = values[start:stop].reshape(rows, sum(sizes)), [], 0
        for (code, _), size in zip(columns, sizes):
            part = records[:, first : first + size]
            part = np.ascontiguousarray(part).view(self.order + code) if binary else part
            arrays.append(part if code[0] == "f" else whole(part))
            first += size
        return arrays

    def take(self, count: int, code: str) -> Array:
        return self.table(count, (code, 1))[0].ravel()

    def one(self, code: str) -> int:
        return int(self.take(1, code)[0])


def record_starts(values: Array, count: int, key: slice, measure: Callable[..., tuple[int, int]]) -> Array:
    """Where each record starts in `values`, and lastly where the final one ends.

    A record's entries `key` tell its length: `measure` maps them to that length and the number of items
    in the record. Records are read until they hold `count` items, or up to the end if `count` is -1.
    Runs of like records are found in growing strides, so that the usual file needs no loop over cells.
    """
    starts, lengths, runs, position, stride, previous = 0, [], [], 0, 1, None
    while starts < count or (count == -1 and position < len(values)):
        header = values[position + key.start : position + key.stop].tolist()
        length, items = measure(*header) if len(header) == key.stop - key.start else (0, 0)
        if length < key.stop or items < 1 or position + length > len(values):
            raise cut_off("it holds fewer cells than its header claims")
        stride = 4 * stride if header == previous else 1
        run = min(stride, (len(values) - position) // length)
        if count >= 0:
            run = max(1, min(run, (count - starts) // items))
        if run > 1:
            ahead = values[position : position + run * length].reshape(run, length)[:, key]
            run = int(np.append((ahead != header).any(axis=1), True).argmax())
        lengths.append(length)
        runs.append(run)
        starts, position, previous = starts + run * items, position + run * length, header
    return np.concatenate([[0], np.cumsum(np.repeat(lengths, runs))]) if runs else np.zeros(1, dtype=int)
