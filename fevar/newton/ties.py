"""The unknowns that rows tie to those of other nodes, as between two bodies, or to an obstacle that a force drives."""

from collections.abc import Iterable

import numpy as np

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.linalg import Layout
from fevar.linalg.parameters import SUBDOMAIN


def tied_unknowns(operators: Iterable[Operator], layout: Layout) -> Array | None:
    """A mask of all unknowns of their nodes. None if they are too many for a surface, as in a total variation."""
    is_tied = np.zeros(len(layout.free) // layout.components, dtype=bool)
    most = SUBDOMAIN.most_nodes * len(is_tied)
    for operator in operators:
        nodes = operator.dofs // layout.components
        spanning = np.count_nonzero((nodes != nodes[0]).any(axis=0))
        if spanning > most:
            return None
        if spanning:
            is_tied[nodes[:, _joins_nodes(operator, layout)]] = True
    return np.repeat(is_tied, layout.components) if is_tied.sum() <= most else None


def _joins_nodes(operator: Operator, layout: Layout) -> Array:
    """For each point, whether its rows act on several nodes, in the unknowns that a smoother works on."""
    rows = (operator.matrix if layout.change is None else operator.matrix @ layout.change).tocoo()
    count, sizes = operator.dofs.shape[1], np.abs(rows.data)
    acts = sizes > SUBDOMAIN.least_entry * sizes.max(initial=0)
    points, nodes = rows.row[acts] % count, rows.col[acts] // layout.components
    one_node = np.zeros(count, dtype=nodes.dtype)
    one_node[points] = nodes
    return np.bincount(points, nodes != one_node[points], count) > 0
