"""The matrix H = A + Σᵢ wᵢ BᵢᵀDᵢBᵢ on the free unknowns: its pattern is found once, its entries often.

Dense rows, such as an integral's, stay out of the pattern, and enter each solve as an update of low rank.
"""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.descent.result import Work
from fevar.energy.energy import Energy
from fevar.energy.operator import Operator
from fevar.energy.pointwise import as_sparse, identity, times
from fevar.linalg import Definiteness, Layout, LinearSolver, NotPositiveDefiniteError, analyse
from fevar.linalg.dense import Dense
from fevar.linalg.krylov import Map
from fevar.linalg.low_rank import LowRankUpdate
from fevar.linalg.parameters import ITERATIVE, SUBDOMAIN
from fevar.linalg.pattern import entry_keys, numbering, pattern_of_blocks
from fevar.linalg.product import SymmetricProduct
from fevar.linalg.recycling import Recycling
from fevar.newton.assembly import assembly_of
from fevar.newton.parameters import SHIFT

SPARSE_FACTORS = ("CHOLMOD", "SuperLU")
Blocks = Sequence[Array | None]  # the packed wᵢDᵢ of each integral


class NewtonMatrix:
    """H for one matrix A, one list of operators and one set of free unknowns, and its factorisation.

    Where any of many solutions will do, the shift only chooses among them, and `is_shift_harmless`.
    """

    def __init__(self, energy: Energy, layout: Layout, is_shift_harmless: bool = False) -> None:
        self._is_shift_harmless = is_shift_harmless
        self.forms, self.operators, self.is_free = energy.forms, _operators(energy), layout.free
        operators = self.operators
        # A sum of squares on an integral's own rows goes the same way into H, and needs no matrix.
        shared = [form for o, form in energy.squares_by_operator.items() if o in operators and not o.is_dense]
        mapped = [form for form in shared for _ in range(energy.forms.count(form))]  # it may be added twice
        rest = tuple(form for form in energy.forms if form not in mapped)
        matrix = replace(energy, forms=rest).matrix if mapped else energy.matrix
        concave = [form.concavity for form in energy.forms if form.concavity is not None]
        self.concavity: Sparse | None = sum(concave[1:], concave[0]) if concave else None
        self.free, numbers = np.flatnonzero(layout.free), numbering(layout.free)
        size, is_dense = len(self.free), isinstance(matrix, np.ndarray)
        half = sparse.coo_array((1, 1))
        if matrix is not None:
            half = (
                sparse.diags_array(matrix.diagonal(), format="coo")
                if is_dense
                else sparse.triu(matrix, format="coo")
            )
        blocks = [entry_keys(numbers[half.row], numbers[half.col], size)]
        self._assemblies = {
            operator: assembly_of(operator, numbers, size)
            for operator in dict.fromkeys(operators)
            if not operator.is_dense
        }
        blocks += [assembly.keys for assembly in self._assemblies.values()]
        if self.concavity is not None:  # its entries may cancel in A
            concave_half = sparse.triu(self.concavity, format="coo")
            blocks.append(entry_keys(numbers[concave_half.row], numbers[concave_half.col], size))
        self.pattern, (constant, *others) = pattern_of_blocks(size, blocks)
        entries = len(self.pattern.rows) + 1  # the last takes what belongs to fixed unknowns
        self._constant = np.bincount(constant, half.data, entries).astype(float)
        for assembly, where in zip(self._assemblies.values(), others):
            assembly.place(where, self.pattern)
        for form in mapped:
            self._assemblies[form.sample.operator].add(
                self._constant, identity(form.sample.components) * 2 * form.weights
            )
        self.shift, self.was_indefinite, self.has_failed = 0.0, False, False
        self.definiteness = Definiteness.UNKNOWN
        if self.concavity is not None:
            self._concave_entries = np.bincount(others[-1], concave_half.data, entries)
        self.diagonal = self._constant[self.pattern.starts[:-1]]
        self.solver: LinearSolver | None = None
        tied = _tied_unknowns(self._assemblies, layout)
        # Where stiff rows tie nodes throughout the body, a cycle is blind to some errors: a rough solve leaves them.
        self._loosest = ITERATIVE.reduction if tied is None else 1.0
        if size and isinstance(matrix, np.ndarray):
            assert layout.free[:size].all()  # a condensation puts them first
            self.solver = Dense(self.pattern, matrix[:size, :size])
        elif size:
            self.solver = analyse(self.pattern, replace(layout, tied=tied))
            if self.solver.is_iterative:
                self.solver = Recycling(self.solver, self.pattern)
        self._low_rank: LowRankUpdate | None = None
        if self.solver and (dense := [operator.matrix for operator in operators if operator.is_dense]):
            is_convex = energy.has_convex_terms and all(form.is_convex for form in energy.forms)
            may_count_signs = not is_convex and self.solver.name in SPARSE_FACTORS
            rows = sparse.vstack(dense).toarray()[:, self.free]
            self.solver = self._low_rank = LowRankUpdate(
                self.solver, rows, self.pattern if may_count_signs else None
            )

    @property
    def is_iterative(self) -> bool:
        return self.solver is not None and self.solver.is_iterative

    def serves(self, energy: Energy, free: Array) -> bool:
        """Whether this is the matrix for that energy too."""
        operators = _operators(energy)
        same_terms = energy.forms == self.forms and len(operators) == len(self.operators)
        same_rows = same_terms and all(map(Operator.equals, operators, self.operators))
        return same_rows and np.array_equal(free, self.is_free)

    def renewed(self, energy: Energy, free: Array) -> "NewtonMatrix | None":
        """The matrix for an energy whose rows have only turned, as under a moving sphere; else None.

        It takes over the pattern and the solver, with its analysis.
        """
        operators = _operators(energy)
        is_alike = energy.forms == self.forms and len(operators) == len(self.operators)
        if not (is_alike and np.array_equal(free, self.is_free)) or self.is_iterative or self._low_rank:
            return None
        assemblies = {}
        for new, old in zip(operators, self.operators):
            if new.entries.shape != old.entries.shape or not np.array_equal(new.dofs, old.dofs):
                return None
            assembly = self._assemblies[old] if new is old else self._assemblies[old].with_entries_of(new)
            if assembly is None:
                return None
            assemblies[new] = assembly
        twin = copy(self)
        twin.operators, twin._assemblies = operators, assemblies
        twin.shift, twin.was_indefinite, twin.definiteness = 0.0, False, Definiteness.UNKNOWN
        twin.diagonal = self._constant[self.pattern.starts[:-1]]
        return twin

    def diagonal_with(self, blocks: Blocks) -> Array:
        return self._entries(blocks)[self.pattern.starts[:-1]]

    def product_with(self, blocks: Blocks) -> tuple[Map, Array]:
        """The product with the H that `factorize` would take, and its diagonal, with 0 on the fixed unknowns."""
        in_pattern = SymmetricProduct(self.pattern, self._entries(blocks))
        dense = [
            (o, packed) for o, packed in zip(self.operators, blocks) if o.is_dense and packed is not None
        ]

        def product(step: Array) -> Array:
            force = np.zeros_like(step)
            force[self.free] = in_pattern(step[self.free])
            for operator, packed in dense:
                force += self.is_free * operator.adjoint(times(packed, operator.apply(step)))
            return force

        diagonal = np.zeros(len(self.is_free))
        diagonal[self.free] = in_pattern.diagonal
        return product, diagonal

    def try_factorize(self, blocks: Blocks, work: Work, concave_share: float) -> bool:
        """Factorise H with this share of the quadratic terms' negative curvature; false if it is indefinite."""
        return self._update(self._entries(blocks, concave_share), blocks, SHIFT.least, work)

    def factorize(self, blocks: Blocks, work: Work, least_shift: float = 0.0) -> None:
        """Factorise H without that curvature, and with its diagonal raised if it is still not definite."""
        values, shift = self._entries(blocks), max(SHIFT.memory * self.shift, SHIFT.least, least_shift)
        self.was_indefinite |= least_shift > SHIFT.indefinite
        while not self._update(values, blocks, shift, work):
            shift = raised(shift)
            self.was_indefinite |= shift > SHIFT.indefinite

    def _entries(self, blocks: Blocks, concave_share: float = 0.0) -> Array:
        values = self._constant.copy()
        if self.concavity is not None:
            values += (1 - concave_share) * self._concave_entries
        for operator, packed in zip(self.operators, blocks):
            if packed is not None and not operator.is_dense:
                self._assemblies[operator].add(values, packed)
        return values[:-1]

    def _update(self, values: Array, blocks: Blocks, shift: float, work: Work) -> bool:
        if self._low_rank:
            dense = [_unpacked(o, packed) for o, packed in zip(self.operators, blocks) if o.is_dense]
            self._low_rank.weights = sparse.block_diag(dense).toarray()
            if not np.isfinite(self._low_rank.weights).all():
                raise FloatingPointError
        if not (np.isfinite(values).all() and shift < np.inf):
            raise FloatingPointError
        places = self.pattern.starts[:-1]
        unshifted = values[places]
        self.diagonal = diagonal = np.abs(unshifted)
        if not diagonal.all():
            self.diagonal = np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)
        if self.solver is None:
            return True
        work.factorizations += 1
        values[places] += shift * self.diagonal
        self.definiteness = self.solver.update(values)
        if self._low_rank and self._low_rank.took_two_factors:
            work.factorizations += 1
        is_usable = self.definiteness is not Definiteness.INDEFINITE
        values[places] = unshifted
        if is_usable:
            self.shift = shift
        return is_usable

    def solve(self, dual: Array, tol: float = ITERATIVE.reduction) -> Array:
        """H⁻¹a on the free unknowns and 0 on the others, for a vector or for each row of a matrix.

        An iterative solver stops at the relative error `tol`, and may raise `NotPositiveDefiniteError` only now.
        """
        if self.solver is None:
            return np.zeros_like(dual)
        is_whole = len(self.free) == dual.shape[-1]
        found = self.solver.solve(
            dual if is_whole else dual.take(self.free, axis=-1), min(tol, self._loosest)
        )
        primal = found.values
        if not is_whole:
            primal = np.zeros_like(dual)
            primal[..., self.free] = found.values
        if found.is_indefinite:
            raise NotPositiveDefiniteError(primal)
        self.has_failed |= not found.converged
        return primal

    def precondition(self, dual: Array) -> Array:
        """As `solve`, but by one cycle where that would take many."""
        primal = np.zeros_like(dual)
        if self.solver is not None:
            primal[self.free] = self.solver.precondition(dual[self.free])
        return primal

    def diagonal_times(self, x: Array) -> Array:
        product = np.zeros_like(x)
        product[self.free] = self.diagonal * x[self.free]
        return product

    def is_shift_felt(self, step: Array, curvature: float) -> bool:
        """Whether the shift and the rounding of H are a noticeable part of this curvature along a step."""
        if self._is_shift_harmless:
            return False
        return self.shift * float(step @ self.diagonal_times(step)) > SHIFT.felt * curvature


def raised(shift: float) -> float:
    """The next shift to try."""
    return shift * (SHIFT.rounding_growth if shift < SHIFT.rounding else SHIFT.growth)


def _unpacked(operator: Operator, packed: Array | None) -> Sparse:
    components, _, points = operator.entries.shape
    return sparse.csr_array((components * points,) * 2) if packed is None else as_sparse(packed, components)


def _operators(energy: Energy) -> list[Operator]:
    return [integral.sample.operator for integral in energy.integrals]


def _tied_unknowns(operators: Iterable[Operator], layout: Layout) -> Array | None:
    """A mask of the unknowns whose nodes are tied to others by rows, as between two bodies.

    It is None if they are too many for a surface, as in a total variation.
    """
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
