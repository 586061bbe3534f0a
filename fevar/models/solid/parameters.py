"""The heuristic numbers of the contact model, each with its reason."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validity:
    """When a run warns that the model may not hold."""

    locking: float = 0.45
    """Above this Poisson's ratio, linear elements are markedly too stiff."""
    large_strain: float = 0.3
    """A mean displacement gradient above this is rather a mistake in the units than a small strain."""
    greatest_bulk: float = 1e9
    """In shear moduli. At a thousand times more, the last digit of a volume changes the forces by a per cent."""
    runaway: float = 1e4
    """Of the diameter. Surfaces that have moved farther, as in a step that failed, have lost their shapes."""
    discretisation: float = 0.3
    """In the energy norm. The stiffness is then about a tenth too high, and locking makes it more."""
    unstrained: float = 1e-7
    """Of the greatest displacement over the diameter: a smaller strain is the error of a rigid motion."""
    rounded_strain: float = 1e-12
    """A smaller strain comes from the rounding of gaps that are 0."""
    unstressed: float = 1e-3
    """Of the greatest thermal strain: a smaller elastic one is the error of a free expansion."""
    gap_share: float = 0.05
    gap_floor: float = 1e-3
    """True gaps may differ from linear ones by so much of the contact's elastic depth, or of the displacement."""
    clearly_within: float = 0.5
    """Where the true gaps meet the contact law within this share of that, the surfaces need not be paired anew."""
    slip_share: float = 0.25
    """Of a contact's width. After a longer slip, the other part bears the load in another place."""
    penetration: float = 0.25
    """Of the elastic depth. Sides whose meshes do not match pass through each other by less between the nodes."""
    across_gap: float = 0.05
    """Of a contact's force: if more crosses a gap that wide, it is not the rim of the contact."""
    doubtful: float = 0.05
    """Of a contact's force: what the doubt about its shapes may move. Single nodes are then off by a quarter."""
    untied: float = 1e-3
    """Of a tie's area. Less is a sliver where the edges of two faces do not quite match."""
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
    scanned: int = 1200
    scanned_places: int = 200
    """Formulas are scanned for their peaks at so many load factors of a stage, and nodes. Halves, thirds, quarters and
    fifths of a stage are among the former."""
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
class Constraints:
    """Supports, hubs and bolts. Two directions are one if their angle is within the sum of their doubts."""

    exact: float = 1e-6
    """The doubt of an axis, and of a value: the rounding of coordinates that were saved with eight digits."""
    flat: float = 1e-3
    """The doubt of a plane's normal. Rounding makes those of small facets differ by less."""
    curved: float = 0.05
    """The doubt of a curved face's normal on its rim, where a fit has neighbours on one side only."""
    aligned: float = 1e-9
    """A smaller component of a normal is the rounding of 0."""
    askew: float = 0.1
    """The mean sine between a shank's sides and its axis. With less, its force is off by under a per cent."""
    cuts: int = 41
    """The places along a bolt at which a cut is tried. A free length of a twentieth of it holds one."""


@dataclass(frozen=True)
class Plasticity:
    large_strain: float = 0.15
    share: float = 0.02
    """Small strains are left if so much of the plastic zone has more. Less is the tip of a corner's singularity."""
    adding_up: float = 20.0
    """About so many steps pass while a stress turns, and their errors add up."""
    memory: float = 1.0
    """Of a stage. A point that flows by its elastic strain within this time keeps half of an error in its stress."""
    most_hidden: float = 10.0
    sudden: float = 0.03
    """Where one half of a step has all its flow, its error is taken as at most so many times the difference, plus this
    share of that flow. One step to a load near collapse makes about that."""
    collapse_tol: float = 1e-6
    """Of a limit analysis. It is far below the error of any mesh."""
    collapse_margin: float = 1e-5
    """A load is refused if it is beyond the collapse load by more than that solve's error."""
    mechanism_cells: tuple[int, int] = (30, 150)
    uneven: float = 0.1
    """In 2D and in 3D. A mechanism that flows in fewer cells, and varies within them by more, is some 5% too strong."""
    rigid: float = 1e3
    rigid_share: float = 0.01
    """In a limit analysis, elastic parts yield at so many times the greatest yield stress. If they dissipate more than
    this share all the same, it is they that limit the load."""


@dataclass(frozen=True)
class Pairs:
    """Contact between two boundaries of the mesh. Sizes of facets are those of the mesh as it was given."""

    even_gap: float = 0.25
    """Of the greatest facet: a tie spans a gap up to this, as between two polygons of one curve."""
    reach: float = 0.05
    """Of the thinner part. A tie reaches so much farther, and a wider gap is a groove or an opening."""
    rounding: float = 1e-7
    """Of the diameter: the error of coordinates that were saved with eight digits."""
    finer: float = 2.0
    """The laws hold on `against` if its facets are so many times smaller. Up to that, either side serves."""
    uneven: float = 0.5
    """A curve whose four bulges along an edge differ by more than this share of the greatest is no parabola."""
    under_edge: tuple[float, float] = (0.7, 0.9)
    """Of a site's function. With less cover it lies under the other side's edge, and with more on its face."""
    beyond_edge: tuple[float, float] = (0.4, 0.5)
    """A site right under the other side's edge is half covered. With clearly less, it lies beyond that edge."""
    doubts: float = 4.0
    """Between two meshes of one torus, no gap is greater than so many times its doubt."""
    crease: float = 0.1
    """Of a facet's size. The two curved facets at the tip of a crease cross by so much before they face each other.
    Finer cells would not help, since a crease looks the same at any size."""
    coinciding: float = 0.9
    """Of the area in doubt. If so much of a face lies that near the other side, the two are one surface."""
    supported: float = 0.55
    """A site whose counterpart has more than this share on fixed nodes faces a support."""
    off_mirror: float = 0.05
    """A normal with less along a supported axis has that from a one-sided mean, and more from a true slope."""
    corner_spring: float = 100.0
    """Times the stiffness of its node. The elastic slip of a corner then changes the traction there by a hundredth."""


@dataclass(frozen=True)
class Resolution:
    """Of the spots under pressure."""

    least_nodes: float = 2.5
    """A spot on one or two nodes has whatever pressure their size gives it."""
    share: float = 0.1
    """Of a contact's force. Less on such spots is the ragged rim of a larger one."""
    ripple: float = 0.15
    ripple_nodes: int = 12
    """If half of at least so many nodes differ from their neighbours by this share, the peak is a third too high.
    Among fewer, most lie beside an edge, whose peak is real."""
    radius: int = 4
    """In nodes. With seven across, the peak of Hertz's pressure is right to a few per cent."""
    rigid: float = 10.0
    """A side that is so many times stiffer adds too little to the gap for its mesh to matter."""
    boost: float = 2.0
    """Times the estimated error. The cells of a narrow spot then fill most of the share that `adapt` marks."""
    greatest_strain: float = 0.1
    finest: float = 1e-6
    """Of the shear modulus, and of the diameter. Beyond either, a spot is a sharp edge, which no mesh resolves."""


@dataclass(frozen=True)
class Guides:
    """The motion of obstacles that a force drives, or that are formulas."""

    least_rate: float = 0.05
    """An obstacle whose normal has less of its direction of travel passes a node by."""
    steps: int = 30
    """Of Newton's method for the first touch or a translation. Where that converges, it takes under ten."""
    retreats: tuple[float, float, int] = (1e-3, 1e3, 21)
    """From and to what share of the diameter, and in how many doublings, an obstacle backs out of the body."""
    around: tuple[float, ...] = (-4.3, -1.1, 0.07, 0.9, 4.1)
    """In diameters from the surface: a grid on which a formula's lead-in is seen. It is uneven, to miss any axis."""
    misfit: float = 1e-6
    """Of a formula's change, that a translation may leave. Its gradients are known to about 1e-8."""


@dataclass(frozen=True)
class Tunnelling:
    """The search for the nodes that an obstacle has passed within a load step."""

    turned: float = -0.1
    """A node is suspect if the cosine between its normals before and after is less. Round a square edge it is 0."""
    samples: int = 32
    """Of its way. It counts as a hit if it comes nearer than about its length over this."""
    difference: float = 1e-6
    """Of its way, for the rate at which it nears the obstacle. No wall is thinner."""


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
    leeway: float = 10.0
    """A fence that has held a part back moves out by this many times the greatest displacement. So few solves follow,
    and the drift that it then allows costs the strains only a digit."""


VALIDITY, LOAD_STEPS, GEOMETRY = Validity(), LoadSteps(), Geometry()
PAIRS, RESOLUTION, GUIDES, PLACING = Pairs(), Resolution(), Guides(), Placing()
CONSTRAINTS, PLASTICITY, TUNNELLING = Constraints(), Plasticity(), Tunnelling()
