"""An energy whose integrals touch few unknowns, as in contact, with the others eliminated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.energy.forms import DenseForm, Form
from fevar.energy.operator import Operator
from fevar.linalg.schur import Anchored, Schur


class Condensation:
    """The quadratic terms `forms`, as seen from the unknowns that `is_kept` masks. Fixed ones may be among those.

    The small problem's unknowns are the `kept` ones, in that order. The free ones come first.
    """

    def __init__(self, schur: Schur, forms: tuple[Form, ...], is_kept: Array) -> None:
        self.schur, self.forms, self.is_kept = schur, forms, is_kept
        self.kept = np.concatenate([schur.kept, np.flatnonzero(is_kept & ~schur.anchored.free)])
        self.free = schur.anchored.free[self.kept]
        complement = schur.complement
        if not self.free.all():
            complement = np.zeros((len(self.kept),) * 2, order="F")
            complement[: len(schur.kept), : len(schur.kept)] = schur.complement
        self.small_forms = (DenseForm(complement, all(form.is_convex for form in forms)),)
        self._numbers = np.zeros(len(is_kept), dtype=int)
        self._numbers[self.kept] = np.arange(len(self.kept))
        self._operators: dict[Operator, Operator] = {}

    def small_operators(self, wholes: list[Operator]) -> list[Operator]:
        """They act on no unknown that is not kept. Those of the last call are used again, with all that they cache."""
        known = self._operators
        self._operators = {
            whole: known.get(whole) or Operator(self._numbers[whole.dofs], whole.entries, len(self.kept))
            for whole in wholes
        }
        return [self._operators[whole] for whole in wholes]


@dataclass(frozen=True, eq=False)
class Loading:
    """What the loads and the `fixed` values of an energy do to the other unknowns, whichever of those are kept."""

    energy: Energy
    anchored: Anchored
    fixed: Array

    @cached_property
    def value(self) -> float:
        return self.energy.quadratic_value(self.fixed)

    @cached_property
    def forces(self) -> Array:
        return -self.energy.quadratic_gradient(self.fixed)

    @cached_property
    def response(self) -> Array:
        """The move that the forces cause if only the anchors resist."""
        return self.anchored.solve(self.forces)


class Reduction:
    """One energy on a condensation, whose `loading` is given. `small` is its least value for given kept unknowns."""

    def __init__(self, condensation: Condensation, loading: Loading, energy: Energy) -> None:
        self._condensation, self._loading = condensation, loading
        self._reduced, work = condensation.schur.reduced(loading.forces, loading.response)
        load = np.zeros(len(condensation.kept))
        load[condensation.free] = self._reduced
        operators = condensation.small_operators([i.sample.operator for i in energy.integrals])
        integrals = tuple(
            replace(integral, sample=replace(integral.sample, operator=operator))
            for integral, operator in zip(energy.integrals, operators)
        )
        self.small = Energy(len(load), condensation.small_forms, load, loading.value - work / 2, integrals)

    def expand(self, small: Array) -> Array:
        """All the unknowns."""
        condensation, loading = self._condensation, self._loading
        moved = condensation.schur.extended(small[condensation.free], loading.forces, self._reduced)
        return loading.fixed + moved
