"""The preconditioners that fevar sets up for PETSc. Every call is collective, and the user's options come last."""

from typing import Any

from fevar.linalg.petsc.library import PETSc
from fevar.linalg.petsc.matrices import distributed, set_modes
from fevar.linalg.petsc.partition import Coarsening

MULTIGRIDS, FACTORS = ("gamg", "hypre", "ml"), ("cholesky", "lu")


def multigrid(matrix: Any) -> Any:
    """GAMG, or the multigrid that the options name."""
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    pc = PETSc.PC().create(PETSc.COMM_WORLD)
    pc.setType("gamg")
    pc.setOperators(matrix)
    pc.setFromOptions()
    pc.setUp()
    pc.setReusePreconditioner(True)
    # Only on the finest level: an aggregate of one or two nodes has a singular block.
    if pc.getType() == "gamg" and matrix.getBlockSize() > 1 and pc.getMGLevels() > 1:
        _smooth_by_nodes(pc.getMGSmoother(pc.getMGLevels() - 1))
    return pc


class QuadraticLevel:
    """Quadratic elements are smoothed, and linear ones are their coarse level. Aggregation would blur them."""

    def __init__(self, coarsening: Coarsening, components: int) -> None:
        self._level = coarsening.level
        self.prolongation = distributed(coarsening.prolongation, len(self._level.free), components)

    def multigrid(self, matrix: Any) -> Any:
        linear = self._linear(matrix)
        below = multigrid(linear)
        pc = PETSc.PC().create(PETSc.COMM_WORLD)
        pc.setOptionsPrefix("quadratic_")
        pc.setType("mg")
        pc.setOperators(matrix)
        pc.setMGLevels(2)
        pc.setMGInterpolation(1, self.prolongation)
        pc.getMGCoarseSolve().setPC(below)
        smoother = pc.getMGSmoother(1)
        smoother.setOperators(matrix)
        _smooth_by_nodes(smoother)
        pc.setUp()
        pc.setReusePreconditioner(True)
        for held_by_the_cycle in (linear, below):
            held_by_the_cycle.destroy()
        return pc

    def _linear(self, matrix: Any) -> Any:
        """The Galerkin product, with the identity on the fixed unknowns."""
        linear = matrix.ptap(self.prolongation)
        fixed = linear.createVecRight()
        fixed.setArray(1.0 * ~self._level.free)
        linear.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)  # their rows are empty
        linear.setDiagonal(fixed, PETSc.InsertMode.ADD_VALUES)
        fixed.destroy()
        set_modes(linear, self._level)
        return linear


def follow(pc: Any, difference: Any) -> None:
    """Keep a hierarchy's prolongations P, and add Pᵀ·difference·P to its coarse matrices. It frees `difference`.

    In contact, few entries change, so that this costs a small part of a new hierarchy.
    """
    for level in reversed(range(pc.getMGLevels())):
        smoother = pc.getMGSmoother(level)
        matrix = smoother.getOperators()[0]
        if level < pc.getMGLevels() - 1:
            finer, difference = difference, difference.ptap(pc.getMGInterpolation(level + 1))
            finer.destroy()
            matrix.axpy(1.0, difference, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        smoother.setOperators(matrix)
        smoother.setUp()  # Chebyshev estimates its eigenvalues again
    if (coarsest := pc.getMGCoarseSolve().getPC()).getType() == "gamg":
        follow(coarsest, difference)
    else:
        difference.destroy()


def _smooth_by_nodes(smoother: Any) -> None:
    """Chebyshev with block Jacobi. Point Jacobi fails where a node is stiff along a normal that is no axis."""
    smoother.setType("richardson")  # so that Chebyshev forgets the eigenvalues of point Jacobi
    smoother.setType("chebyshev")
    smoother.getPC().setType("pbjacobi")
    smoother.setFromOptions()
