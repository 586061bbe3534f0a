"""An energy whose integrals touch few unknowns, as in contact, with the others eliminated once."""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.forms import Assembled, Form
from fevar.energy.operator import Operator
from fevar.linalg import Layout
from fevar.linalg.schur import Schur, condense
from fevar.newton.parameters import CONDENSING


class Condensation:
    """The small problem's unknowns are all that the integrals touch, fixed ones too."""

    def __init__(self, schur: Schur, forms: tuple[Form, ...], touched: Array, free: Array) -> None:
        self.schur, self._whole_forms, self._touched, self._whole_free = schur, forms, touched, free
        self.free = free[touched]
        complement = schur.complement
        if not self.free.all():
            complement = np.zeros((len(self.free),) * 2)
            complement[np.ix_(self.free, self.free)] = schur.complement
        self._forms = (Assembled(complement, all(form.is_convex for form in forms)),)
        self._operators: dict[Operator, Operator] = {}

    @classmethod
    def of(cls, energy: Energy, layout: Layout, earlier: "Condensation | None") -> "Condensation | None":
        is_small = len(layout.free) < CONDENSING.least_size
        if not energy.forms or energy.boxes or energy.denominator or is_small:
            return None
        touched = np.zeros(len(layout.free), dtype=bool)
        for integral in energy.integrals:
            touched[integral.sample.operator.dofs] = True
        same = (
            earlier
            and earlier._whole_forms == energy.forms
            and np.array_equal(earlier._whole_free, layout.free)
        )
        if earlier and same and not (touched & ~earlier._touched).any():
            return earlier
        schur = condense(lambda: energy.matrix, layout, touched & layout.free)
        return cls(schur, energy.forms, touched, layout.free) if schur else None

    def reduce(self, energy: Energy, x: Array) -> tuple[Energy, Array]:
        """The least energy for given touched unknowns, and those of x."""
        self._fixed = x * ~self._whole_free
        self._forces = -energy.quadratic_gradient(self._fixed)
        self._reduced, work = self.schur.reduced(self._forces)
        load = np.zeros(len(self.free))
        load[self.free] = self._reduced
        constant = energy.quadratic_value(self._fixed) - work / 2
        numbers, known, self._operators = np.cumsum(self._touched) - 1, self._operators, {}
        integrals = []
        for integral in energy.integrals:
            whole = integral.sample.operator
            small = self._operators.get(whole) or known.get(whole)
            self._operators[whole] = small = small or Operator(
                numbers[whole.dofs], whole.entries, len(self.free)
            )
            integrals.append(replace(integral, sample=replace(integral.sample, operator=small)))
        return Energy(len(self.free), self._forms, load, constant, tuple(integrals)), self.restrict(x)

    def restrict(self, x: Array) -> Array:
        return x[self._touched]

    def expand(self, small: Array) -> Array:
        """All the unknowns, for the energy that was reduced last."""
        return self._fixed + self.schur.extended(small[self.free], self._forces, self._reduced)
