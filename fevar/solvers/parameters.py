"""The heuristic numbers with which a solve is set up, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    unbalanced: float = 1e-8
    """At most this share of the forces may be unbalanced, however loose `tol` is. A small force can do much work
    along a free motion."""
    most_rounding: float = 1e-10
    """Rounding excuses at most this share of the forces. A point so far out that it hides more proves nothing."""
    most_rounded_work: float = 1e-2
    """The rounding of the quadratic terms widens the test by at most this share of the loads' work."""
    most_excused: float = 1e-6
    """The rounding of constraints excuses at most this share of the energy's terms. Six digits are then left."""
    probe: float = 0.1
    """For a scale, the forces of smooth terms and black boxes are taken this share of x away from it."""
    noise_order: int = 3
    """Differences of this order measure noise. The second would still hold the curvature of a law at tiny y."""
    noise_steps: int = 100_000
    """Noise is measured again so many steps from y, where a kink or a pole at y leaves less than rounding."""
    feasible: float = 1e-10
    """A relative violation of a constraint up to this counts as none. Constraints that must give way by more
    contradict each other."""
    least_row: float = 1e-3
    """A row that neither moves nor has an offset has this share of its constraint's greatest motion for its size."""
    rough: float = 3e-3
    """With an estimate above this, a result warns of rough multipliers. The error can be several times that."""
    negligible: float = 1e-2
    """A cost of rounding below this share of the error allowed is not worth computing."""


@dataclass(frozen=True)
class Rays:
    still: float = 1e-13
    """A sample that moves by less than this share of its summands does not move: a solve is no more exact."""
    least_slope: float = 1e-10
    """A ray must fall by this share of the moduli of the loads' work. Less may be the rounding of loads that
    balance."""
    doublings: int = 30
    """Terms without structure are evaluated along so many doublings of the step. Farther out, the ray's errors would
    show."""
    growth: float = 1.9
    """The fall must grow by this factor in the last doubling, so that it is in proportion to the step, or faster."""
    great_fall: float = 1e6
    """An overflow counts only after this many times the first fall. A function that overflows sooner may only be
    written so, as log(cosh(y)) is."""


@dataclass(frozen=True)
class Feasibility:
    tol: float = 0.1
    """The least relaxation is found to this share, since only its sign matters."""


@dataclass(frozen=True)
class Narrowing:
    """Of a contact problem, to the rows that may act."""

    least_unknowns: int = 200
    """If the rows touch fewer, a dense factorisation with all of them costs less than the rest of an iteration."""
    closed: float = 1e-9
    """A gap below this share of the greatest displacement is closed. Held rows end a hair inside."""
    spare_rows: int = 32
    """So many open gaps of each contact stay in play. They let a body that has yet to land find a stable rest."""
    margin: float = 1.5
    """Once a contact has outgrown its rows, it gets this many times those that are closed, to last for some steps."""
    growth: float = 2.0
    """The kept unknowns grow by at most this factor at a time. All earlier rounds then cost a seventh of the last."""
    cheap_share: float = 0.1
    """A complement with this share of the sparse factor's entries is always allowed: its factorisations cost less."""
    most_share: float = 0.75
    """Of the touched unknowns. With more than these, what is saved is not worth the risk of another round."""
    gap: float = 0.1
    """The relative error in the energy that a further round is taken to start with."""


@dataclass(frozen=True)
class Retry:
    gap: float = 0.1
    """The first η of the cautious solve after a stall, over the energy that the terms hold at the point."""


@dataclass(frozen=True)
class Saddles:
    most: int = 10
    """So many saddles are left, one after the other. Each must lead to a lower critical point."""
    kick: float = 0.1
    kick_cut: float = 0.25
    kick_trials: int = 12
    """Steps off a saddle are tried from this share of |x| down to 1e-8 of it, where the gain is rounding. A symmetric
    start is disturbed by as much, since slight noise would grow too slowly along the path."""
    longer_kicks: int = 2
    """An eigenvalue's quotient falls all the way to the next eigenvector, so its steps go up to 1.6·|x|. If the two
    eigenvalues lie close, a short step gains less than the tolerance, and the solve would stop there."""
    gap: float = 1e-4
    """The first η after such a step. A wider path would lead back to the saddle."""
    same_force: float = 1e-10
    twins: float = 0.4
    """A start is symmetric if this share of its forces equals another that closely. A reflection pairs half."""


@dataclass(frozen=True)
class Coulomb:
    """The fixed point limit = coefficient·pressure. `change` is its relative residual."""

    rounds: int = 100
    patience: int = 15
    """Rounds without a new least change, after which the iteration has stalled."""
    goal: float = 0.01
    """It ends at a change of this many times √tol, since the energy's error is quadratic in the change."""
    holding: float = 2.0
    """A body that only friction holds begins with this many times the friction that its loads could give."""
    raises: tuple[float, ...] = (1 / 64, 1 / 8, 1, 8, 64, 512)
    """Shares of that, which are added in turn to a limit that does not hold the body."""
    loosest: float = 1e-4
    forcing: float = 1e-3
    tightest: float = 1e-2
    """Each Tresca problem is solved to `forcing`·change², between `tightest`·tol and `loosest`. With tables,
    that halves the factorisations."""
    grazing: float = 1e-5
    """Friction below this share of the force that the greatest displacement would cause at one node is none."""
    unloaded: float = 1e-2
    """Once the friction has fallen to this share of the last load step's, the iteration begins again from rest."""
    depth: int = 5
    near: float = 0.3
    """Anderson's extrapolation uses this many rounds, once the change is below `near` and the map is linear."""
    setback: float = 2.0
    """It starts afresh if the change grows by this factor, and moves no limit by more than this factor."""


@dataclass(frozen=True)
class Starts:
    far_better: float = 1e-3
    """0 takes the place of a start whose energy is this many times farther from 0, and above it."""
    load_steps: int = 100
    shortest: float = 1e-6
    """Fixed values that invert cells are approached in at most so many steps. If one must be shorter than this, a
    cell cannot give way."""
    overshoot: float = 1.1
    """A load step must stay finite if it is this many times as long, so that no cell is all but flat."""
    least_stiffness: float = 1e-6
    """In the tangent of such a step, a law has at least this share of its greatest stiffness in every direction."""
    rough_tol: float = 1e-3
    """A load step only has to even out the cells, and a projection to tell on which side the constraints lie."""


@dataclass(frozen=True)
class QuotientStarts:
    growth: float = 100.0
    sizes: int = 8
    """A shape is tried in so many sizes, each this many times the last: a denominator may turn positive far out."""
    stiffness: float = 1e8
    projections: int = 4
    """Springs of this relative stiffness pull a shape onto the equalities in so many solves, each of which gains
    eight digits."""
    kept: float = 0.5
    """A start that keeps less of its denominator on the equalities says little of the solution."""
    vanished: float = 1e-6
    """A shape of which the equalities leave less than this share is rounding."""
    cut_off: float = 1e-2
    """Constraints leave a start nothing if they leave less than this share of the denominator's tangent. A rough
    solve errs by a tenth of that."""


@dataclass(frozen=True)
class PlainHull:
    first_radius: float = 0.1
    """ε₀, over the size of the solution. Null steps are cheap, so it errs on the large side."""
    attempts: int = 100
    """Subgradients for one inner approximation. A hull with a memory of ten gains little from more."""
    search_accuracy: float = 0.1
    """The line search finds the step to this share. On a kink, a more exact one gains nothing."""
    margin: float = 10.0
    """A penalty's weight over its multiplier, and its growth. Large ones slow this method much."""
    rounds: int = 6
    """Descents, each with heavier penalties or a tighter goal. After six, either has outgrown what is in reach."""
    near_kink: float = 1e-4
    """Rows within this share of their sample's motion are on their kink, at the accuracy that this method reaches."""


@dataclass(frozen=True)
class StandIn:
    """The Newton solves that help a descent in a fixed norm."""

    tightening: float = 1e-2
    """One whose dual values judge the plain hull's point goes to this share of `tol`, and so does a descent whose
    point has failed."""
    near: float = 0.1
    """A splitting that stalls with a greater estimate of its error may have run far out along a ray."""
    quotient_tol: float = 1e-8
    """The default, for a quotient's. With a looser one, it takes a crawl between close eigenvalues for the end."""
    most_steps: int = 500
    """For one that goes on after the splitting has stalled. The hardest sound problems take a fraction of it."""


@dataclass(frozen=True)
class CoarsePath:
    most_iterations: int = 30
    """A coarse level that needs more has met trouble, and the next one starts afresh."""
    unproved: float = 0.03
    """A coarse level's `tol` is this share of its gap. That is so far beyond its end that no solves go into a
    proof."""
    fresh_gap: float = 0.1
    """Where the next level's path begins, if constraints must find their dual values anew. Any lower, it jams."""


VERDICT, RAYS, FEASIBILITY, STARTS = Verdict(), Rays(), Feasibility(), Starts()
RETRY, SADDLES, COULOMB, LEVELS = Retry(), Saddles(), Coulomb(), CoarsePath()
WORKING_SET = Narrowing()
QUOTIENT_STARTS, PLAIN_HULL, STAND_IN = QuotientStarts(), PlainHull(), StandIn()
