"""The heuristic numbers of the models, each with its reason. Those of `solid` are in its own package."""

from dataclasses import dataclass

from fevar.newton.parameters import NEGLIGIBLE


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
    plastic: float = 2.0
    """Times as much, for the rows of the strain at each point."""
    large: float = 3.0
    """Times as much, for those of the whole gradient at more points, and for each cell's matrix."""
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

    negligible: float = NEGLIGIBLE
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
    modes: int = 4
    """Of the Laplacian, for the starts of a second eigenproblem. In 3D, the second to the fourth may be alike."""
    mixtures: int = 4
    """Starts from the second and third modes, 45° apart: on a square, they part it along its axes and diagonals."""
    least_mass: float = 1e-6
    """Of the greatest f, added to it for the modes, whose mass matrix must be definite."""
    start_tol: float = 1e-4
    """Of the solves that only give a set to start from."""
    pair_cells: tuple[int, int] = (1500, 3000)
    """Of the mesh on which all starts of the second Cheeger constant run, each in under a second."""
    pair_width: tuple[float, float] = (3e-4, 3e-3)
    """A refinement that lowers the second Cheeger constant by less than this share is the last."""
    rough_pair: float = 10.0
    """The starts' sets descend to so many times the tolerance of the best one's, which is enough to rank them."""
    most_pair_cells: int = 30_000
    """On so many, that descent takes some seconds."""


@dataclass(frozen=True)
class Stages:
    """The way from the Laplacian's modes to the p-Laplacian's second eigenfunction."""

    stage: float = 2.5
    """The most by which p − 1 changes from one stage to the next. The nodal line then moves by little."""
    same: float = 1e-3
    """Two starts whose values are as close as this have found the same function, or its mirror image."""
    near: float = 1.1
    """A start whose λ^(1/p) is above the best by this factor does not overtake it in a later stage."""
    most_cells: int = 6000
    """A larger mesh leaves the starts to a coarser level, if it has one."""
    most_cuts: int = 2
    """Halvings of a stage that stalls."""


@dataclass(frozen=True)
class Balancing:
    """Of the two parts of that function. Odds are log(θ/(1 − θ)), for the positive part's share θ of ∫|u|ᵖ."""

    first_odds: float = 6.0
    """At the most, at a start. The smaller part's shape is then still found to a few digits."""
    most_drift: float = 3.0
    """Of the odds, in a descent that was to keep them. Beyond, it has left the function that it began with."""
    inverse_steps: int = 8
    """Each cuts the third mode's share in the falling one to a third for p = 2, but by little for p near 1."""
    least_size: float = 1e-2
    """Of the greatest |u| or |∇u|. For p < 2 the Hessian has no bound as they vanish."""
    least_weight: float = 1e-10
    """Of its greatest: the least stiffness for p > 2, with which the Hessian can still be factorised."""
    most_turns: int = 20
    """Descents, each with a change of θ by the secant method. Two to five are usual."""
    first_gap: float = 1e-2
    """The relative error that a start is taken to have."""
    reach: float = 6.0
    """A step in the odds at most doubles them, and is at most this. Three such steps all but remove a part."""
    first_length: float = 0.01
    """Times log(q₊/q₋)/p: the first move along the falling mode, which is well short of the one that balances."""
    shortest: float = 1e-12
    """A move of u that is shorter would be lost in the rounding of the quotients."""
    root_tol: float = 1e-4
    """Of that move. The descent after it upsets the balance by more."""
    alike: float = 2.0
    """Within these odds, the parts are balanced by a move of their border. Beyond, by the smaller one's size."""
    weight_power: int = 8
    """The parts' weights count by a half at the odds 3, and by a thousandth at 1."""
    first_slope: float = 0.5
    """Of log(q₊/q₋) against the odds, until two descents have measured it."""
    slopes: tuple[float, float] = (0.01, 3.0)
    """The range for that slope. It is 0.2 to 1 as a rule, but 0 for parts in chambers of their own."""


@dataclass(frozen=True)
class Levels:
    least_finest: int = 5000
    """Nodes. On a smaller mesh, an iteration costs less than it does to set up a coarser level."""
    least_coarsened: int = 2000
    """Nodes. Once there are levels, one with fewer is the coarsest."""
    gap: float = 5.0
    """Times h², for a domain of size 1: the relative gap at which a level ends."""


@dataclass(frozen=True)
class Stepping:
    """Of automatic load steps. Lengths are shares of a stage, and each is taken in two halves."""

    error: float = 5e-3
    """Times the root of its length: the relative error that a step may make. Few make as much, and much of it fades."""
    least_error: float = 1.5e-3
    """A step may always make this much. Nodes that begin to slip make it at any length, and then forget it."""
    longest: float = 0.5
    """So a stage has at least four steps, in which a change of regime cannot hide."""
    longest_large: float = 1 / 8
    """The longest solve at large deformation. Longer ones take as many Newton steps in all, and draw a rough curve."""
    shortest: float = 1 / 500
    """A step this short is kept whatever its error, as at a snap. If it fails, the limit is known to this share."""
    grows: float = 0.35
    """Of the error that is allowed. That of a step twice as long is 2√2 times the share."""
    slack: float = 1e-9
    """A number of steps that is whole but for rounding is not rounded up."""


STEPPING = Stepping()
LEVELS, EIGEN, STAGES, BALANCING = Levels(), Eigen(), Stages(), Balancing()
MEMORY, DEFAULT_LIMITS, FREE_MOTIONS, SCALAR = Memory(), DefaultLimits(), FreeMotions(), Scalar()
