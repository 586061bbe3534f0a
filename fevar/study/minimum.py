"""The result of minimising an energy of the user's own."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fevar.arrays import Array
from fevar.energy.energy import Energy
from fevar.errors import InputError
from fevar.io.basis_fields import write_on_basis
from fevar.solvers.multipliers import Multipliers


@dataclass(frozen=True, eq=False)
class Minimum:
    """What `fevar.solve` returns.

    Attributes
    ----------
    u : array
        The unknowns at the best point found.
    energy : float
    status, message : str
        As in a run's summary: ``"converged"`` means that the stopping test held.
    iterations, factorizations : int
    history : list of dict
        A row for the start and for each descent step, as in history.csv.
    certificate : dict
        ``gap``, ``primal_residual`` and ``dual_residual``, all relative: what the status rests on.
    """

    u: Array = field(repr=False)
    energy: float
    status: str
    message: str
    iterations: int
    factorizations: int
    history: list[dict[str, Any]] = field(repr=False)
    certificate: dict[str, float] = field(repr=False)
    _multipliers: Multipliers = field(repr=False)
    _basis: Any = field(repr=False)

    def multiplier(self, term: Energy) -> Array:
        """The derivative of a term's integrand by its sample y, with the term's weight and factors.

        For `absolute` this is the dual field. For `bound` it is the Lagrange multiplier per unit measure:
        negative at a lower bound, positive at an upper one. The shape is (points,) for a scalar sample,
        else (components, points). Terms that are quadratic, linear or black boxes have none.
        """
        values = self._multipliers.of(term)
        return values[0] if len(values) == 1 else values

    def at_kink(self, term: Energy) -> Array:
        """A mask of the term's points at which a bound is active, or y sits on a convex kink."""
        return self._multipliers.at_kink(term)

    def write(self, path: str | os.PathLike[str], **fields: ArrayLike) -> None:
        """Write u as a VTU file, with further fields that have a value for each unknown, cell or
        quadrature point along their last axis. The last kind is averaged over each cell.
        """
        if self._basis is None:
            raise InputError("This energy has no basis to write on. Pass basis= to fevar.solve.")
        write_on_basis(
            Path(path), self._basis, {"u": self.u} | {name: np.asarray(v) for name, v in fields.items()}
        )
