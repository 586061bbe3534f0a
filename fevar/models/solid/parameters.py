"""The heuristic numbers of the contact model, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """When a run warns that the model may not hold."""

    locking: float = 0.45
    """Above this Poisson's ratio, linear elements are markedly too stiff."""
    large_strain: float = 0.3
    """A mean displacement gradient above this is rather a mistake in the units than a small strain."""
    discretisation: float = 0.3
    """In the energy norm. The stiffness is then about a tenth too high, and locking makes it more."""
    unstrained: float = 1e-7
    """Of the greatest displacement over the diameter: a smaller strain is the error of a rigid motion."""
    unstressed: float = 1e-3
    """Of the greatest thermal strain: a smaller elastic one is the error of a free expansion."""
    gap_share: float = 0.05
    gap_floor: float = 1e-3
    """True gaps may differ from linear ones by so much of the contact's elastic depth, or of the displacement."""
    slip_share: float = 0.25
    """Of a contact's width. After a longer slip, the other part bears the load in another place."""
    deep: tuple[float, float] = (0.05, 0.25)
    """Of a facet's size, without and with pressure. Paired parts overlap by less where their facets do not match."""
    overlap: float = 1e-4
    """Of a cell's height: a point of another part that lies deeper in it overlaps, and does not just touch."""
    facing: float = 0.05
    """A facet faces the obstacle if the cosine is above this, and so is not at a right angle up to faceting."""
    sideways: float = 0.2
    """An obstacle whose cosine is below this with each facet at a node acts along the surface, or pulls at it."""
    inside: float = 0.5
    """Of the body's measure. No interference or indentation is this deep."""
    kinks: tuple[float, float] = (2e-4, 0.6)
    least_kinks: int = 3
    """The angles between facets that stand for a curve, and how many. Less is rounding, and more is a corner."""
    ripple: float = 0.1
    """Of the greatest pressure: what the kinks between curved facets may add to it."""
    same_gap: float = 1e-3
    """Of the greatest displacement: nodes whose gaps differ by less touch at the same load."""
    guide: float = 0.01
    """Of an oblique force on an obstacle: a greater force on its guide is not what the user expects."""


@dataclass(frozen=True)
class LoadSteps:
    zero: float = 1e-14
    """Loads or fixed values below this share of their peak are the rounding of 0, as sin(pi) is."""
    convex_gap: float = 1e-1
    nonconvex_gap: float = 1e-3
    """The relative error in the energy that a step is taken to start with. A small one keeps it near the last."""
    sampled: int = 23
    """Load steps that show which loads and fixed values change. A prime, so that cycles do not hide between them."""
    proportional: float = 1e-10
    """Changes are in proportion if the square of the rest is below this share, which is their rounding."""


@dataclass(frozen=True)
class Geometry:
    movable: float = 1e-8
    """A node whose free components have less of the normal than this cannot move toward the obstacle."""
    closed: float = 1e-9
    """Of the displacement: a smaller gap or penetration is none."""
    coordinates: float = 1e-12
    """Of the diameter: the rounding of a distance."""
    difference_step: float = 1e-2
    """Of a node's spacing, for a formula's normal: fourth-order differences then keep eight digits."""
    noticeable: float = 1e-3
    """Of a rigid motion: it opens or slips where it moves a contact node by more."""
    translation: float = 0.5
    """A motion that differs from its mean by less than this share is called a translation."""
    back_to_back: float = 0.5
    """Of the higher of their cells. Facets that lie farther behind each other are far sides, back to back."""
    tied_gap: float = 0.25
    """Of a facet's size. A wider gap is an opening, and not the faceting of a joint."""
    symmetric: float = 0.1
    """A motion that moves no undeformed gap stays pinned in large sliding while it moves them by less of itself."""
    on_axis: float = 1e-7
    """Of the diameter: the rounding of a radius of 0 that was saved with eight digits."""
    negligible: float = 1e-12
    """A smaller factor on a node's displacement, in a gap or a slip, is the rounding of 0."""
    exit_reach: float = 3.0
    exit_steps: int = 40
    """A node leaves a formula within this many times the greatest depth of all, found by so many bisections."""
    outside: float = 0.25
    """Of a cell's size. A point on a curved boundary lies less than this outside its polygon."""


@dataclass(frozen=True)
class Guides:
    """The motion of obstacles that a force drives, or that are formulas."""

    independent: float = 1e-10
    """A smaller part of a force that points another way is rounding, as of sin(pi)."""
    least_rate: float = 0.05
    """An obstacle whose normal has less of its direction of travel passes a node by."""
    steps: int = 30
    """Of Newton's method for the first touch or a translation. Where that converges, it takes under ten."""
    retreats: tuple[float, float, int] = (1e-3, 1e3, 21)
    """From and to what share of the diameter, and in how many doublings, an obstacle backs out of the body."""
    misfit: float = 1e-6
    """Of a formula's change, that a translation may leave. Its gradients are known to about 1e-8."""


@dataclass(frozen=True)
class Placing:
    """Solves of one load step, each with the gaps linearised where the last ended. Errors are of the displacement."""

    rounds: int = 30
    """Each shrinks the error by about the slip over the radius of curvature, so sound problems take a few."""
    guided: float = 1e-5
    """The error in the gaps that is left where only an obstacle is put in its place: far below small strain's own."""
    sliding: float = 1e-7
    """The same with large sliding. The normals are then right to about its root."""
    enough: float = 1e-4
    idle: float = 0.5
    """The error at which to stop if a round leaves more than this share. Facets that slide past never quite rest."""
    over_depth: float = 100.0
    """The displacement counts up to this many times the contact's elastic depth. The rest is a rigid motion."""


@dataclass(frozen=True)
class Semismooth:
    """Newton's method for Coulomb's law. `change` is its relative residual."""

    rigid: float = 1e5
    """The springs that close a gap or hold a slip, over the row's stiffness. Each step gains as many digits."""
    reduction: float = 1e-6
    krylov_steps: int = 200
    """Of GMRES. It takes about ten steps for small coefficients, and some tens for large ones."""
    held: float = 1e-6
    springs: float = 1e-6
    """Of the rows' stiffness. A rigid motion that meets less resistance than `held` gets such springs."""
    goal: float = 1e-12
    """The change at which to stop, so that the verdict holds with room to spare."""
    enough: float = 1e-8
    idle: float = 0.5
    """The change at which to stop if a step leaves more than this share of it, which then is rounding."""
    stale: float = 0.02
    """A factor is used again while the regime stays, and each step shrinks the change to this share."""
    steps: int = 60
    """Twice what an attempt takes where a stick zone shrinks node by node, as under a flat punch."""
    damped_returns: int = 1
    """How often damped steps may come back to a regime. At a fold of the law, they would go to and fro for ever."""
    bisections: int = 40
    """For the first change of regime along a step, which may be a millionth of it where springs hold the body."""
    trials: int = 20
    """Step lengths between that and 1, in geometric progression. They cost no solve."""
    first_factors: tuple[float, ...] = (0.1, 10.0)
    """On the coefficient, where the continuation begins. With little or much friction, few regimes compete."""
    least_stride: float = 0.1
    stride_growth: float = 1.5
    """Shares of the rest of the way, in the logarithm. A stride halves after a failure, so it shrinks at a fold."""
    clearance: float = 1e-13
    """Of the greatest displacement: some times its rounding."""
    vanished: float = 1e-7
    """Of the last load step's forces. Without loads, smaller ones are their echo, which would never quite fade."""


@dataclass(frozen=True)
class Coulomb:
    """The fixed point limit = coefficient·pressure. `change` is its relative residual."""

    rounds: int = 100
    patience: int = 15
    """Rounds without a new least change, after which the iteration has stalled."""
    goal: float = 0.01
    """Of √tol: the energy's error is quadratic in the change."""
    holding: float = 2.0
    """A body that only friction holds begins with this many times the friction that its loads could give."""
    raises: tuple[float, ...] = (1 / 64, 1 / 8, 1, 8, 64, 512)
    """Shares of that, which are added in turn to a limit that does not hold the body."""
    loosest: float = 1e-4
    forcing: float = 1e-3
    tightest: float = 1e-2
    """Each Tresca problem is solved to `forcing`·change², between `tightest`·tol and `loosest`."""
    grazing: float = 1e-5
    """Of the force that the greatest displacement, now or in the last step, would cause at one node."""
    unloaded: float = 1e-2
    """Once the friction has fallen to this share of the last load step's, the iteration begins again from rest."""
    depth: int = 5
    near: float = 0.3
    """Anderson's extrapolation uses this many rounds, once the change is below `near` and the map is linear."""
    setback: float = 2.0
    """It starts afresh if the change grows by this factor, and moves no limit by more than this factor."""
    rank: float = 1e-8
    """Residuals that are independent by less than this are noise of the solves."""


VALIDITY, LOAD_STEPS, GEOMETRY, COULOMB = Validity(), LoadSteps(), Geometry(), Coulomb()
GUIDES, PLACING, SEMISMOOTH = Guides(), Placing(), Semismooth()
