"""The heuristic numbers of the bounds, each with its reason. None can make a bound untrue. Pairs are for 2D and 3D."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sampling:
    degree: int = 4
    """Of the rule for the mean of f in a cell. Its error is then far below that of a constant in a crossed cell."""
    inset: float = 1e-3
    """Of the way from a corner to the centre. A jump along nodes that were saved with six digits stays outside."""
    zero: float = 1e-6
    """Of a weight's greatest value. At a node that was saved with six digits, 1 − r² may be so far below 0."""
    least_tension: float = 0.5
    """Of the least sample of g in a cell: the least value at a corner, so that g stays positive."""
    jumps: tuple[float, float] = (1.2, 1.01)
    """Two cells' f, or their g at a node, that differ by this factor have a jump. A smooth f differs a little too."""
    unresolved: float = 0.1
    """Of g. A cell is unresolved if g misses its line by this, or if a peak of f adds so much to the field."""
    small: float = 0.03
    """Of the set's length. An unresolved cell of this size holds a jump, and no feature that could hide a set."""
    rough: float = 0.02
    """Where a weight departs from a linear function by this share, no coarser mesh could stand for it."""


@dataclass(frozen=True)
class LevelScan:
    counts: tuple[int, ...] = (9, 5, 5)
    """Levels in each of the nested scans. The last are 1% of the range apart, which is well within a cell."""
    most_parts: int = 8
    """Of a set, the largest, that are tried alone. A level set has more only if it has specks."""


@dataclass(frozen=True)
class Reshaping:
    rounds: int = 8
    """Each begins by smoothing the level function. A smooth start needs one or two, and a jagged one up to five."""
    smoothing_gain: float = 1e-3
    """Of the ratio. A contour that gains less by smoothing is smooth enough for Newton's steps."""
    round_gain: float = 10.0
    """Times the tolerance: after a round that gains less, another is not worth its steps."""
    most_steps: int = 20
    """In a round. Five are usual, and by twenty the level function is far from a distance."""
    patience: int = 2
    """Steps in a row that gain less than the tolerance. One may have been cut short by a node."""
    lengths: tuple[float, float] = (1 / 64, 8.0)
    """The range of the line search. The norm is near the Hessian, so most steps have the length 1."""
    fair_length: float = 0.25
    """A shorter step shows that the norm lacks some nodes' stiffness, and is taken again with that."""
    dampings: int = 3
    """Tries of one step."""
    least_move: float = 1e-3
    """Of the greatest. The slope at a node that has moved less has changed with its neighbours."""
    kept_damping: float = 0.25
    """Of that stiffness, from one step to the next: the nodes that caused it move on."""
    rings: int = 2
    """Of cells on each side of the contour. A step seldom moves it further."""
    neighbours: tuple[int, int] = (3, 6)
    """Pieces of the contour from which a node takes its distance: about those in the cells round one node."""
    blur: float = 0.3
    """Of a cell's size. Pieces that are nearer to a node than this count alike, so that none decides alone."""
    least_distance: float = 1e-6
    """Of a cell's size, so that no node's sign is lost."""
    extension: float = 0.01
    """The stiffness that carries a step on to the nodes off the contour, over that on it. Any small share will do."""
    mass: float = 0.3
    """Times 1/length²: it keeps a closed contour from moving as a whole, which the perimeter does not resist."""
    first_softness: float = 0.1
    """The angle over which a norm's kinks are rounded at first. It falls by this factor, down to the tolerance."""
    springs: float = 1e3
    """Times the norm's diagonal: the stiffness of a stop, where two sets touch or a contour meets a kink."""
    spring_rounds: int = 5
    """Guesses of the stops that act, each for one small factorisation. The line search judges what is left."""
    least_share: float = 0.1
    """Of either of two sets in the norm, which must be definite even if only the other's ratio counts."""


@dataclass(frozen=True)
class Closing:
    default_width: tuple[float, float] = (3e-3, 3e-2)
    """Three digits in 2D, and nearly two in 3D. Either takes a second or two."""
    small: tuple[int, int] = (4000, 5000)
    """Cells. The sharp field on so many takes up to a second in 2D, and two in 3D. A larger mesh is simplified."""
    simple: int = 1000
    """Cells at which that ends. Refinement then spends the time where it counts."""
    most_cells: tuple[int, int] = (20_000, 20_000)
    """For the default width, on top of the `share`: what takes about five seconds in 2D, and ten in 3D."""
    share: float = 0.05
    """Of the user's cells. On so many, the sharp field takes as long as the solve on all."""
    cells_per_fixed_node: tuple[int, int] = (1, 4)
    """A simplified mesh has at least so many, which tells in advance whether it can be small enough."""
    field_share: float = 0.1
    """Of the width that a mesh is to give: the tolerance of its field."""
    most_iterations: int = 100
    """Of the field's solve, which takes 10 to 30."""
    set_share: float = 0.03
    """The same for the gain of one step of the reshaping, of which several add up."""
    first_width: float = 1e-4
    """No mesh that was not made for it gives less, so its field is not solved for more."""
    most_gain: tuple[float, float] = (10.0, 4.0)
    """By which one refinement is to cut the width. Each mesh costs a solve, but a longer leap wastes cells."""
    most_halvings: int = 2
    """Of a cell's size in one refinement. Most of its children then lie off the contour."""
    spread: float = 3.0
    """Bisections by which the marking may reach below that, to cells with smaller errors. Further down lies noise."""
    depth_step: float = 0.1
    """Of a bisection, in the search for the marking. It changes the number of cells by a few percent."""
    margin: float = 1.3
    """A refinement aims this far below the goal, since one that falls just short costs a whole further mesh."""
    poor_gain: float = 0.6
    """If a finer mesh leaves more than this share of the width, the set may be in a wrong valley."""
    vain_growth: float = 16.0
    """Times the cells. If so many more have not gained that much either, the refinement ends."""
    elsewhere: float = 0.5
    """If more than this share of the field's multiplier lies outside the set, the set is in another chamber."""
    other_share: float = 0.2
    """Of that multiplier. Less than this outside the best set is the blur of its edge, and no other chamber."""
    rival_tol: float = 0.2
    """A first, rough field rules out most of the rest of a domain in four or five steps."""


@dataclass(frozen=True)
class CheapField:
    room: float = 0.3
    """Added to 1 − |z|², so that cells without any length to spare still carry some of the correction."""
    least_density: float = 1e-2
    """Of the mean of f: a divergence that the errors of an iterative solve cannot turn negative."""
    accuracy: float = 1e-2
    """Of the divergence, in 3D. The bound is several percent low in any case."""
    most_iterations: int = 10_000
    """Of conjugate gradients: several times what four million cells take."""


@dataclass(frozen=True)
class Cuts:
    near: float = 0.05
    """A start whose best level is within this share of the best of all may win once both are reshaped."""
    same: float = 1e-4
    """Two starts whose levels' ratios are as close as this have found the same cut."""
    rough_tol: float = 1e-3
    """Of the reshaping for each of those starts."""
    tol: tuple[float, float] = (1e-6, 1e-4)
    """Of that for the best. A straight cut has no error from the mesh, so this is all of its error."""


SAMPLING, LEVEL_SCAN, RESHAPING = Sampling(), LevelScan(), Reshaping()
CLOSING, CHEAP_FIELD, CUTS = Closing(), CheapField(), Cuts()
