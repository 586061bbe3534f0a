"""The settings that every model takes. This module imports nothing heavy, since `--help` reads it."""

from dataclasses import dataclass
from typing import Literal

from fevar.models.schema import NOT_NEGATIVE, POSITIVE, key

Norm = Literal["adaptive", "stiffness", "mass", "euclidean"]
NEWTON_TOL, FIXED_NORM_TOL = 1e-8, 1e-4


@dataclass(frozen=True)
class SolverSettings:
    norm: Norm = key(
        "adaptive",
        "the norm of the descent: adaptive takes Newton steps, the others keep a matrix for many steps",
    )
    tol: float | None = key(
        None,
        "the relative accuracy of the discrete energy: 1e-8 in the adaptive norm, and 1e-4 in the others",
        (lambda t: 0 < t < 1, "must lie between 0 and 1"),
    )
    max_iterations: int | None = key(
        None, "the most descent steps of the whole run, coarse levels apart", NOT_NEGATIVE
    )
    max_time: float | None = key(None, "the most seconds of the whole run", POSITIVE)


@dataclass(frozen=True)
class CommonSettings:
    mesh: str | None = key(None, "the mesh file, or the name of a bundled mesh")
    groups: tuple[str, ...] | None = key(None, "a further file, or a list of them, with tags for the mesh")
    refine: int = key(0, "the number of uniform refinements", NOT_NEGATIVE)
    adapt: int | None = key(None, "refine adaptively up to this many unknowns", POSITIVE)
    merge_nodes: bool = key(False, "whether to join nodes that coincide")
    solver: SolverSettings = key({}, "a table with the solver's settings")

    @property
    def is_adaptive(self) -> bool:
        """Whether the run may go on to finer meshes of its own choice."""
        return bool(self.adapt)
