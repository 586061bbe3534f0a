"""The heuristic numbers of the models, each with its reason. Those of `solid` are in its own package."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Memory:
    """Peak bytes for each cell in 2D and in 3D, as measured, with room to spare.

    In 3D a factor that is too large gives way to multigrid, whose memory is linear too.
    """

    scalar: tuple[float, float] = (1800, 2500)
    cheeger: tuple[float, float] = (1800, 1750)
    """A large 3D run turns to the stiffness norm, whose matrix needs no maps for its assembly."""
    at_quadrature_points: tuple[float, float] = (3600, 5000)
    elastic: tuple[float, float] = (4500, 7000)
    quadratic_elastic: tuple[float, float] = (20_000, 60_000)
    sharp_bracket: tuple[float, float] = (12_000, 100_000)


@dataclass(frozen=True)
class DefaultLimits:
    """For each solve, if the user sets none."""

    newton_steps: int = 500
    """Several times what the hardest sound problems take."""
    plain_hull_steps: int = 2000
    plain_hull_gradients: int = 10_000
    plain_hull_seconds: float = 60.0
    """With black boxes, a fixed norm gains its two to four digits within these, and next to nothing after."""


@dataclass(frozen=True)
class FreeMotions:
    """Motions are of unit size, and the loads are scaled to a sum of 1."""

    negligible: float = 1e-7
    """An image or a work below this is the rounding of coordinates that were saved with eight digits."""
    gap_penalty: float = 1e3
    """The force with which a gap resists closing: far above any that loads of sum 1 can call for."""
    cone_room: float = 1e-11
    """Added to a cone's gap, so that the small problem has an interior. It is far below `driven`."""
    ample: float = 100.0
    """Times the loads. If so much friction would hold a body that is refused, the message blames the friction."""
    most_steps: int = 200
    """Several times what it takes to find a driven motion. Where there is none, the proof of that may stall."""
    tol: float = 1e-10
    driven: float = 1e-5
    """The small problem is solved to `tol`, so its minimiser is known to the root of that."""


@dataclass(frozen=True)
class Scalar:
    touching: float = 1e-9
    """A gap below this share of the data is closed: the formulas of obstacle and boundary may differ so much."""
    rounding: float = 1e-14
    """Of |u|, which matters where u has a large offset."""
    plug_rate: float = 1e-3
    """Of the greatest shear rate. A cell that shears faster is no plug, whatever its dual value says."""


@dataclass(frozen=True)
class Eigen:
    """Pairs are for 2D and 3D."""

    least_start: float = 1e-12
    """Added to a start of the 1-Laplacian, so that the denominator is smooth there."""
    own_side: float = 1e-6
    """Of the way from a node to a cell's centre: there f is the cell's own, yet the node's to the solver's accuracy."""
    sign_gain: float = 1.0
    """Of `tol`. If the negative part of u is worth less than this, its signs are not followed up."""
    trusted_dual: float = 0.1
    """With a relative error above this, the dual field is a worse guess for the lower bound than 0."""
    small_nodes: tuple[int, int] = (2500, 1300)
    """Up to so many, `bracket` refines the user's mesh. More would slow every solve, and add nothing to the bounds."""
    adapt_width: float = 1e-6
    """The bracket that `adapt` aims at, within its budget. Few budgets reach it."""
    smoothings: tuple[int, int] = (4, 2)
    """Heat steps for the Cheeger cut's starts, in turn: four leave the slowest mode, and two a mixture."""
    dense_modes: int = 50
    """Unknowns up to which modes come from a dense matrix. Lanczos's method needs more than it has vectors."""
    mode_tol: float = 1e-6
    """Of those modes. They are only starts and directions."""
    mixtures: int = 4
    """Starts from the second and third modes, 45° apart: on a square, they part it along its axes and diagonals."""
    least_mass: float = 1e-6
    """Of the greatest f, added to it for the modes, whose mass matrix must be definite."""
    start_tol: float = 1e-4
    """Of the solves that only give a set to start from."""
    pair_cells: tuple[int, int] = (3000, 4000)
    """Of the mesh on which all starts of a second eigenproblem run, each in about a second."""
    pair_width: tuple[float, float] = (3e-4, 3e-3)
    """A refinement that lowers the second Cheeger constant by less than this share is the last."""
    most_pair_cells: int = 30_000
    """On so many, that descent takes some seconds."""


@dataclass(frozen=True)
class Levels:
    least_finest: int = 5000
    """Nodes. On a smaller mesh, an iteration costs less than it does to set up a coarser level."""
    least_coarsened: int = 2000
    """Nodes. Once there are levels, one with fewer is the coarsest."""
    gap: float = 5.0
    """Times h², for a domain of size 1: the relative gap at which a level ends."""


LEVELS, EIGEN = Levels(), Eigen()
MEMORY, DEFAULT_LIMITS, FREE_MOTIONS, SCALAR = Memory(), DefaultLimits(), FreeMotions(), Scalar()
