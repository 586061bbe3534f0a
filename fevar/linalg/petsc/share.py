"""One rank's share of a linear solver. All ranks call the same method at once, each with its piece of a vector."""

import math
from typing import Any

import numpy as np
from mpi4py import MPI

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness
from fevar.linalg.petsc.library import PETSc, unused_options
from fevar.linalg.petsc.matrices import SymmetricMatrix, distributed, set_modes
from fevar.linalg.petsc.outcome import Ending, Kind, Outcome
from fevar.linalg.petsc.parameters import SOLVING
from fevar.linalg.petsc.partition import Part
from fevar.linalg.petsc.preconditioner import FACTORS, MULTIGRIDS, QuadraticLevel, follow, multigrid

_REASON = PETSc.KSP.ConvergedReason
_NOT_DEFINITE = (_REASON.DIVERGED_INDEFINITE_MAT, _REASON.DIVERGED_INDEFINITE_PC, _REASON.DIVERGED_NANORINF)
_DEFAULTS = {
    "pc_gamg_threshold": SOLVING.strength,
    "pc_gamg_threshold_scale": 0.0,
    "pc_gamg_use_sa_esteig": False,  # the eigenvalues of the set-up would outlive their matrix
    # MUMPS counts its negative and its zero pivots only with these.
    "mat_mumps_icntl_13": 1,
    "mat_mumps_icntl_24": 1,
}


class Share:
    """Conjugate gradients with GAMG, unless PETSc's options say otherwise."""

    def __init__(self, part: Part) -> None:
        self._ksp = _krylov_method()
        chosen = self._ksp.getPC().getType()
        self.kind = Kind.GAMG if chosen == "gamg" else Kind.FACTOR if chosen in FACTORS else Kind.OTHER
        self._is_multigrid = chosen in MULTIGRIDS
        self._level, self._given = part.level, SymmetricMatrix(part)
        self._change = self._quadratic = None
        if part.change is not None:
            self._change = distributed(part.change, len(part.level.free), part.components)
        if part.coarsening is not None and self._is_multigrid:
            self._quadratic = QuadraticLevel(part.coarsening, part.components)
        self._matrix: Any = None
        self._x, self._right = self._given.mat.createVecs()
        self._image = self._x.duplicate()

    def update(self, values: Array, scale: float) -> None:
        """Take the matrix. One of `keep` and `build` must follow."""
        is_first = self._matrix is None
        self._given.assign(values, scale)
        if self._change is None:
            self._matrix = self._given.mat
        else:
            self._matrix = self._given.mat.ptap(self._change, self._matrix)
        if is_first:
            self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
            self._matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
            set_modes(self._matrix, self._level)
            self._ksp.setOperators(self._matrix)

    def keep(self) -> bool:
        """Bring GAMG's hierarchy up to date, if that pays."""
        if (difference := self._given.last_difference()) is None:
            return False
        if self._change is not None:
            given, difference = difference, difference.ptap(self._change)
            given.destroy()
        follow(self._ksp.getPC(), difference)
        return True

    def build(self) -> Definiteness | None:
        """Set up the preconditioner or the factor. None if that has failed, as at a zero pivot."""
        if self._is_multigrid:
            self._replace_pc(
                PETSc.PC().create(PETSc.COMM_WORLD)
            )  # the new hierarchy needs the old one's memory
            self._replace_pc((self._quadratic.multigrid if self._quadratic else multigrid)(self._matrix))
        self._ksp.setUp()
        self._right.set(1.0)
        if not math.isfinite(self._square(self._right)):
            return None
        return self._inertia()

    def solve(self, right: Array, start: Array | None, tol: float, most_steps: int) -> Outcome:
        ksp, options = self._ksp, PETSc.Options()
        tol = options.getReal("ksp_rtol", tol)
        self._right.setArray(right)
        ksp.setInitialGuessNonzero(start is not None and ksp.getType() != "preonly" and self._start_at(start))
        ksp.setTolerances(rtol=tol, max_it=options.getInt("ksp_max_it", most_steps))
        ksp.solve(self._right, self._x)
        norms = ksp.getConvergenceHistory()
        reduction = float(norms[-1] / norms[0]) if len(norms) and norms[0] > 0 else 1.0
        if ksp.getConvergedReason() > 0 and self.kind is not Kind.FACTOR:
            self._relax()
        return Outcome(self._x.getArray().copy(), self._ending(tol), ksp.getIterationNumber(), reduction)

    def precondition(self, right: Array) -> Array:
        self._right.setArray(right)
        self._ksp.getPC().apply(self._right, self._image)
        return np.array(self._image.getArray())

    def product(self, x: Array) -> Array:
        self._x.setArray(x)
        self._matrix.mult(self._x, self._image)
        return np.array(self._image.getArray())

    def unused_options(self) -> list[str]:
        return unused_options()

    def destroy(self) -> None:
        prolongation = self._quadratic.prolongation if self._quadratic else None
        matrices = self._matrix, self._given.mat, self._change, prolongation
        for own in (self._ksp, *matrices, self._x, self._right, self._image):
            if own is not None:
                own.destroy()

    def _replace_pc(self, pc: Any) -> None:
        self._ksp.setPC(pc)
        pc.destroy()  # the Krylov method holds it now
        PETSc.garbage_cleanup(PETSc.COMM_WORLD)

    def _start_at(self, start: Array) -> bool:
        """At the multiple of `start` that has the least error in the energy norm, so that it is no worse than 0."""
        self.product(start)
        curvature = self._x.dot(self._image)
        if not 0 < curvature < math.inf:
            return False
        self._x.scale(self._x.dot(self._right) / curvature)
        return True

    def _relax(self) -> None:
        """One sweep of Gauss–Seidel. It removes the residual of stiff rows, which is the error of their dual values.

        That costs next to no energy, so conjugate gradients leave it.
        """
        self._matrix.SOR(self._right, self._x, sortype=PETSc.Mat.SORType.LOCAL_FORWARD_SWEEP)

    def _ending(self, tol: float) -> Ending:
        """Only conjugate gradients look at the curvature, and some methods do not look at the residual."""
        reason = self._ksp.getConvergedReason()
        if reason in _NOT_DEFINITE or not 0 < self._x.dot(self._right) < math.inf:
            return Ending.BROKE_DOWN
        if reason == _REASON.CONVERGED_ITS and self.kind is not Kind.FACTOR:
            return Ending.CONVERGED if self._is_residual_within(tol) else Ending.STOPPED
        return Ending.CONVERGED if reason > 0 else Ending.STOPPED

    def _is_residual_within(self, tol: float) -> bool:
        first = self._square(self._right)
        self._matrix.mult(self._x, self._image)
        self._right.axpy(-1.0, self._image)
        return abs(self._square(self._right)) <= tol**2 * first

    def _square(self, force: Any) -> float:
        """In the preconditioner's norm."""
        self._ksp.getPC().apply(force, self._image)
        return float(force.dot(self._image))

    def _inertia(self) -> Definiteness:
        pc = self._ksp.getPC()
        if pc.getType() != "cholesky":
            return Definiteness.UNKNOWN
        try:
            negative, zero, _ = pc.getFactorMatrix().getInertia()
        except PETSc.Error:  # not every package counts its pivots
            return Definiteness.UNKNOWN
        is_indefinite = MPI.COMM_WORLD.allreduce(negative + zero) > 0
        return Definiteness.INDEFINITE if is_indefinite else Definiteness.DEFINITE


def _krylov_method() -> Any:
    options = PETSc.Options()
    for name, value in _DEFAULTS.items():
        if not options.hasName(name):
            options.setValue(name, value)
    ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
    ksp.setType("cg")
    ksp.getPC().setType("gamg")
    ksp.setFromOptions()
    if ksp.getType() == "cg" and not options.hasName("ksp_norm_type"):
        ksp.setNormType(PETSc.KSP.NormType.NATURAL)  # that of the preconditioner, as the interface asks
    ksp.setConvergenceHistory(reset=True)
    return ksp
