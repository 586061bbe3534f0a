"""The user's choice of a fixed norm."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fevar.arrays import Sparse
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.forms import Assembled
from fevar.linalg import Layout
from fevar.newton.matrix import NewtonMatrix


@dataclass(frozen=True)
class FixedNorm:
    """The stiffness norm `holds_rows`: it is the energy's own stiffness, with springs for its rows.

    `gram` builds the norm's plain matrix. The stiffness norm needs that only for black boxes.
    """

    gram: Callable[[], Sparse]
    holds_rows: bool

    def factorised(self, layout: Layout, earlier: NewtonMatrix | None, work: Work) -> NewtonMatrix:
        """The plain matrix. That of an `earlier` solve may be the same."""
        entries = self.gram()
        if earlier and earlier.forms[0].matrix is entries and np.array_equal(earlier.is_free, layout.free):
            return earlier
        matrix = NewtonMatrix(Energy(len(layout.free), (Assembled(entries),)), layout)
        matrix.factorize([], work)
        return matrix
