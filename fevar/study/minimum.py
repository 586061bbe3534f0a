"""The result of minimising an energy of the user's own."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fevar.arrays import Array
from fevar.energy.coefficients import numbers
from fevar.energy.energy import Energy
from fevar.energy.multipliers import Multipliers
from fevar.energy.sample import Sample
from fevar.errors import InputError
from fevar.io.basis_fields import GridField, partial_lengths, placed, sample_field, write_on_grid
from fevar.io.basis_grid import Grid
from fevar.models.settings import NEWTON_TOL
from fevar.solvers.result import AttemptRow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Field = Sample | ArrayLike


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
        ``gap``, ``primal_residual`` and ``dual_residual``, all relative: what the status rests on. ``rounding``
        is the share of the energy that rounding leaves unknown.
    attempts : list of dict
        Each method that ran, in order, with its ``method``, ``status`` and ``factorizations``.
    gradients : int
        As in a run's summary. In a fixed norm, these are the solves with its matrix.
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
    _tol: float = field(default=NEWTON_TOL, repr=False)
    # What `multiplier` and `at_kink` gave out, and at which points: a length alone does not tell facets from cells.
    _reported: dict[Any, tuple[Array, Sample]] = field(default_factory=dict, repr=False)
    attempts: list[AttemptRow] = field(default_factory=list, repr=False)
    gradients: int = field(default=0, repr=False)

    def multiplier(self, term: Energy) -> Array:
        """The derivative of a term's integrand by its sample y, with the term's weight and factors.

        For `absolute` this is the dual field. For `bound` it is the Lagrange multiplier per unit measure:
        negative at a lower bound, positive at an upper one. For `equal` it is the λ in ∫ λ·(y − to). The shape
        is (points,) for a scalar sample, else (components, points). Terms that are quadratic, linear or black
        boxes have none.

        Parameters
        ----------
        term : Energy
            One of the terms that were added up for this solve.
        """
        values = self._multipliers.of(term)
        return self._noted("multiplier", term, values[0] if len(values) == 1 else values)

    def at_kink(self, term: Energy) -> Array:
        """A mask of the term's points at which a bound is active, or y sits on a convex kink.

        Parameters
        ----------
        term : Energy
            One of the terms that were added up for this solve.
        """
        return self._noted("kink", term, self._multipliers.at_kink(term))

    def write(
        self, path: str | os.PathLike[str], names: Sequence[str] | None = None, **fields: Field
    ) -> None:
        """Write u and further fields as a VTU file.

        Parameters
        ----------
        path : str or path
            The file to write.
        names : list of str, optional
            Of the fields of a composite element. The default is ``u_0``, ``u_1``, …, and ``u`` for a single one.
        **fields : Sample or array
            A sample is evaluated at u. An array's last axis runs over the unknowns, the nodes of a field, the
            cells, or their quadrature points, which are averaged over each cell.
        """
        if names is not None and not all(isinstance(name, str) for name in np.atleast_1d(names)):
            fields["names"], names = names, None  # a field of that name
        grid = self._grid()
        write_on_grid(Path(path), grid, self._unknowns(grid, names) | self._placed(grid, fields))

    def plot(
        self,
        name: str = "solution",
        *,
        names: Sequence[str] | None = None,
        deformed: float = 0.0,
        **fields: Field,
    ) -> "Figure":
        """A Matplotlib figure of the solution, or of the way to it.

        Parameters
        ----------
        name : "solution" or "convergence"
            The first shows each field of u, or else the given `fields`.
        names : list of str, optional
            As for `write`.
        deformed : float
            The mesh is displaced by this multiple of u's first vector field.
        **fields : Sample or array
            As for `write`.
        """
        from fevar.io.pictures import basis_fields, curves

        status = self.status.replace("_", " ")
        if name == "convergence":
            return curves.convergence_figure(self.history, self._tol, f"{len(self.u):,} unknowns: {status}")
        if name != "solution":
            raise InputError(f"A minimum has the pictures solution and convergence, and no {name!r}.")
        grid = self._grid()
        unknowns, shift = self._unknowns(grid, names), None
        if deformed:
            vectors = [field.values for field in unknowns.values() if field.values.shape == grid.points.shape]
            if not vectors:
                raise InputError("`deformed` needs a vector field among the unknowns.")
            shift = deformed * vectors[0]
        title = f"energy {self.energy:.6g}" + ("" if status == "converged" else f", not converged: {status}")
        return basis_fields.basis_figure(grid, self._placed(grid, fields) or unknowns, title, shift)

    def _repr_png_(self) -> bytes | None:
        """For notebooks."""
        from fevar.io.pictures.style import as_png

        return None if self._basis is None else as_png(self.plot())

    def _noted(self, kind: str, term: Energy, values: Array) -> Array:
        key = kind, *(integral.key for integral in term.integrals)
        self._reported[key] = values, self._multipliers.sample_of(term)
        return values

    def _grid(self) -> Grid:
        if self._basis is None:
            raise InputError("This energy has no basis to write or draw on. Pass basis= to fevar.solve.")
        return Grid(self._basis)

    def _unknowns(self, grid: Grid, names: Sequence[str] | None) -> dict[str, GridField]:
        fields = placed(grid, self._basis, "u", self.u)
        chosen = list(fields) if names is None else [names] if isinstance(names, str) else list(names)
        if len(set(chosen)) != len(chosen) or len(chosen) != len(fields):
            raise InputError(
                f"`names` must hold {len(fields)} different name(s), one for each field of the element."
            )
        return dict(zip(chosen, fields.values()))

    def _placed(self, grid: Grid, fields: dict[str, Any]) -> dict[str, GridField]:
        found: dict[str, GridField] = {}
        for name, given in fields.items():
            if isinstance(given, Energy) or (callable(given) and not isinstance(given, Sample)):
                raise InputError(
                    f"The field {name!r} must be a sample or an array, such as result.multiplier(term)."
                )
            found |= self._field(grid, name, given)
        return found

    def _field(self, grid: Grid, name: str, given: Any) -> dict[str, GridField]:
        if isinstance(given, Sample):
            sample = given.exact()
            return sample_field(grid, self._basis, name, sample, sample(self.u))
        values = numbers(given)
        for reported, sample in self._reported.values():
            if reported is given or (values.any() and np.array_equal(reported, values)):
                return sample_field(grid, self._basis, name, sample, np.atleast_2d(values))
        samples = [integral.sample for integral in self._multipliers.energy.integrals]
        return placed(grid, self._basis, name, values, partial_lengths(samples))
