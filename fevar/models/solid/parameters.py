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
    rounding: float = 1e-12
    """A distance, a factor or a load below this share of its kind's size is the rounding of 0, as sin(pi) is."""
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
    """A radius below this share of the diameter is one of 0 that was saved with eight digits."""
    exit_reach: float = 3.0
    exit_steps: int = 40
    """A node leaves a formula within this many times the greatest depth of all, found by so many bisections."""
    outside: float = 0.25
    """Of a cell's size. A point on a curved boundary lies less than this outside its polygon."""


@dataclass(frozen=True)
class Guides:
    """The motion of obstacles that a force drives, or that are formulas."""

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


VALIDITY, LOAD_STEPS, GEOMETRY = Validity(), LoadSteps(), Geometry()
GUIDES, PLACING = Guides(), Placing()
